// The real network, coloured by silo: on springs while it is small, then a disc for each silo, and at last a sample in each disc.

import { fraction, siloColour } from './colours.js';
import { count, isolated, number, short } from './dom.js';
import { discs, inDisc, seats, springs } from './layout.js';
import { between, thinned } from './stage.js';

const MAX_ON_SPRINGS = 100;
const MAX_LABELLED = 40;
const MAX_LINKS = 3_000;
const MOVE = 600;
const PULSE = 1_800;
const calm = matchMedia('(prefers-reduced-motion: reduce)');

export class Network {
  #picture; #points; #origins; #discs; #seats; #pulses;
  #born = performance.now();

  constructor(picture, last) {
    const { nodes, links, silos } = this.#picture = picture;
    if (nodes.length > MAX_ON_SPRINGS) {
      this.#discs = discs(silos.toSorted((one, other) => one.name.localeCompare(other.name, 'en', { numeric: true })));
      this.#seats = seats(nodes, last?.#seats);
      this.#points = new Map(nodes.map(node => [node.id, inDisc(this.#discs.get(node.silo), this.#seats.get(node.id))]));
    } else {
      this.#origins = last && !last.#discs ? new Map(last.#picture.nodes.map(node => [node.id, last.#place(node)])) : null;
      this.#points = springs(nodes, links, this.#origins);
    }
    this.#pulses = last ? this.#changesSince(last) : [];
    this.targets = nodes.map(node =>
      ({ id: node.id, label: `${isolated(node.id)} on ${node.silo}`, point: this.#points.get(node.id) }));
  }

  get note() {
    const { nodes, total, links, flows } = this.#picture;
    const all = flows.reduce((sum, flow) => sum + flow.links, 0);
    return nodes.length < total ? `${number(nodes.length)} of ${count(total, 'node')} · ${count(all, 'link')} as bands`
      : `${count(total, 'node')} by silo · ${links.length > MAX_LINKS ? `${number(MAX_LINKS)} of ` : ''}${count(all, 'link')}`;
  }

  get isMoving() {
    return Boolean(this.#origins) && this.#age(MOVE) < 1;
  }

  get isMarking() {
    return this.#pulses.length > 0 && this.#age(PULSE) < 1;
  }

  draw(pen) {
    const { nodes, total } = this.#picture;
    if (nodes.length < total) this.#drawBands(pen);
    else this.#drawLinks(pen);
    for (const { name, centre, radius, nodes: size } of this.#discs?.values() ?? []) {
      pen.dot(centre, radius * pen.scale + 5, pen.ink.card, .8);
      pen.dot(centre, radius * pen.scale + 5, siloColour(name), .1);
      const side = centre[1] < -.01 ? -1 : 1;
      pen.label([centre[0], centre[1] + side * radius], `${name} · ${number(size)}`, pen.ink.quiet, side * 16);
    }
    for (const node of nodes) {
      if (!this.#discs) pen.dot(this.#place(node), this.#size(pen, node) + 2, pen.ink.card);
      pen.dot(this.#place(node), this.#size(pen, node), siloColour(node.silo));
    }
    for (const node of nodes.length <= MAX_LABELLED ? nodes : []) pen.label(this.#place(node), node.id, pen.ink.quiet, this.#size(pen, node) + 12);
  }

  mark(pen, { selected, path = [] }) {
    const age = this.#age(PULSE);
    if (selected || path.length > 0) pen.veil(.3);
    for (const { node, point, tone } of age < 1 ? this.#pulses : []) {
      pen.ring(point ?? this.#place(node), 6 + 20 * age, pen.ink[tone], 2, 1 - age);
    }
    const stress = node => {
      const radius = Math.max(3.5, this.#size(pen, node));
      pen.dot(this.#place(node), radius, siloColour(node.silo));
      pen.ring(this.#place(node), radius, pen.ink.text, 1.5);
      if (this.#picture.nodes.length <= MAX_LABELLED) pen.label(this.#place(node), node.id, pen.ink.text, radius + 12);
      return radius;
    };
    if (path.length > 0) {
      path.slice(1).forEach((node, hop) => pen.stroke([this.#place(path[hop]), this.#place(node)], pen.ink.text, 2));
      path.forEach((node, hop) => {
        const radius = stress(node);
        pen.label(this.#place(node), hop === 0 ? 'start' : hop === path.length - 1 ? `${hop}: owner` : `${hop}`, pen.ink.text, -radius - 9);
      });
    } else if (selected) {
      const point = this.#place(selected.node);
      selected.neighbors.forEach(neighbor => pen.stroke([point, this.#place(neighbor)], pen.ink.text, 1.2, .75));
      selected.neighbors.forEach(stress);
      const radius = stress(selected.node);
      pen.ring(point, radius + 4, pen.ink.text, 2);
      if (this.#picture.nodes.length > MAX_LABELLED) pen.label(point, selected.node.id, pen.ink.text, -radius - 14);
    }
  }

  #drawLinks(pen) {
    const { nodes, links } = this.#picture;
    const drawn = thinned(links, MAX_LINKS);
    const alpha = Math.min(.45, 5 / Math.sqrt(drawn.length));
    drawn.forEach((link, index) => {
      const ends = link.map(place => nodes[place]);
      const [from, to] = ends.map(node => this.#place(node));
      const isBundled = this.#discs && ends[0].silo !== ends[1].silo;
      const points = isBundled ? [from, between(between(from, to, .5), [0, .05], .55), to] : [from, to];
      pen.stroke(points, this.#discs ? siloColour(ends[index % 2].silo) : pen.ink.quiet, this.#discs ? .7 : 1, alpha);
    });
  }

  #drawBands(pen) {
    const flows = this.#picture.flows.filter(flow => flow.from !== flow.to);
    const most = Math.max(...flows.map(flow => flow.links));
    for (const flow of flows) {
      const [from, to] = [flow.from, flow.to].map(name => this.#discs.get(name).centre);
      const blend = pen.context.createLinearGradient(...pen.at(from), ...pen.at(to));
      blend.addColorStop(.3, siloColour(flow.from));
      blend.addColorStop(.7, siloColour(flow.to));
      pen.stroke([from, to], blend, 1 + flow.links / most * pen.scale * .6 / this.#discs.size, .35);
    }
    for (const flow of flows.length <= 6 ? flows : []) {
      const [from, to] = [flow.from, flow.to].sort().map(name => this.#discs.get(name).centre);
      pen.label(between(from, to, Math.hypot(...between(from, to, .5)) < .01 ? .38 : .5), short(flow.links), pen.ink.text);
    }
  }

  #size(pen, node) {
    const disc = this.#discs?.get(node.silo);
    return disc
      ? Math.min(6, .6 * disc.radius * pen.scale / Math.sqrt(disc.nodes * this.#picture.nodes.length / this.#picture.total))
      : Math.min(10, 42 / Math.sqrt(this.#picture.nodes.length));
  }

  /** A node that the picture lacks still gets a place, within its silo's disc. */
  #place(node) {
    const [point, origin] = [this.#points.get(node.id), this.#origins?.get(node.id)];
    if (!point) return inDisc(this.#discs?.get(node.silo) ?? { centre: [0, 0], radius: 1 }, { seat: 999 * fraction(node.id), of: 1000 });
    return origin ? between(origin, point, 1 - (1 - this.#age(MOVE)) ** 3) : point;
  }

  #age(length) {
    return calm.matches ? 1 : Math.min(1, (performance.now() - this.#born) / length);
  }

  /** Who has gone, and who has joined or taken something over. A rebuild changes everyone, and is left unmarked. */
  #changesSince(last) {
    const holding = node => JSON.stringify([node.vertices, node.position]);
    const before = new Map(last.#picture.nodes.map(node => [node.id, holding(node)]));
    const changes = [
      ...last.#picture.nodes.filter(node => !this.#points.has(node.id)).map(node => ({ point: last.#place(node), tone: 'bad' })),
      ...this.#picture.nodes.filter(node => before.get(node.id) !== holding(node)).map(node => ({ node, tone: 'good' })),
    ];
    return changes.length <= 60 && this.#picture.nodes.length === this.#picture.total ? changes : [];
  }
}
