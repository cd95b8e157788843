// DEX's p-cycle: vertex x lies x/p of the way round, and a chord joins it to its inverse. Both take their owner's colour.

import { ownerColour } from './colours.js';
import { count, isolated, number } from './dom.js';
import { between, distance, onCircle, thinned } from './stage.js';

const MAX_LABELLED = 110;
const MAX_CHORDS = 400;
const RIM = .95;

/** Short chords keep near the rim, and long ones pass near the centre. */
export const chord = (from, to) => [from, between(between(from, to, .5), [0, 0], Math.min(.75, .12 + distance(from, to) * .45)), to];

export class Cycle {
  title = 'p-cycle';
  #p; #other; #owners; #vertices;

  constructor({ nodes, cycles }) {
    [this.#p, this.#other] = cycles;
    this.#owners = new Map(nodes.flatMap(node => this.#of(node).map(x => [x, node.id])));
    this.#vertices = nodes.flatMap(node => node.vertices?.[this.#other]?.map(x => [x, node.id]) ?? []);
    this.targets = [...this.#owners].map(([x, id]) =>
      ({ id, label: `${number(x)} · ${isolated(id)}`, point: this.#at(x) }));
  }

  get note() {
    return this.#other ? `p = ${number(this.#p)} · outside it, p = ${number(this.#other)}`
      : this.#p / 2 > MAX_CHORDS ? `p = ${number(this.#p)} · ${count(MAX_CHORDS, 'chord')} of ${number((this.#p - 3) / 2)}, by owner`
      : `p = ${number(this.#p)} · chords x to 1/x, by owner`;
  }

  draw(pen) {
    const p = this.#p;
    const ends = [...this.#owners.keys()].sort((x, y) => x - y);
    const chords = thinned(ends.filter(x => x < this.#inverse(x) || !this.#owners.has(this.#inverse(x))), MAX_CHORDS);
    const [width, alpha] = chords.length < 150 ? [1.4, .75] : [1, Math.min(.7, 10 / Math.sqrt(chords.length))];
    for (const x of chords) {
      const [from, to] = [x, this.#inverse(x)].map(end => this.#at(end, RIM - .02));
      const blend = pen.context.createLinearGradient(...pen.at(from), ...pen.at(to));
      blend.addColorStop(.3, ownerColour(this.#owners.get(x)));
      blend.addColorStop(.7, ownerColour(this.#owners.get(this.#inverse(x)) ?? this.#owners.get(x)));
      pen.stroke(chord(from, to), blend, width, alpha);
    }

    const rim = thinned(ends, 400);
    const gap = p < 400 ? .12 / p : 0;
    rim.forEach((x, index) => pen.arc(RIM, (x - .5) / p + gap, ((rim[index + 1] ?? rim[0] + p) - .5) / p - gap, ownerColour(this.#owners.get(x)), 9));
    for (const [x, id] of thinned(this.#vertices, 2_400)) pen.arc(RIM + .05, (x - .5) / this.#other, (x - .5) / this.#other + Math.max(1 / this.#other, .0005), ownerColour(id), 4);
    const labelled = p <= MAX_LABELLED ? ends.filter(x => p < 60 || x % 5 === 0) : [1, 3, 5, 7].map(eighth => Math.round(eighth * p / 8)).concat(0);
    for (const x of labelled) pen.label(this.#at(x, p <= MAX_LABELLED || x === 0 ? 1.05 : 1.12), number(x));
  }

  mark(pen, { selected, path = [] }) {
    const stress = (x, id) => {
      pen.dot(this.#at(x), 5.5, ownerColour(id));
      pen.ring(this.#at(x), 5.5, pen.ink.text, 1.8);
    };
    if (path.length === 0 && !selected) return;
    pen.dot([0, 0], (RIM - .025) * pen.scale, pen.ink.card, .3);
    path.slice(1).forEach((node, hop) => {
      const [x, y] = this.#of(path[hop]).flatMap(x => this.#around(x).map(y => [x, y])).find(([, y]) => this.#of(node).includes(y)) ?? [];
      if (y === undefined) return;
      pen.stroke(chord(this.#at(x), this.#at(y)), pen.ink.text, 2);
      stress(x, path[hop].id);
      stress(y, node.id);
      pen.label(this.#at(y, RIM - .08), `${hop + 1}`, pen.ink.text);
    });
    for (const x of path.length === 0 ? this.#of(selected.node) : []) {
      pen.stroke(chord(this.#at(x), this.#at(this.#inverse(x))), pen.ink.text, 1.8);
      pen.dot(this.#at(this.#inverse(x)), 2.5, pen.ink.text);
      stress(x, selected.node.id);
    }
  }

  #of(node) {
    return node.vertices?.[this.#p] ?? [];
  }

  #at(x, radius = RIM) {
    return onCircle(x / this.#p, radius);
  }

  #around(x) {
    return [(x + 1) % this.#p, (x + this.#p - 1) % this.#p, this.#inverse(x)];
  }

  /** By Euclid's algorithm, whose numbers never pass p. */
  #inverse(x) {
    let [last, rest, lastFactor, factor] = [this.#p, x, 0, 1];
    while (rest !== 0) {
      const quotient = Math.floor(last / rest);
      [last, rest, lastFactor, factor] = [rest, last - quotient * rest, factor, lastFactor - quotient * factor];
    }
    return (lastFactor + this.#p) % this.#p;
  }
}
