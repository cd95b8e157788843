import { html } from './dom.js';
import { inks } from './colours.js';

export const TURN = 2 * Math.PI;

const REACH = 14;

/** Draws in coordinates from −1 to 1, with sizes in pixels. */
class Pen {
  constructor(canvas, width, height) {
    const ratio = devicePixelRatio;
    [canvas.width, canvas.height] = [width * ratio, height * ratio];
    this.context = canvas.getContext('2d');
    this.context.setTransform(ratio, 0, 0, ratio, ratio * width / 2, ratio * height / 2);
    Object.assign(this.context, { font: `11px ${getComputedStyle(canvas).fontFamily}`, textAlign: 'center', textBaseline: 'middle', lineJoin: 'round' });
    this.scale = Math.max(1, Math.min(width, height) / 2 - 26);
    this.halfWidth = width / 2;
    this.ink = inks();
  }

  at([x, y]) {
    return [x * this.scale, y * this.scale];
  }

  /** A line through two points, or a Bézier curve through three or four. */
  stroke(points, colour, width, alpha = 1) {
    const [first, ...rest] = points.map(point => this.at(point));
    this.#begin(colour, width, alpha).moveTo(...first);
    this.context[['lineTo', 'quadraticCurveTo', 'bezierCurveTo'][rest.length - 1]](...rest.flat());
    this.context.stroke();
  }

  /** Its ends are fractions of a turn from the top. */
  arc(radius, from, to, colour, width, alpha = 1) {
    this.#begin(colour, width, alpha).arc(0, 0, radius * this.scale, TURN * (from - .25), TURN * (to - .25));
    this.context.stroke();
  }

  dot(point, radius, colour, alpha = 1) {
    this.#begin(colour, 1, alpha).arc(...this.at(point), radius, 0, TURN);
    this.context.fill();
  }

  ring(point, radius, colour, width, alpha = 1) {
    this.#begin(colour, width, alpha).arc(...this.at(point), radius, 0, TURN);
    this.context.stroke();
  }

  /** Fades everything that has been drawn, so that what follows stands out. */
  veil(alpha) {
    const { width, height } = this.context.canvas;
    this.#begin(this.ink.card, 1, alpha).fillRect(-width, -height, 2 * width, 2 * height);
  }

  label(point, text, colour = this.ink.quiet, below = 0) {
    const shown = text.length > 32 ? `${text.slice(0, 31)}…` : text;
    const room = this.halfWidth - this.context.measureText(shown).width / 2 - 2;
    const [x, y] = this.at(point);
    const place = [Math.max(-room, Math.min(room, x)), y + below];
    this.#begin(this.ink.card, 3.5, 1).strokeText(shown, ...place);
    this.#begin(colour, 1, 1).fillText(shown, ...place);
  }

  #begin(colour, lineWidth, globalAlpha) {
    Object.assign(this.context, { strokeStyle: colour, fillStyle: colour, lineWidth, globalAlpha }).beginPath();
    return this.context;
  }
}

/**
 * Two canvases: the whole scene, which is costly and seldom changes, under the marks that follow the pointer and the selection.
 * A scene has draw(pen), mark(pen, focus) and targets, and may have isMoving and isMarking while it is animated.
 */
export class Stage {
  #layers = [html('canvas', {}), html('canvas', {})];
  #element; #scene; #pen; #hovered; #frame;
  #focus = {};
  #isStale = true;

  constructor(element, onSelect) {
    this.#element = element;
    element.append(...this.#layers);
    new ResizeObserver(() => this.show(this.#scene)).observe(element);
    element.onclick = event => onSelect(this.#nearest(event)?.id ?? null);
    element.onpointermove = event => this.#hover(this.#nearest(event));
    element.onpointerleave = () => this.#hover(null);
  }

  show(scene) {
    [this.#scene, this.#isStale, this.#hovered] = [scene, true, null];
    this.#schedule();
  }

  /** @param focus The selected node with its neighbours, and a lookup's path. */
  focus(focus) {
    this.#focus = focus;
    this.#schedule();
  }

  #hover(target) {
    if (target === this.#hovered) return;
    this.#hovered = target;
    this.#element.style.cursor = target ? 'pointer' : '';
    this.#schedule();
  }

  #nearest({ offsetX, offsetY }) {
    const [x, y] = [offsetX - this.#element.clientWidth / 2, offsetY - this.#element.clientHeight / 2];
    let [nearest, least] = [null, REACH];
    for (const target of this.#pen && this.#scene?.targets || []) {
      const distance = Math.hypot(target.point[0] * this.#pen.scale - x, target.point[1] * this.#pen.scale - y);
      if (distance < least) [nearest, least] = [target, distance];
    }
    return nearest;
  }

  #schedule() {
    this.#frame ??= requestAnimationFrame(() => {
      const [scene, size] = [this.#scene, [this.#element.clientWidth, this.#element.clientHeight]];
      this.#frame = null;
      if (this.#isStale) {
        this.#isStale = scene?.isMoving;
        this.#pen = new Pen(this.#layers[0], ...size);
        scene?.draw(this.#pen);
      }
      const marks = new Pen(this.#layers[1], ...size);
      const isMarking = scene?.isMarking;
      scene?.mark(marks, this.#focus);
      if (this.#hovered) {
        marks.ring(this.#hovered.point, 7, marks.ink.text, 1.5);
        marks.label(this.#hovered.point, this.#hovered.label, marks.ink.text, -17);
      }
      if (this.#isStale || isMarking) this.#schedule();
    });
  }
}

export const onCircle = (turn, radius = 1) => [radius * Math.sin(TURN * turn), -radius * Math.cos(TURN * turn)];

export const between = ([x, y], [toX, toY], share) => [x + (toX - x) * share, y + (toY - y) * share];

export const distance = ([x, y], [toX, toY]) => Math.hypot(toX - x, toY - y);

/** At most this many of the items, evenly spread. */
export const thinned = (items, most) =>
  items.length <= most ? items : Array.from({ length: most }, (_, index) => items[Math.floor(index * items.length / most)]);
