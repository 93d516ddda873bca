import { h } from '../core/dom.js';

const SPARE_ROWS = 1;

/** A long list of equal rows, of which only those in view are in the document. */
export class Windowed {
  #top = 0;
  #rowRems;

  /** @param {number} rowRems */
  constructor(rowRems) {
    this.#rowRems = rowRems;
  }

  /** @template T @param {T[]} items @param {(item: T) => import('../core/dom.js').Description} row */
  render(items, row) {
    const rowPixels = this.#rowRems * parseFloat(getComputedStyle(document.documentElement).fontSize);
    const fitting = Math.ceil(innerHeight / rowPixels);
    const first = Math.max(0, Math.min(Math.floor(this.#top / rowPixels), items.length - fitting) - SPARE_ROWS);
    return h('div.windowed', {
      onscroll: (/** @type {Event} */ event) => (this.#top = /** @type {Element} */ (event.target).scrollTop),
      ref: (/** @type {Element} */ element, /** @type {boolean} */ created) => created && (element.scrollTop = this.#top),
    }, h('div', { style: { '--row': `${this.#rowRems}rem`, height: `${items.length * this.#rowRems}rem`, 'padding-top': `${first * this.#rowRems}rem` } },
      items.slice(first, first + fitting + 2 * SPARE_ROWS).map(row)));
  }
}
