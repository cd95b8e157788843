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

/** Rebuilds an element only when its data has changed, so that it keeps its focus, scroll and selection meanwhile. */
export function render(element, data, build) {
  const key = JSON.stringify(data);
  if (shown.get(element) === key) return;
  shown.set(element, key);
  element.replaceChildren(...build());
}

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
