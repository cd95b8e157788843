import { post, Refusal } from './api.js';
import { byId, count, html, nodeName, number, render, say } from './dom.js';

const LONGEST_ROUTE = 24;

/** @param message A text, or a list of texts and elements. */
export function notify(message, tone = 'quiet') {
  byId('notice').replaceChildren(...[message].flat().filter(Boolean));
  byId('notice').dataset.tone = tone;
}

export function explain(error) {
  const isRefusal = error instanceof Refusal;
  notify(isRefusal ? `Refused: ${error.message}.` : 'The silo did not answer, so the outcome is unknown.', 'bad');
}

export function clearError() {
  if (byId('notice').dataset.tone === 'bad') notify('');
}

/** The fields stay open, so that what is being typed keeps the focus through a short drop. */
export function enableControls(isEnabled) {
  for (const control of document.querySelectorAll('#controls button, #node')) control.disabled = !isEnabled;
}

export function showAdversaries(names) {
  render(byId('attack').elements.adversary, names, () => names.map(name => html('option', {}, name)));
}

const repaired = ({ nodes, messages }) =>
  `. The last step took ${count(messages, 'message')}, and the overlay has ${count(nodes, 'node')}.`;

function route(key, { hops, path }) {
  const names = path.map(node => nodeName(node.id));
  if (names.length > LONGEST_ROUTE) names.splice(LONGEST_ROUTE - 2, names.length - LONGEST_ROUTE + 1, '…');
  const arrowed = names.flatMap(name => [' → ', name]).slice(1);
  return [`${count(hops, 'hop')} to the owner of `, nodeName(key), ': ', ...arrowed];
}

/**
 * Wires the controls up, and returns what the rest of the page may ask of them.
 * @param page Has overlay, selected and anyNode(), and takes select(id) and trace(path).
 */
export function connectControls(page) {
  const depart = (verb, past) => id =>
    run(verb, { id }, ['Removing ', nodeName(id), '…'], answer => [nodeName(id), ` ${past}`, repaired(answer)]);
  const [leave, crash] = [depart('leave', 'left'), depart('crash', 'crashed')];
  let attack = null;

  /** An answer that comes after the picker has moved on is about another overlay, and is not shown. */
  async function run(verb, order, doing, done, signal) {
    const { overlay } = page;
    notify(doing);
    try {
      const answer = await post(overlay, verb, order, signal);
      if (overlay === page.overlay) notify(done(answer), 'good');
    } catch (error) {
      if (signal?.aborted) notify('The attack was stopped.');
      else if (overlay === page.overlay) explain(error);
    }
  }

  function onSubmit(id, act) {
    const form = byId(id);
    form.onsubmit = event => {
      event.preventDefault();
      act(Object.fromEntries(new FormData(form)), form);
    };
  }

  const fromNode = (id, act) => id == null ? notify('There is no node yet; join some first.', 'warn') : act(id);

  onSubmit('join', ({ id, count: size }, form) => run('join', id ? { id } : { count: +size }, 'Joining…', answer => {
    if (form.elements.id.value === id) form.elements.id.value = '';
    return [id ? nodeName(id) : count(+size, 'node'), ' joined', repaired(answer)];
  }));
  onSubmit('crash', () => fromNode(page.anyNode(), crash));
  onSubmit('find', ({ id }) => page.select(id));
  onSubmit('lookup', ({ key }) => fromNode(page.selected ?? page.anyNode(), id =>
    run('lookup', { id, key }, 'Looking…', answer => {
      page.trace(answer.path);
      return route(key, answer);
    })));
  onSubmit('attack', async ({ adversary, count: most }, form) => {
    if (attack) return attack.abort();
    const who = `The ${adversary} adversary`;
    const done = ({ moves, nodes }) => `${who} made ${count(moves, 'move')}, and left ${number(nodes)} nodes.`;
    attack = new AbortController();
    say(form.querySelector('button'), 'Stop');
    await run('attack', { adversary, count: +most }, `${who} is making ${count(+most, 'move')}…`, done, attack.signal);
    attack = null;
    say(form.querySelector('button'), 'Attack');
  });
  return { select: page.select, leave, crash, stopAttack: () => attack?.abort() };
}
