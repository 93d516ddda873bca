// A map of the stations and the site's layer that can be dragged and zoomed, with whatever its owner puts on top.

import { directory } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { attempt } from '../../core/notices.js';
import { redraw } from '../../core/redraw.js';
import { button, lineColour } from '../../widgets/controls.js';
import { drawLayer, loadLayer } from './layer.js';
import { Projection } from './projection.js';

/**
 * @typedef {import('./projection.js').Point} Point
 * @typedef {import('../../core/dom.js').Child} Child
 */

const DRAG_FROM = 4;
// The size of a label's letters. So many units are one rem, whatever the size of the pane.
const LETTER = 13;
const LONGEST_LABEL = 40;

export class Pane {
  #projection = new Projection();
  #following = true;
  /** @type {{point: Point, from: number[], moved: boolean} | null} */
  #drag = null;
  /** The boxes of this drawing's labels. @type {number[][]} */
  #labels = [];
  #watcher = new ResizeObserver(([{ contentRect }]) => {
    const unit = parseFloat(getComputedStyle(document.documentElement).fontSize) / LETTER;
    if (contentRect.width > 0 && contentRect.height > 0) this.#projection.size = [contentRect.width / unit, contentRect.height / unit];
    redraw();
  });

  /** The click in hand ends a drag. */
  get dragged() {
    return Boolean(this.#drag?.moved);
  }

  /** @param {Point[]} points */
  lookAt(points) {
    this.#following = false;
    this.#projection.fit(points);
  }

  /** @param {Point[]} points */
  path = (points) => this.#projection.path(points);

  /**
   * @param {string} tag @param {string | number} key @param {Point | null | undefined} place
   * @param {import('../../core/dom.js').Props} props @param {Child[]} children
   */
  symbol = (tag, key, place, props, ...children) => place && h(tag, { key, transform: `translate(${this.#projection.toMap(place)})`, ...props }, children);

  /**
   * For a symbol. It takes the first side that is free, so what is labelled first fares best.
   * @param {Point | null | undefined} place @param {string} text @param {{gap?: number, optional?: boolean}} [options]
   */
  label(place, text, { gap = 11, optional = false } = {}) {
    if (!place) return null;
    const [[x, y], [right, bottom]] = [this.#projection.toMap(place), this.#projection.size];
    if (x < 0 || y < 0 || x > right || y > bottom) return null;
    const shown = text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text;
    const width = [...shown].reduce((sum, letter) => sum + (letter < '\u2e80' ? 0.55 : 1) * LETTER, 0);
    const sides = [[gap, 0], [-gap - width, 0], [gap / 2, gap + 6], [gap / 2, -gap - 6], [-gap / 2 - width, gap + 6], [-gap / 2 - width, -gap - 6]];
    const free = sides.find(([dx, dy]) => x + dx >= 0 && x + dx + width <= right
      && !this.#labels.some(([left, middle, length]) => Math.abs(middle - y - dy) <= LETTER + 1 && left < x + dx + width && x + dx < left + length));
    if (!free && optional) return null;
    const [dx, dy] = free ?? sides[0];
    this.#labels.push([x + dx, y + dy, width]);
    return h('text', dx < 0 ? { x: dx + width, y: dy + 4, 'text-anchor': 'end' } : { x: dx, y: dy + 4 }, shown);
  }

  /** @param {string | number} key @param {Point} place @param {string} name */
  flag = (key, place, name) => this.symbol('g.goal', key, place, {}, h('path', { d: 'M0 0v-22l14 5-14 5' }), name && this.label(place, name));

  /**
   * @param {Point[]} followed
   * @param {() => Child} draw
   * @param {{onGround?: (point: Point) => unknown, buttons?: Child, still?: boolean}} [options]
   */
  render(followed, draw, { onGround, buttons, still } = {}) {
    const projection = this.#projection;
    const stations = [...directory.stations.values()].flat().flatMap((station) => station.place ?? []);
    if (this.#following && !still) projection.fit(followed.length > 0 ? followed : stations);
    this.#labels = followed.map((point) => projection.toMap(point)).map(([x, y]) => [x - 4, y, 8]);
    const above = draw();
    return h('div.map', { ref: (/** @type {Element} */ element, /** @type {boolean} */ created) => created && this.#mount(element) },
      h('svg', { viewBox: `0 0 ${projection.size.join(' ')}`, 'aria-label': t('Map', '地图'), ...this.#handlers(onGround) },
        drawLayer(projection), this.#stations(), above, this.#scaleBar()),
      h('div.buttons', null, buttons,
        button(t('Follow the teams', '跟随队伍'), () => (this.#following = !this.#following), { pressed: this.#following }),
        button(t('Whole network', '全线网'), () => this.lookAt([...stations, ...followed])),
        button(t('Zoom out', '缩小'), () => this.#zoom(2), { icon: 'minus', bare: true }), button(t('Zoom in', '放大'), () => this.#zoom(0.5), { icon: 'plus', bare: true })));
  }

  /** @param {Element} element */
  #mount(element) {
    this.#watcher.disconnect();
    this.#watcher.observe(element);
    return attempt(loadLayer);
  }

  /** @param {number} factor @param {number[]} [at] */
  #zoom(factor, at) {
    this.#following = false;
    this.#projection.zoom(factor, at);
  }

  /** @param {(point: Point) => unknown} [onGround] */
  #handlers = (onGround) => ({
    onpointerdown: (/** @type {PointerEvent} */ event) => (this.#drag = { point: this.#projection.toWorld(pointOf(event)), from: pointOf(event), moved: false }),
    onpointermove: (/** @type {PointerEvent} */ event) => {
      const [drag, at] = [this.#drag, pointOf(event)];
      if (!drag || event.buttons === 0) return;
      drag.moved ||= Math.hypot(at[0] - drag.from[0], at[1] - drag.from[1]) > DRAG_FROM;
      if (drag.moved) [this.#following] = [false, this.#projection.pin(drag.point, at)];
    },
    onclick: (/** @type {MouseEvent} */ event) => {
      if (this.#drag && !this.dragged && !(/** @type {Element} */ (event.target).closest('.terminal'))) onGround?.(this.#drag.point);
      this.#drag = null;
    },
    onwheel: (/** @type {WheelEvent} */ event) => (event.preventDefault(), this.#zoom(event.deltaY > 0 ? 1.3 : 1 / 1.3, pointOf(event))),
  });

  #stations() {
    const named = new Set();
    return [...directory.stations].map(([line, stations]) => h('g.stations', { key: line, style: lineColour(line) },
      h('path', { d: this.path(stations.flatMap((station) => station.place ?? [])) }),
      stations.map(({ number, name, place }) =>
        this.symbol('g', number, place, {}, h('title', null, name), h('circle', { r: 4 }), !named.has(name) && named.add(name) && this.label(place, name, { gap: 9, optional: true })))));
  }

  #scaleBar() {
    const { metresInUnit, size } = this.#projection;
    const longest = 150 * metresInUnit;
    const power = 10 ** Math.floor(Math.log10(longest));
    const metres = power * ([5, 2].find((step) => step * power <= longest) ?? 1);
    return h('g.scale', { transform: `translate(20 ${size[1] - 20})` },
      h('path', { d: `M0 -5v5h${metres / metresInUnit}v-5` }), h('text', { x: 4, y: -8 }, metres < 1000 ? `${metres} m` : `${metres / 1000} km`));
  }
}

/** @param {MouseEvent} event */
function pointOf({ clientX, clientY, currentTarget }) {
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(/** @type {SVGSVGElement} */ (currentTarget).getScreenCTM()?.inverse());
  return [x, y];
}
