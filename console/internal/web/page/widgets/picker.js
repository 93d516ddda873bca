import { h } from '../core/dom.js';
import { t } from '../core/language.js';
import { button, empty, filterBox, lineBadge } from './controls.js';

const MAX_SHOWN = 100;

/** @typedef {import('../desk/contacts.js').Contact} Contact */

/** Picks several contacts from a list that a search narrows. */
export class Picker {
  query = '';

  /** @param {Contact[]} picked @param {(query: string) => unknown} [onQuery] */
  constructor(picked, onQuery) {
    this.picked = new Map(picked.map((contact) => [contact.number, contact]));
    this.onQuery = onQuery;
  }

  get numbers() {
    return [...this.picked.keys()];
  }

  get lines() {
    return [...new Set([...this.picked.values()].flatMap((contact) => contact.lines))];
  }

  /** @param {Contact} contact */
  #toggle(contact) {
    if (!this.picked.delete(contact.number)) this.picked.set(contact.number, contact);
  }

  /** @param {Contact[]} found */
  render(found) {
    return h('div.picker', null,
      filterBox(t('Search by name or number', '按名称或号码搜索'), this.query, (query) => {
        this.query = query;
        this.onQuery?.(query);
      }),
      h('div.found', null, found.length === 0 && empty(t('Nothing matches.', '没有匹配项。')), found.slice(0, MAX_SHOWN).map((contact) => h('label.check', { key: contact.key },
        h('input', { type: 'checkbox', '.checked': this.picked.has(contact.number), onchange: () => this.#toggle(contact) }),
        h('span.clip', null, contact.name), h('span.dim', null, contact.detail), contact.lines.slice(0, 6).map(lineBadge)))),
      h('div.picked', null, [...this.picked.values()].map((contact) => button(contact.name, () => this.#toggle(contact), { icon: 'close' }))));
  }
}
