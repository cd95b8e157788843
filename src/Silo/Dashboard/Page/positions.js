// The space of a kind that has no p-cycle: each node at its own position, on a ring or in the plane, and its links.

import { fraction, ownerColour } from './colours.js';
import { chord } from './cycle.js';
import { count, number } from './dom.js';
import { onCircle, thinned } from './stage.js';

const MAX_LINKS = 1_500;
const RIM = .95;

const ofBits = bits => [...bits].reduce((sum, bit, place) => sum + bit / 2 ** (place + 1), 0);

/** How far round the ring a position lies, if it says so by itself. */
function turnOf(position) {
  const label = position?.label ?? position?.labels?.[0];
  return position?.start != null ? parseInt(position.start, 16) / 2 ** 64 : label != null ? ofBits(label.replace(/[^01]/g, '')) : null;
}

export class Positions {
  #picture; #isPlane; #order;

  constructor(picture) {
    const first = picture.nodes[0].position;
    [this.#picture, this.#isPlane] = [picture, first?.x != null];
    this.#order = first?.key != null ? picture.nodes.map(node => node.position?.key).sort() : null;
    this.title = this.#isPlane ? 'Plane' : this.#order ? 'Order of keys' : first?.start != null ? 'Ring' : first ? 'Labels' : 'Links';
    this.targets = picture.nodes.map(node => ({ id: node.id, label: node.id, point: this.#at(node) }));
  }

  get note() {
    const { nodes, links, total } = this.#picture;
    const place = nodes[0].position ? 'at their own positions' : 'round a ring, in no order';
    return `${nodes.length < total ? `a sample of ${number(nodes.length)}` : count(total, 'node')} ${place}${links.length > MAX_LINKS ? ` · ${count(MAX_LINKS, 'link')}` : ''}`;
  }

  draw(pen) {
    const { nodes, links } = this.#picture;
    const drawn = thinned(links, MAX_LINKS);
    const corners = [[-1, -1], [1, -1], [1, 1], [-1, 1]];
    if (this.#isPlane) corners.forEach((corner, index) => pen.stroke([corner, corners.at(index - 1)], pen.ink.line, 1));
    else pen.arc(RIM, 0, 1, pen.ink.line, 2);
    for (const [from, to] of drawn) {
      pen.stroke(this.#link(nodes[from], nodes[to]), ownerColour(nodes[from].id), drawn.length < 200 ? 1.3 : .8, Math.min(.7, 13 / Math.sqrt(drawn.length)));
    }
    for (const node of nodes) pen.dot(this.#at(node), Math.max(2, Math.min(6, 36 / Math.sqrt(nodes.length))), ownerColour(node.id));
  }

  mark(pen, { selected, path = [] }) {
    const links = path.length > 0 ? path.slice(1).map((node, hop) => [path[hop], node]) : selected?.neighbors.map(node => [selected.node, node]) ?? [];
    for (const [from, to] of links) {
      pen.stroke(this.#link(from, to), pen.ink.text, 1.6);
      pen.dot(this.#at(to), 3.5, pen.ink.text);
    }
    const first = path[0] ?? selected?.node;
    if (first) pen.ring(this.#at(first), 8, pen.ink.text, 2);
  }

  #link(from, to) {
    return this.#isPlane ? [this.#at(from), this.#at(to)] : chord(this.#at(from), this.#at(to));
  }

  #at({ id, position }) {
    if (this.#isPlane) return [2 * position?.x - 1, 1 - 2 * position?.y];
    return onCircle(this.#order ? this.#rank(position?.key) / this.#order.length : turnOf(position) ?? fraction(id), RIM);
  }

  #rank(key) {
    let [low, high] = [0, this.#order.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      [low, high] = this.#order[middle] < key ? [middle + 1, high] : [low, middle];
    }
    return low;
  }
}
