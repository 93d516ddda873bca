import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { SECOND, timeOfDay } from '../../core/time.js';

const TICKS = 6;
const TICK_STEPS = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400].map((seconds) => seconds * SECOND);
// Spans that begin within one such share of the width are drawn once.
const SLOTS = 200;
const MAX_LANES = 60;

/**
 * @param {import('./history.js').History} history @param {number} left @param {number} width @param {number} position
 * @param {(time: number) => unknown} seek
 */
export function lanes(history, left, width, position, seek) {
  const share = (/** @type {number} */ length) => `${((100 * length) / width).toFixed(2)}%`;
  const step = TICK_STEPS.find((candidate) => candidate >= width / TICKS) ?? width / TICKS;
  const ticks = Array.from({ length: TICKS + 1 }, (_, i) => (Math.ceil(left / step) + i) * step).filter((time) => time < left + width * 0.94);
  const inView = (/** @type {import('./history.js').Span} */ span) => span.to >= left && span.from <= left + width;

  /** @param {import('./history.js').Span[]} spans */
  function draw(spans) {
    const slots = new Map(spans.filter(inView).map((span) => [`${span.kind} ${span.side} ${Math.floor((span.from * SLOTS) / width)}`, span]));
    return [...slots].map(([key, { from, to, kind, side, label }]) => h(`span.span.${kind}`, {
      key, title: `${timeOfDay(from)} ${label}`, class: { [side ?? 'whole']: true, point: from === to, now: from <= position && position <= to },
      style: { left: share(Math.max(0, from - left)), width: from === to ? null : share(to - Math.max(from, left)) },
    }, to - from > width / 40 && label));
  }

  /** @param {string} key @param {import('../../core/dom.js').Child} name @param {import('../../core/dom.js').Child} content */
  const lane = (key, name, content) => h('div.lane', { key }, h('div.name', null, name), h('div.spans', {
    onclick: (/** @type {MouseEvent} */ event) => {
      const box = /** @type {Element} */ (event.currentTarget).getBoundingClientRect();
      return seek(left + (width * (event.clientX - box.left)) / box.width);
    },
  }, content));

  const all = [...history.lanes];
  const shown = all.length > MAX_LANES ? all.filter(([, { spans }]) => spans.some(inView)).slice(0, MAX_LANES) : all;
  return h('div.lanes', { style: { '--position': share(position - left) } },
    lane('ruler', '', ticks.map((time) => h('time', { style: { left: share(time - left) } }, timeOfDay(time)))),
    lane('notes', h('span.dim', null, t('Messages and events', '消息与事件')), draw(history.notes)),
    shown.map(([key, { name, spans }]) => lane(key, [
      h('strong.clip', { title: name }, name), h('span.clip.talker', null, spans.find((span) => span.from <= position && position <= span.to)?.label),
    ], draw(spans))));
}
