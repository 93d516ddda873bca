// A dialog covers only the view, so emergencies, calls and the key stay within reach.

import { h } from '../core/dom.js';
import { t } from '../core/language.js';
import { redraw } from '../core/redraw.js';
import { button } from './controls.js';
import { actions } from './form.js';

/** @typedef {import('../core/dom.js').Child} Child */

/** @type {{key: number, title: () => Child, body: () => Child} | null} */
let open = null;
let opened = 0;
/** @type {Element | null} */
let opener = null;

export const dialogIsOpen = () => open !== null;

/** Both functions run at each redraw. @param {() => Child} title @param {() => Child} body */
export function showDialog(title, body) {
  if (!open) opener = document.activeElement;
  open = { key: ++opened, title, body };
  redraw();
}

export function closeDialog() {
  if (!open) return;
  open = null;
  redraw();
  // The view cannot take the focus until that redraw has freed it.
  setTimeout(() => opener instanceof HTMLElement && opener.focus());
}

/** @param {string} question @param {string} consequence @param {string} verb @param {() => Promise<unknown>} action */
export const confirm = (question, consequence, verb, action) => showDialog(() => question, () => [
  h('p', null, consequence),
  actions(button(t('Cancel', '取消'), closeDialog), button(verb, () => action().then(closeDialog), { look: 'danger' })),
]);

/** @param {HTMLElement} body @param {boolean} created */
function focusFirst(body, created) {
  if (created) /** @type {HTMLElement | null} */ (body.querySelector('input:not([readonly]), select, textarea, button'))?.focus();
}

export const dialog = () => open && h('div.backdrop', {
  key: open.key,
  onpointerdown: (/** @type {Event} */ event) => event.target === event.currentTarget && closeDialog(),
}, h('section.dialog', { role: 'dialog', 'aria-labelledby': 'dialog-title' },
  h('header', null, h('h2', { id: 'dialog-title' }, open.title()), button(t('Close', '关闭'), closeDialog, { icon: 'close', bare: true, look: 'quiet' })),
  h('div.body', { ref: focusFirst }, open.body())));
