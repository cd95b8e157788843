import { follow, get } from './api.js';
import { Charts } from './charts.js';
import { followTheme } from './colours.js';
import { connectControls, explain, notify, showAdversaries } from './controls.js';
import { Cycle } from './cycle.js';
import { byId, say } from './dom.js';
import { Network } from './network.js';
import { showHeader, showNode, showSilos, showSteps } from './panels.js';
import { Positions } from './positions.js';
import { Stage } from './stage.js';

const named = new URLSearchParams(location.search).get('overlay');
const page = {
  overlay: named || 'default',
  selected: null,
  anyNode: () => picture?.nodes[Math.floor(Math.random() * picture.nodes.length)]?.id,
  select(id) {
    [page.selected, path] = [id, []];
    readSelected(true);
  },
  trace(nodes) {
    path = nodes;
    showFocus();
  },
};

const stages = ['network', 'space'].map(id => new Stage(byId(id), page.select));
const charts = new Charts(byId('charts'));
const actions = connectControls(page);
let frame, past, picture, detail, stream, wanted, isReading, scenes = [], path = [];

function onFrame(next) {
  // With no overlay named, any that exists is better than a default that does not.
  if (!named && next.overlays.length > 0 && !next.overlays.includes(page.overlay)) return open(next.overlays[0]);
  const [last, isGone] = [frame, !next.overlays.includes(page.overlay)];
  frame = { ...next, status: next.status ?? (isGone ? null : last?.status) };
  document.body.classList.toggle('stale', Boolean(frame.trouble));
  say(byId('connection'), `Live from ${frame.here}`, 'good');
  showHeader(frame, page.overlay);
  showSilos(frame);
  showAdversaries(frame.adversaries);
  if (isGone || next.history || frame.status?.kind !== last?.status?.kind) {
    past = isGone ? null : next.history ?? past;
    charts.show(past, frame.status?.kind);
    showSteps(past?.steps ?? []);
  }
  if (isGone || next.picture) showPicture(next.picture);
  else if (!picture) say(byId('network-note'), 'Waiting for a look between two steps…');
  if (page.selected != null && (next.picture || frame.status?.keys !== last?.status?.keys)) readSelected(false);
}

function onDrop(cause) {
  document.body.classList.add('stale');
  say(byId('connection'), `Reconnecting…${cause ? ` (${cause})` : ''}`, 'bad');
}

function showPicture(next) {
  picture = next && { ...next, links: Array.from({ length: next.links.length / 2 }, (_, link) => next.links.slice(2 * link, 2 * link + 2)) };
  scenes = picture?.nodes.length > 0 ? [new Network(picture, scenes[0]), picture.cycles.length > 0 ? new Cycle(picture) : new Positions(picture)] : [];
  stages.forEach((stage, index) => stage.show(scenes[index]));
  say(byId('network-note'), scenes[0]?.note ?? 'No nodes; join some');
  say(byId('space-title'), scenes[1]?.title ?? 'Space');
  say(byId('space-note'), scenes[1]?.note);
}

/** One request at a time, however often the overlay changes. */
async function readSelected(isAsked) {
  wanted = { isAsked: isAsked || wanted?.isAsked };
  if (isReading) return;
  for (isReading = true; wanted;) {
    const [id, request] = [page.selected, wanted];
    wanted = null;
    try {
      const read = id == null ? null : await get(page.overlay, `node?id=${encodeURIComponent(id)}`);
      if (id === page.selected) detail = read;
    } catch (error) {
      if (request.isAsked) explain(error);
      if (id === page.selected && (request.isAsked || error.status === 404)) page.selected = detail = null;
    }
    showFocus();
  }
  isReading = false;
}

function showFocus() {
  showNode(detail, actions);
  stages.forEach(stage => stage.focus({ selected: detail, path }));
}

/** A tab that is out of sight lets go of its stream, so that nothing is drawn for nobody. */
function listen() {
  stream?.abort();
  stream = new AbortController();
  if (!document.hidden) follow(page.overlay, stream.signal, onFrame, onDrop);
}

function open(overlay) {
  location.replace(`?overlay=${encodeURIComponent(overlay)}`);
}

followTheme(byId('theme'), () => {
  stages.forEach((stage, index) => stage.show(scenes[index]));
  showFocus();
  if (frame) showSilos(frame);
});
byId('overlay').onchange = event => open(event.target.value);
document.onvisibilitychange = listen;
document.onkeydown = event => void (event.key === 'Escape' && page.select(null));
document.title = `${page.overlay} · Orleans Overlay`;
notify('A lookup starts from the selected node, or from any. Esc clears the selection.');
showFocus();
listen();
