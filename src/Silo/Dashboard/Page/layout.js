// Where the network's nodes go. Both layouts start from the last one, so that a repair moves little.

import { fraction } from './colours.js';
import { onCircle } from './stage.js';

const ROUNDS = 160;
const GOLDEN_TURN = (3 - Math.sqrt(5)) / 2;

/** Links pull and all nodes push. It suits a small overlay; a large expander would only make a ball. */
export function springs(nodes, links, before) {
  const points = nodes.map(node => [...before?.get(node.id) ?? onCircle(fraction(node.id), .3 + .6 * fraction(`${node.id}.`))]);
  const isWarm = nodes.filter(node => before?.has(node.id)).length > nodes.length / 2;
  const pull = nodes.length / Math.max(1, links.length);
  const push = 1.6 / nodes.length;
  for (let round = 0; round < ROUNDS; round++) {
    const forces = points.map(([x, y]) => [-.5 * x, -.5 * y]);
    const apply = (from, to, strength) => {
      const x = points[to][0] - points[from][0], y = points[to][1] - points[from][1];
      const size = strength(x * x + y * y + 1e-6);
      forces[from][0] += size * x, forces[from][1] += size * y;
      forces[to][0] -= size * x, forces[to][1] -= size * y;
    };
    const apart = square => -push / square * (1 + push / square);
    for (let from = 0; from < points.length; from++) for (let to = 0; to < from; to++) apply(from, to, apart);
    for (const [from, to] of links) apply(from, to, () => pull / 2);
    const stride = (isWarm ? .012 : .08) * (1 - round / ROUNDS);
    forces.forEach(([x, y], node) => {
      const share = Math.min(.2, stride / Math.hypot(x, y, 1e-9));
      points[node][0] += x * share, points[node][1] += y * share;
    });
  }
  const reach = Math.max(.3, ...points.map(point => Math.hypot(...point))) / .96;
  return new Map(nodes.map((node, index) => [node.id, points[index].map(value => value / reach)]));
}

/** A disc for each silo round a circle, with an area that shows its share of the nodes. */
export function discs(silos) {
  const sine = Math.sin(Math.PI / Math.max(2, silos.length));
  const largest = silos.length === 1 ? .95 : Math.min(.44, .72 * sine / (1 + .72 * sine));
  const most = Math.max(...silos.map(silo => silo.nodes));
  return new Map(silos.map((silo, index) => {
    const [x, y] = onCircle(index / silos.length - (silos.length % 2 ? 0 : .5 / silos.length), silos.length === 1 ? 0 : 1.04 - largest);
    return [silo.name, { ...silo, centre: [x, y + (silos.length === 3 ? .15 : 0)], radius: largest * Math.sqrt(silo.nodes / most) }];
  }));
}

/** Numbers each silo's nodes from 0 with no gap. A node keeps its seat where it can. */
export function seats(nodes, before) {
  const taken = new Map();
  for (const members of Map.groupBy(nodes, node => node.silo).values()) {
    const free = new Set(members.keys());
    const moving = members.filter(node => !(before?.get(node.id)?.silo === node.silo && free.delete(before.get(node.id).seat)));
    const given = new Map([...free].map((seat, index) => [moving[index], seat]));
    for (const node of members) taken.set(node.id, { silo: node.silo, seat: given.get(node) ?? before.get(node.id).seat, of: members.length });
  }
  return taken;
}

/** Seats lie like a sunflower's seeds, which fill a disc evenly. */
export function inDisc({ centre, radius }, { seat, of }) {
  const [x, y] = onCircle(seat * GOLDEN_TURN, radius * Math.sqrt((seat + .5) / of));
  return [centre[0] + x, centre[1] + y];
}
