const SILO_HUES = [258, 68, 170, 345, 305, 125, 215, 28];
const systemIsDark = matchMedia('(prefers-color-scheme: dark)');
const silos = new Map();

export const isDark = () => (document.documentElement.dataset.theme ?? (systemIsDark.matches ? 'dark' : 'light')) === 'dark';

/** What a canvas needs of the style sheet's colours. */
export const inks = () => isDark()
  ? { text: '#e7ebf4', quiet: '#8e9ab3', line: '#323d57', card: '#131824', good: '#45d392', bad: '#ff7b85' }
  : { text: '#182033', quiet: '#5f6b82', line: '#d3d9e6', card: '#fff', good: '#117a4b', bad: '#c62f3e' };

export function siloColour(name) {
  if (!silos.has(name)) silos.set(name, silos.size);
  const index = silos.get(name);
  return ofHue(SILO_HUES[index] ?? index * 137.5);
}

export const ownerColour = id => ofHue(360 * fraction(id));

/** A number from 0 to 1 that depends only on the text. */
export function fraction(text) {
  let hash = 0;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ (hash >>> 15) ^ text.charCodeAt(at), 0x9e3779b1);
  return (hash >>> 0) / 2 ** 32;
}

export function followTheme(button, onChange) {
  const saved = localStorage.getItem('theme');
  if (saved) document.documentElement.dataset.theme = saved;
  systemIsDark.onchange = onChange;
  button.onclick = () => {
    localStorage.setItem('theme', document.documentElement.dataset.theme = isDark() ? 'light' : 'dark');
    onChange();
  };
}

const ofHue = hue => `oklch(${isDark() ? '.75 .135' : '.64 .16'} ${hue.toFixed(0)})`;
