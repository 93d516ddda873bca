import { h } from '../core/dom.js';
import { empty } from './controls.js';
import { Windowed } from './windowed.js';

const ROW_REMS = 2.4;
const collator = new Intl.Collator('zh-CN', { numeric: true });

/**
 * @template T
 * @typedef {{title: string, width: string, value: (item: T) => string | number, show?: (item: T) => import('../core/dom.js').Child}} Column
 */

/** A sortable table of any length, whose rows open by click or Enter. */
export class Table {
  #window = new Windowed(ROW_REMS);
  #sortBy = -1;
  #sign = 1;

  /**
   * @template T
   * @param {T[]} items @param {Column<T>[]} columns
   * @param {{key: (item: T) => string | number, open: (item: T) => unknown, none: string, stale?: (item: T) => boolean}} rows
   */
  render(items, columns, { key, open, none, stale }) {
    return h('div.table', { role: 'table', 'aria-rowcount': items.length, style: { '--columns': columns.map((column) => column.width).join(' ') } },
      h('div.row.head', { role: 'row' }, columns.map(({ title }, i) => this.#heading(title, i))),
      items.length === 0 ? empty(none) : this.#window.render(this.#sorted(items, columns[this.#sortBy]), (item) => h('div.row', {
        key: key(item),
        role: 'row',
        tabindex: 0,
        class: { stale: stale?.(item) },
        onclick: () => open(item),
        onkeydown: (/** @type {KeyboardEvent} */ event) => event.key === 'Enter' && (event.preventDefault(), open(item)),
      }, columns.map(({ value, show }) => h('div', { role: 'cell' }, (show ?? value)(item))))));
  }

  /** @param {string} title @param {number} i */
  #heading(title, i) {
    const sorted = i === this.#sortBy;
    return h('div', { role: 'columnheader', 'aria-sort': sorted ? (this.#sign > 0 ? 'ascending' : 'descending') : null },
      h('button', { onclick: () => ([this.#sortBy, this.#sign] = [i, sorted ? -this.#sign : 1]) }, title, sorted && (this.#sign > 0 ? ' ▲' : ' ▼')));
  }

  /** @template T @param {T[]} items @param {Column<T> | undefined} column */
  #sorted(items, column) {
    if (!column) return items;
    return items.map((item) => ({ item, by: column.value(item) }))
      .sort(({ by: a }, { by: b }) => this.#sign * (typeof a === 'number' && typeof b === 'number' ? a - b : collator.compare(String(a), String(b))))
      .map(({ item }) => item);
  }
}
