// Forms keep their own values until they are submitted.

import { h } from '../core/dom.js';

/** @typedef {import('../core/dom.js').Child} Child */

class Values {
  #data;

  /** @param {HTMLFormElement} element */
  constructor(element) {
    this.#data = new FormData(element);
  }

  /** @param {string} name */
  raw = (name) => String(this.#data.get(name) ?? '');

  /** @param {string} name */
  text = (name) => this.raw(name).trim();

  /** @param {string} name */
  number = (name) => Number(this.text(name));

  /** @param {string} name */
  has = (name) => this.#data.has(name);

  /** @param {string} name */
  all = (name) => this.#data.getAll(name).map(String);

  /** @param {string} name */
  file = (name) => /** @type {File} */ (this.#data.get(name));
}

/** @typedef {Values} FormValues */

/** @param {(values: Values) => unknown} submit @param {Child[]} children */
export const form = (submit, ...children) =>
  h('form', { onsubmit: (/** @type {SubmitEvent} */ event) => submit(new Values(/** @type {HTMLFormElement} */ (event.target))) }, children);

/** @param {string} label @param {string} name @param {import('../core/dom.js').Props} [props] */
export const field = (label, name, props) => h('label.field', null, h('span', null, label), h('input', { name, autocomplete: 'off', ...props }));

/** @param {string} label @param {string} name @param {[string | number, string][]} choices @param {string | number} [current] */
export const choice = (label, name, choices, current) => h('label.field', null, h('span', null, label),
  h('select', { name }, choices.map(([value, text]) => h('option', { key: value, value, selected: String(value) === String(current) }, text))));

/** @param {Child} label @param {string} name @param {boolean} checked @param {string | number} [value] */
export const checkbox = (label, name, checked, value) => h('label.check', null, h('input', { type: 'checkbox', name, checked, value }), label);

/** @param {string} legend @param {Child[]} children */
export const fieldset = (legend, ...children) => h('fieldset', null, h('legend', null, legend), children);

/** @param {Child[]} children */
export const actions = (...children) => h('div.actions', null, children);
