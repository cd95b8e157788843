// Elements are built here and text is only ever appended as text, so a node's id or a key cannot become markup.

export const byId = id => document.getElementById(id);

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) => fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes).filter(([, value]) => value != null)) {
    if (name === 'onclick') element.onclick = value;
    else if (name === 'colour') element.style.setProperty('--tone', value);
    else element.setAttribute(name === 'tone' ? 'data-tone' : name, value);
  }
  element.append(...children.flat().filter(child => child != null && child !== false));
  return element;
}

const shown = new WeakMap();

/**
 * Rebuilds an element only when its data has changed, so that it keeps its scroll and selection meanwhile. The
 * keyboard's focus then goes to the control with the same data-key, or else to the first of the same class.
 */
export function render(element, data, build) {
  const key = JSON.stringify(data);
  if (shown.get(element) === key) return;
  shown.set(element, key);
  const focused = element.querySelector('[data-key]:focus');
  element.replaceChildren(...build());
  if (!focused) return;
  const alike = [...element.querySelectorAll('[data-key]')].filter(control => control.className === focused.className);
  (alike.find(control => control.dataset.key === focused.dataset.key) ?? alike[0] ?? element).focus();
}

/** An id or a key among other text. Without this, two in a right-to-left script would change places. */
export const nodeName = id => html('bdi', {}, id);

/** The same where there are no elements: in a tooltip, or on a canvas. */
export const isolated = id => `\u2068${id}\u2069`;

export function say(element, text, tone) {
  render(element, text, () => text ? [text] : []);
  if (tone) element.dataset.tone = tone;
}

const formats = {
  plain: new Intl.NumberFormat('en', { maximumFractionDigits: 1 }),
  short: new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 }),
};

export const number = value => value == null ? '–' : formats.plain.format(value);
export const short = value => value == null ? '–' : formats.short.format(value);
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? '' : 's'}`;
