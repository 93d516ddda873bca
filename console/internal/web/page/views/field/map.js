// Teams, tracks and emergencies over the stations. A click on the ground marks a place for the next order.

import { directory, lineName, nameOf } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { attempt } from '../../core/notices.js';
import { state } from '../../core/state.js';
import { since } from '../../core/time.js';
import { whoIsInTrouble } from '../../shell/emergency.js';
import { button, empty, lineBadge, lineColour } from '../../widgets/controls.js';
import { drawLayer, loadLayer } from './layer.js';
import { HEIGHT, placeText, Projection, WIDTH } from './projection.js';
import { presenceOf, showTerminal } from './terminal.js';

/** @typedef {import('./projection.js').Point} Point */

const MAX_MARKS = 31;
const MAX_SHOWN = 500;
const DRAG_FROM = 4;
// Wider than this, in metres, the stations' names would cover each other.
const NAMED_WITHIN = 30_000;

const projection = new Projection();
let following = true;
/** @type {{point: Point, from: number[], moved: boolean} | null} */
let drag = null;

/** @type {Point[]} */
export const marks = [];

/** @param {Point} point */
export function lookAt(point) {
  following = false;
  projection.fit([point]);
}

/** @param {MouseEvent} event */
function pointOf({ clientX, clientY, currentTarget }) {
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(/** @type {SVGSVGElement} */ (currentTarget).getScreenCTM()?.inverse());
  return [x, y];
}

const handlers = {
  onpointerdown: (/** @type {PointerEvent} */ event) => (drag = { point: projection.toWorld(pointOf(event)), from: pointOf(event), moved: false }),
  onpointermove(/** @type {PointerEvent} */ event) {
    if (!drag || event.buttons === 0) return;
    const at = pointOf(event);
    drag.moved ||= Math.hypot(at[0] - drag.from[0], at[1] - drag.from[1]) > DRAG_FROM;
    if (drag.moved) [following] = [false, projection.pin(drag.point, at)];
  },
  onclick(/** @type {MouseEvent} */ event) {
    const onTerminal = /** @type {Element} */ (event.target).closest('.terminal');
    if (drag && !drag.moved && !onTerminal && marks.length < MAX_MARKS) marks.push(drag.point);
    drag = null;
  },
  onwheel: (/** @type {WheelEvent} */ event) => (event.preventDefault(), zoom(event.deltaY > 0 ? 1.3 : 1 / 1.3, pointOf(event))),
};

/** @param {number} factor @param {number[]} [at] */
function zoom(factor, at) {
  following = false;
  projection.zoom(factor, at);
}

