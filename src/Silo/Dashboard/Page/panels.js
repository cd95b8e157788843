// The side panels, which show the stream's frames as text.

import { isDark, siloColour } from './colours.js';
import { byId, count, html, isolated, nodeName, number, render, say, short } from './dom.js';

const STEP_TONES = { join: 'good', leave: 'warn', crash: 'bad', tick: 'quiet', census: 'accent', move: 'quiet', heal: 'accent' };
const STEPS_LISTED = 50;
const NODE_HINT = 'Click one in either drawing. A lookup starts from it, or else from any. Esc clears the selection.';

/** The page for the same overlay on another silo. */
export const siloLink = http => http?.startsWith('http') ? `${http}/${location.search}` : null;

export function showSilos({ silos, status }) {
  const most = Math.max(1, ...status?.silos.map(share => share.nodes) ?? []);
  const data = [silos, status?.silos, status?.sequencer, isDark(), location.search];
  render(byId('silos'), data, () => silos.map(({ name, state, http }) => {
    const [share, colour] = [status?.silos.find(share => share.name === name), siloColour(name)];
    const load = [share && count(share.nodes, 'node'), share?.keysHeld != null && `${short(share.keysHeld)} keys`].filter(Boolean).join(' · ');
    const runsSteps = name === status?.sequencer;
    const title = runsSteps ? 'Runs the steps' : null;
    return html('li', {},
      html('a', { class: 'dotted', colour, href: siloLink(http), title, 'data-key': name }, name, runsSteps && ' ★'),
      state === 'active' ? html('span', { tone: 'quiet' }, load || state) : html('span', { tone: state === 'draining' ? 'warn' : 'bad' }, state),
      html('progress', { max: most, value: share?.nodes ?? 0, colour, 'aria-label': `Nodes on ${name}` }));
  }));

  const facts = !status ? [] : [
    ['Keys', status.copies == null ? '–' : `${status.waitingFor.length > 0 ? '≥ ' : ''}${number(status.keys)}`],
    ['Copies', status.copies == null ? '–' : `${status.copies} of ${status.copiesWanted}`, status.copies < status.copiesWanted ? 'warn' : null],
    ['Steps', short(status.steps)],
    ['Censuses', short(status.censuses)],
  ];
  render(byId('facts'), facts, () => facts.map(([name, value, tone]) => html('div', {}, html('dt', {}, name), html('dd', { tone }, value))));
  say(byId('missing'), status?.missingCopies > 0 ? `Missing copies of keys: ${number(status.missingCopies)}` : '');
  showHealing(status?.lastHealing);
  showRebuild(status?.gauges ?? {});
}

function showHealing(healing) {
  byId('healing').hidden = !healing;
  if (!healing) return;
  const how = healing.byCensus ? 'by a census' : healing.verticesRehomed > 0 && `${number(healing.verticesRehomed)} vertices rehomed`;
  const parts = [`${count(healing.nodesLost, 'node')} lost`, healing.nodesRejoined > 0 && `${number(healing.nodesRejoined)} returned`, how];
  say(byId('healing'), `Last death healed in ${healing.seconds.toFixed(2)} s: ${parts.filter(Boolean).join(', ')}`);
}

function showRebuild({ p, next_p: next, rebuild_phase: phase, rebuild_progress: progress, inflations, deflations }) {
  byId('rebuild').hidden = p == null;
  say(byId('rebuild-what'), phase ? `${next > p ? 'Inflating' : 'Deflating'} ${number(p)} → ${number(next)}` : 'No rebuild');
  say(byId('rebuild-share'), phase ? `phase ${phase} · ${Math.round(100 * progress)}%` : `${count(inflations, 'inflation')} · ${count(deflations, 'deflation')}`);
  byId('rebuild').querySelector('progress').value = progress ?? 0;
}

export function showSteps(steps) {
  byId('steps').replaceChildren(...steps.slice(-STEPS_LISTED).reverse().map(step => html(
    'tr',
    { title: [new Date(step.at).toLocaleString(), count(step.rounds, 'round'), `${count(step.edgeChanges, 'link')} changed`, step.census].filter(Boolean).join(' · ') },
    html('td', {}, number(step.number)),
    html('td', { class: 'dotted', tone: STEP_TONES[step.kind] }, step.kind, step.changed > 1 && ` ×${number(step.changed)}`),
    html('td', {}, number(step.messages)),
    html('td', {}, step.milliseconds < 1000 ? `${step.milliseconds < 10 ? step.milliseconds : Math.round(step.milliseconds)} ms` : `${number(step.milliseconds / 1000)} s`))));
}

/** @param actions What its buttons do: select(id), leave(id) and crash(id). */
export function showNode(detail, actions) {
  render(byId('node'), [detail, isDark()], () => {
    if (!detail) return [html('p', { class: 'quiet' }, NODE_HINT)];
    const { node, neighbors, keys, firstKeys } = detail;
    const chip = text => html('span', { class: 'chip', title: text }, nodeName(text));
    const neighbor = ({ id, silo }) => html('button', {
      class: 'chip dotted', colour: siloColour(silo), title: `${isolated(id)} on ${silo}`, 'data-key': id,
      onclick: () => actions.select(id),
    }, nodeName(id));
    const part = (id, title, chips) => [html('dt', {}, title), html('dd', { id: `node-${id}` }, chips)];
    return [
      html('header', {},
        html('h3', { class: 'dotted', colour: siloColour(node.silo), title: `On ${node.silo}` }, nodeName(node.id)),
        html('span', { class: 'quiet' }, node.silo),
        html('button', { 'data-key': 'leave', onclick: () => actions.leave(node.id) }, 'Leave'),
        html('button', { class: 'danger', 'data-key': 'crash', onclick: () => actions.crash(node.id) }, 'Crash')),
      html('dl', {},
        Object.entries(node.vertices ?? {}).flatMap(([p, indexes], cycle) => part(`vertices-${cycle}`, `Vertices of p = ${number(+p)}`, indexes.map(x => chip(`${x}`)))),
        node.position && part('position', 'Position', Object.entries(node.position).map(pair => chip(pair.join(' ')))),
        part('neighbors', count(node.degree, 'neighbour'), neighbors.map(neighbor)),
        keys != null && part('keys', `${count(keys, 'key')} held`, [...firstKeys.map(chip), keys > firstKeys.length && '…'])),
    ];
  });
}
