import { byId, say } from './dom.js';

const LONGEST_SILENCE = 5_000;
const LONGEST_PAUSE = 4_000;

let asking = null;

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export const get = async (overlay, path) => (await send(overlay, path, {})).json();

export const post = async (overlay, path, body, signal) =>
  (await send(overlay, path, { method: 'POST', body: JSON.stringify(body), headers: { 'Content-Type': 'application/json' }, signal })).json();

/** Follows an overlay's stream until the signal ends it, and connects again whenever it drops or falls silent. */
export async function follow(overlay, signal, onFrame, onDrop) {
  for (let pause = 250; !signal.aborted; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
    const silence = new AbortController();
    let timer;
    const heard = () => {
      clearTimeout(timer);
      timer = setTimeout(() => silence.abort(), LONGEST_SILENCE);
    };
    let cause = null;
    try {
      heard();
      for await (const line of lines(await send(overlay, 'live', { signal: AbortSignal.any([signal, silence.signal]) }), heard)) {
        pause = 250;
        if (!signal.aborted) onFrame(JSON.parse(line));
      }
    } catch (error) {
      cause = error instanceof Refusal ? error.message : null;
    }
    clearTimeout(timer);
    if (!signal.aborted) onDrop(cause);
    await new Promise(resolve => setTimeout(resolve, pause));
  }
}

async function* lines(response, heard) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  try {
    for (let rest = '', chunk; !(chunk = await reader.read()).done;) {
      heard();
      const whole = chunk.value.split('\n');
      whole[0] = rest + whole[0];
      rest = whole.pop();
      yield* whole;
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

async function send(overlay, path, request) {
  for (;;) {
    await asking;
    const token = sessionStorage.getItem('token');
    const headers = { ...request.headers, ...token && { Authorization: `Bearer ${token}` } };
    const response = await fetch(`dashboard/api/overlays/${encodeURIComponent(overlay)}/${path}`, { ...request, headers });
    if (response.ok) return response;
    if (response.status !== 401) {
      const problem = await response.json().catch(() => null);
      throw new Refusal(problem?.detail ?? `the silo answered ${response.status}`, response.status);
    }
    if (token === sessionStorage.getItem('token')) asking ??= askForToken(token !== null);
  }
}

function askForToken(refused) {
  const dialog = byId('login');
  const form = dialog.querySelector('form');
  say(byId('login-note'), refused ? 'That token was refused.' : 'It is kept until this tab is closed.');
  form.onsubmit = event => {
    event.preventDefault();
    sessionStorage.setItem('token', form.elements.token.value.trim());
    form.reset();
    dialog.close();
  };
  dialog.showModal();
  return new Promise(resolve => dialog.onclose = () => resolve(asking = null));
}