/** @returns {import('../../core/dom.js').Child} */
export function fieldMap() {
  const emergencies = [...state.emergencies.values()].filter((emergency) => emergency.place);
  const inTrouble = new Set(emergencies.map((emergency) => emergency.from));
  const rank = (/** @type {pb.Terminal} */ terminal) => (inTrouble.has(terminal.number) ? 0 : terminal.state === 'RADIO_STATE_ON' ? 1 : 2);
  const terminals = [...state.terminals.values()].sort((a, b) => rank(a) - rank(b) || a.number - b.number).slice(0, MAX_SHOWN);
  const tasks = [...state.tasks.values()].filter((task) => task.teams.some((team) => team.stage !== 'back'));
  const stations = [...directory.stations.values()].flat().flatMap((station) => station.place ?? []);
  const field = [...terminals.map((terminal) => terminal.fix?.place), ...emergencies.map((e) => e.place), ...tasks.flatMap((task) => task.places)].flatMap((place) => place ?? []);
  if (following) projection.fit(field.length > 0 ? field : stations);
  return h('div.split', { ref: (/** @type {Element} */ _, /** @type {boolean} */ created) => created && attempt(loadLayer) },
    h('div.teams', null, terminals.length === 0 && empty(t('No terminal is known.', '没有现场终端。')), terminals.map((terminal) => row(terminal, inTrouble))),
    h('div.map', null,
      h('svg', { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, 'aria-label': t('Map', '地图'), ...handlers },
        drawLayer(projection), drawStations(),
        tasks.map((task) => task.places.map((place, i) => symbol('g.goal', `${task.id} ${i}`, place, {}, h('path', { d: 'M0 0v-22l14 5-14 5' }), i === 0 && label(task.name || task.number, -14, 18)))),
        terminals.map(({ number, line, track }) => h('path.trail', { key: number, style: lineColour(line), d: projection.path(track.flatMap((fix) => fix.place ?? [])) })),
        emergencies.map((e) => symbol('g.trouble', e.id, e.place, { class: { alerting: !e.acknowledgeTime } }, h('circle', { r: 20 }), label(e.text || whoIsInTrouble(e), -24, 8))),
        terminals.map((terminal) => symbol('g.terminal', terminal.number, terminal.fix?.place, {
          style: lineColour(terminal.line), class: { absent: terminal.state !== 'RADIO_STATE_ON' }, onclick: () => drag?.moved || showTerminal(terminal.number),
        }, h('circle', { r: 7 }), label(nameOf(terminal.number, terminal.name), 4))),
        h('path.route', { d: projection.path(marks) }),
        marks.map((mark, i) => symbol('g.mark', i, mark, {}, h('path', { d: 'M-6 -6l12 12M-6 6l12 -12' }), label(String(i + 1), 4))),
        scaleBar()),
      h('div.buttons', null,
        marks.length > 0 && button(t(`Clear ${marks.length} mark(s)`, `清除 ${marks.length} 个标记`), () => marks.splice(0), { icon: 'close' }),
        button(t('Follow the teams', '跟随队伍'), () => (following = !following), { pressed: following }),
        button(t('Whole network', '全线网'), () => ([following] = [false, projection.fit([...stations, ...field])])),
        button(t('Zoom out', '缩小'), () => zoom(2), { icon: 'minus', bare: true }), button(t('Zoom in', '放大'), () => zoom(0.5), { icon: 'plus', bare: true }))));
}

/** @param {pb.Terminal} terminal @param {Set<number>} inTrouble */
const row = (terminal, inTrouble) => h('button.item', { key: terminal.number, class: { urgent: inTrouble.has(terminal.number) }, onclick: () => showTerminal(terminal.number) },
  lineBadge(terminal.line),
  h('div', { title: lineName(terminal.line) },
    h('strong.clip', null, nameOf(terminal.number, terminal.name)),
    h('p.dim.clip', null, presenceOf(terminal)),
    terminal.fix?.place && h('p.dim.clip', null, placeText(terminal.fix.place), t(` · ${since(terminal.fix.time)} ago`, ` · ${since(terminal.fix.time)} 前`))));

/** @param {string} text @param {number} y */
const label = (text, y, x = 11) => h('text', { x, y }, text.length > 40 ? `${text.slice(0, 39)}…` : text);

/**
 * @param {string} tag @param {string | number} key @param {Point | null | undefined} place
 * @param {import('../../core/dom.js').Props} props @param {import('../../core/dom.js').Child[]} children
 */
const symbol = (tag, key, place, props, ...children) => place && h(tag, { key, transform: `translate(${projection.toMap(place)})`, ...props }, children);

function drawStations() {
  const named = new Set();
  return [...directory.stations].map(([line, stations]) => h('g.stations', { key: line, style: lineColour(line) },
    h('path', { d: projection.path(stations.flatMap((station) => station.place ?? [])) }),
    stations.map(({ number, name, place }) =>
      symbol('g', number, place, {}, h('circle', { r: 4 }), projection.width < NAMED_WITHIN && !named.has(name) && named.add(name) && label(name, 19, 4)))));
}

function scaleBar() {
  const power = 10 ** Math.floor(Math.log10(projection.width / 5));
  const metres = power * ([5, 2].find((step) => step * power <= projection.width / 5) ?? 1);
  return h('g.scale', { transform: `translate(20 ${HEIGHT - 20})` },
    h('path', { d: `M0 -5v5h${(metres * WIDTH) / projection.width}v-5` }), label(metres < 1000 ? `${metres} m` : `${metres / 1000} km`, -8, 4));
}
