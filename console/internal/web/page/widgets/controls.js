import { lineName } from '../core/directory.js';
import { h, valueOf } from '../core/dom.js';
import { warn } from '../core/notices.js';
import { icon } from './icons.js';

/**
 * @typedef {import('../core/dom.js').Child} Child
 * @typedef {import('../desk/rights.js').Obstacle} Obstacle
 * @typedef {object} ButtonOptions
 * @property {import('./icons.js').Icon} [icon]
 * @property {boolean} [bare] shows only the icon
 * @property {'primary' | 'go' | 'danger' | 'quiet'} [look]
 * @property {boolean} [pressed]
 * @property {Obstacle} [obstacle] disables it. It can still be reached, and says why when it is pressed.
 */

/** @param {string} label @param {((event: MouseEvent) => unknown) | 'submit'} action @param {ButtonOptions} [options] */
export function button(label, action, { icon: name, bare, look, pressed, obstacle } = {}) {
  const submits = action === 'submit';
  return h('button.button', {
    type: submits && !obstacle ? 'submit' : 'button',
    class: { bare, [look ?? 'plain']: true },
    title: obstacle?.text ?? (bare ? label : null),
    'aria-label': bare ? label : null,
    'aria-pressed': pressed,
    'aria-disabled': obstacle ? true : null,
    onclick: obstacle ? () => warn(obstacle) : submits ? null : action,
  }, name && icon(name), !bare && label);
}

/** Says in place why something is disabled. @param {Obstacle} obstacle */
export const reason = (obstacle) => obstacle && h('div.reason', null,
  icon('lock'), h('span', null, obstacle.text), obstacle.remedy && button(obstacle.remedy.label, obstacle.remedy.run));

/** @template T @param {[T, string][]} choices @param {T} current @param {(choice: T) => unknown} choose */
export const tabs = (choices, current, choose) =>
  h('div.tabs', { role: 'group' }, choices.map(([choice, label]) => button(label, () => choose(choice), { pressed: choice === current })));

/** @param {string} label @param {string} value @param {(text: string) => unknown} change */
export const filterBox = (label, value, change) => h('input.filter', {
  type: 'search', placeholder: label, 'aria-label': label, '.value': value, oninput: (/** @type {Event} */ event) => change(valueOf(event)),
});

const LINE_COLOURS = ['#5fb2ff', '#55d09a', '#c79bff', '#4fd1d9', '#f29fc5', '#b5cf5a', '#9fb0ff', '#d9b38c'];

/** None is red or amber, which mean trouble. @param {number} id */
export const lineColour = (id) => ({ '--line': LINE_COLOURS[(id - 1) % LINE_COLOURS.length] });

/** @param {number} id */
export const lineBadge = (id) => h('span.badge', { style: lineColour(id), title: lineName(id) }, id);

/** @param {Child[]} children */
export const empty = (...children) => h('p.empty', null, children);

/** @param {Child[]} children */
export const toolbar = (...children) => h('div.toolbar', null, children);

export const spacer = () => h('span.spacer');

/** @param {number} n */
export const count = (n) => n > 0 && h('span.count', null, n > 99 ? '99+' : n);
