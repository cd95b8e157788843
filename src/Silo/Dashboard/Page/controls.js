import { post, Refusal } from './api.js';
import { byId, count, html, number, render, say } from './dom.js';

export const notify = (text, tone = 'quiet') => say(byId('notice'), text, tone);

export const explain = error => notify(error instanceof Refusal ? `Refused: ${error.message}.` : 'The silo did not answer, so the outcome is unknown.', 'bad');

export function showAdversaries(names) {
  render(byId('attack').elements.adversary, names, () => names.map(name => html('option', {}, name)));
}

/**
 * Wires the controls up, and returns what the node panel's buttons do.
 * @param page Has overlay, selected and anyNode(), and takes select(id) and trace(path).
 */
export function connectControls(page) {
  const repaired = (what, { nodes, messages }) => `${what}. The last step took ${count(messages, 'message')}, and the overlay has ${count(nodes, 'node')}.`;
  const depart = (verb, past) => id => run(verb, { id }, `Removing ${id}…`, answer => repaired(`${id} ${past}`, answer));
  const actions = { select: page.select, leave: depart('leave', 'left'), crash: depart('crash', 'crashed') };
  let attack = null;

  async function run(verb, order, doing, done, signal) {
    notify(doing);
    try {
      notify(done(await post(page.overlay, verb, order, signal)), 'good');
    } catch (error) {
      if (signal?.aborted) notify('The attack was stopped.');
      else explain(error);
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

  onSubmit('join', ({ id, count: size }, form) => {
    form.elements.id.value = '';
    run('join', id ? { id } : { count: +size }, 'Joining…', answer => repaired(`${id || count(+size, 'node')} joined`, answer));
  });
  onSubmit('crash', () => fromNode(page.anyNode(), actions.crash));
  onSubmit('find', ({ id }) => page.select(id));
  onSubmit('lookup', ({ key }) => fromNode(page.selected ?? page.anyNode(), id => run('lookup', { id, key }, 'Looking…', ({ hops, path }) => {
    page.trace(path);
    const names = path.map(node => node.id);
    return `${count(hops, 'hop')} to the owner of ${key}: ${(names.length > 24 ? [...names.slice(0, 22), '…', names.at(-1)] : names).join(' → ')}`;
  })));
  onSubmit('attack', async ({ adversary, count: moves }, form) => {
    if (attack) return attack.abort();
    attack = new AbortController();
    say(form.querySelector('button'), 'Stop');
    await run('attack', { adversary, count: +moves }, `The ${adversary} adversary is making ${count(+moves, 'move')}…`,
      answer => `The ${adversary} adversary made ${count(answer.moves, 'move')}, and left ${number(answer.nodes)} nodes.`, attack.signal);
    attack = null;
    say(form.querySelector('button'), 'Attack');
  });
  return actions;
}
