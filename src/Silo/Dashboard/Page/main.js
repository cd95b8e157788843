import { follow, get } from './api.js';
import { Charts } from './charts.js';
import { followTheme } from './colours.js';
import { clearError, connectControls, enableControls, explain, notify, showAdversaries } from './controls.js';
import { Cycle } from './cycle.js';
import { byId, nodeName, say } from './dom.js';
import { showDisconnected, showHeader } from './header.js';
import { Network } from './network.js';
import { showNode, showSilos, showSteps } from './panels.js';
import { Positions } from './positions.js';
import { Stage } from './stage.js';

const page = {
  overlay: null,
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
let frame, past, picture, detail, stream, wanted, isReading, hasExisted, scenes = [], path = [];
let heardAt = new Date();

/** The address names the overlay as soon as one has been shown, so the page never moves to another by itself. */
const named = () => new URLSearchParams(location.search).get('overlay');
const nameInAddress = overlay => history.replaceState(null, '', `?overlay=${encodeURIComponent(overlay)}`);

function onFrame(next) {
  const exists = next.overlays.some(overlay => overlay.name === page.overlay);
  if (!named() && next.overlays.length > 0) {
    if (!exists) return choose(next.overlays[0].name);
    nameInAddress(page.overlay);
  }
  const last = frame?.status;
  const status = exists ? next.status ?? last : null;
  const isDropped = hasExisted && !exists;
  hasExisted ||= exists;
  heardAt = new Date();
  frame = { ...next, status };

  document.body.classList.toggle('stale', Boolean(frame.trouble));
  enableControls(!isDropped);
  showHeader(frame, page.overlay, { exists, isDropped });
  showSilos(frame);
  showAdversaries(frame.adversaries);
  if (!exists) return clearOverlay(isDropped ? 'The overlay was dropped' : 'No nodes; join some');

  if (next.history || status?.kind !== last?.kind || status?.nodes !== last?.nodes) showHistory(next.history ?? past);
  if (next.picture) showPicture(next.picture);
  else if (!picture) say(byId('network-note'), 'Waiting for a look between two steps…');
  if (page.selected != null && (next.picture || status?.keys !== last?.keys)) readSelected(false);
}

function onDrop(cause) {
  document.body.classList.add('stale');
  enableControls(false);
  showDisconnected(heardAt, cause, frame);
}

function showHistory(next) {
  past = next;
  charts.show(past, frame?.status);
  showSteps(past?.steps ?? []);
}

function showPicture(next) {
  const pairs = ends => Array.from({ length: ends.length / 2 }, (_, link) => ends.slice(2 * link, 2 * link + 2));
  picture = next && { ...next, links: pairs(next.links) };
  const Space = picture?.cycles.length > 0 ? Cycle : Positions;
  scenes = picture?.nodes.length > 0 ? [new Network(picture, scenes[0]), new Space(picture)] : [];
  stages.forEach((stage, index) => stage.show(scenes[index]));
  say(byId('network-note'), scenes[0]?.note ?? 'No nodes; join some');
  say(byId('space-title'), scenes[1]?.title ?? 'Space');
  say(byId('space-note'), scenes[1]?.note);
  if (picture) clearBrokenRoute();
}

/** A sample cannot say who has gone, so there any change ends a route that leads outside it. */
function clearBrokenRoute() {
  const gone = path.find(hop => !picture.nodes.some(node => node.id === hop.id));
  if (!gone) return;
  page.trace([]);
  const why = picture.nodes.length < picture.total ? ['the overlay has changed'] : [nodeName(gone.id), ' has gone'];
  notify(['The route was cleared, because ', ...why, '.']);
}

function clearOverlay(note) {
  [page.selected, detail, path] = [null, null, []];
  showHistory(null);
  showPicture(null);
  showFocus();
  say(byId('network-note'), note);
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
      if (request.isAsked) clearError();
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

/** The page is not loaded again, so the picker keeps the keyboard's focus. */
function open(overlay) {
  page.overlay = overlay;
  hasExisted = false;
  frame &&= { ...frame, status: null };
  document.title = `${overlay} · Orleans Overlay`;
  say(byId('state'), 'Reading…', 'quiet');
  actions.stopAttack();
  notify('');
  clearOverlay('');
  listen();
}

function choose(overlay) {
  nameInAddress(overlay);
  open(overlay);
}

followTheme(byId('theme'), () => {
  stages.forEach((stage, index) => stage.show(scenes[index]));
  showFocus();
  if (frame) showSilos(frame);
});
byId('overlay').onchange = event => choose(event.target.value);
document.onvisibilitychange = listen;
document.onkeydown = event => void (event.key === 'Escape' && page.select(null));
open(named() || 'default');
