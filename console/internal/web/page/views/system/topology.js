import { call } from '../../core/api.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { polling } from '../../core/poll.js';
import { icon } from '../../widgets/icons.js';
import { severityName } from '../alerts.js';
import { elements, loadElements, mayArrange, showElement, stateName } from './element.js';
import { layOut, MAX_LEVEL, NODE, ROW } from './layout.js';

const MARGIN = 40;
const DRAG_FROM = 5;

const keepLoaded = polling(loadElements);

/** @type {{id: string, from: [number, number], by: [number, number], moved: boolean} | null} */
let drag = null;

/** @param {number} tenths */
const rem = (tenths) => `${tenths / 10}rem`;

/** @param {PointerEvent} event @returns {[number, number]} */
function pointOf({ clientX, clientY }) {
  const tenth = parseFloat(getComputedStyle(document.documentElement).fontSize) / 10;
  return [clientX / tenth, clientY / tenth];
}

/** @returns {import('../../core/dom.js').Child} */
export function topology() {
  const places = layOut(elements);
  const least = (/** @type {'x' | 'y'} */ axis) => Math.min(0, ...[...places.values()].map((place) => place[axis]));
  const [left, top] = [MARGIN - least('x'), (ROW - NODE.height) / 2 - least('y')];
  const corners = new Map([...places].map(([id, { x, y, level }]) => {
    const [dx, dy] = drag?.id === id && drag.moved ? drag.by : [0, 0];
    return [id, [left + x + dx, top + level * ROW + y + dy]];
  }));
  const reach = (/** @type {number} */ axis) => Math.max(0, ...[...corners.values()].map((corner) => corner[axis]));
  const [width, height] = [reach(0) + NODE.width + MARGIN, reach(1) + 2 * ROW];
  return h('div.topology', { ref: keepLoaded }, h('div', { style: { 'min-width': rem(width), height: rem(height) } },
    Array.from({ length: Math.min(Math.floor(height / ROW), MAX_LEVEL + 1) }, (_, level) => h('div.level', { style: { height: rem(ROW) } }, level)),
    h('svg', { viewBox: `0 0 ${width} ${height}`, style: { width: rem(width) }, 'aria-hidden': true }, elements.map(({ id, state }) => {
      const [from, to] = [corners.get(places.get(id)?.parentId ?? ''), corners.get(id)];
      if (!from || !to) return null;
      const middle = NODE.width / 2;
      return h('path', { key: id, class: { down: state === 'ELEMENT_STATE_DOWN' }, d: `M${from[0] + middle} ${from[1] + NODE.height}V${to[1] - 16}H${to[0] + middle}V${to[1]}` });
    })),
    elements.map((element) => node(element, corners.get(element.id) ?? [0, 0]))));
}

/** @param {pb.Element} element @param {number[]} corner */
function node(element, [x, y]) {
  const { id, name, kind, state, alarmSeverity } = element;
  const alarm = severityName(alarmSeverity);
  return h('button.node', {
    key: id,
    title: mayArrange() ? t('Drag to arrange', '可拖动调整位置') : null,
    class: { up: state === 'ELEMENT_STATE_UP', down: state === 'ELEMENT_STATE_DOWN', troubled: alarm || state === 'ELEMENT_STATE_DEGRADED' },
    style: { left: rem(x), top: rem(y), width: rem(NODE.width), height: rem(NODE.height) },
    onpointerdown(/** @type {PointerEvent} */ event) {
      if (!mayArrange() || event.button !== 0) return;
      /** @type {Element} */ (event.currentTarget).setPointerCapture(event.pointerId);
      drag = { id, from: pointOf(event), by: [0, 0], moved: false };
    },
    onpointermove(/** @type {PointerEvent} */ event) {
      if (drag?.id !== id || event.buttons === 0) return;
      const [toX, toY] = pointOf(event);
      drag.by = [toX - drag.from[0], toY - drag.from[1]];
      drag.moved ||= Math.hypot(...drag.by) > DRAG_FROM;
    },
    onpointercancel: () => (drag = null),
    onclick: () => (drag?.moved ? drop(drag) : ((drag = null), showElement(id))),
  },
  h('strong.clip', null, name || id),
  h('span.clip', null, state !== 'ELEMENT_STATE_UNSPECIFIED' && icon(state === 'ELEMENT_STATE_UP' ? 'check' : 'emergency'), ' ', stateName(state) || kind,
    alarm && [' · ', icon('alarm'), alarm]));
}

/** Saves every element's place, so that the others do not close the gap. @param {NonNullable<typeof drag>} dropped */
async function drop({ id, by: [dx, dy] }) {
  const places = layOut(elements);
  const place = places.get(id);
  try {
    if (!place) return;
    place.level = Math.max(0, Math.min(MAX_LEVEL, place.level + Math.round((place.y + dy) / ROW)));
    [place.x, place.y] = [Math.round((place.x + dx) / 5) * 5 || 1, 0];
    await call('ElementService/ArrangeElements', { placements: Object.fromEntries(places) });
    await loadElements();
  } finally {
    drag = null;
  }
}
