// Teams, tracks, emergencies and alarms on the map. A click on the ground marks a place for the next order.

import { lineName, nameOf } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { describe } from '../../core/reasons.js';
import { state } from '../../core/state.js';
import { since } from '../../core/time.js';
import { whoIsInTrouble } from '../../shell/emergency.js';
import { button, empty, lineBadge, lineColour } from '../../widgets/controls.js';
import { Pane } from './pane.js';
import { placeText } from './projection.js';
import { alarmsOf, presenceOf, showTerminal } from './terminal.js';

/**
 * @typedef {import('./projection.js').Point} Point
 * @typedef {{title: string, places: Point[], ring: Point[]}} Figure
 */

const MAX_MARKS = 31;
const MAX_SHOWN = 500;

export const pane = new Pane();
/** @type {Point[]} */
export const marks = [];
/** The places and the area of one order or report. @type {Figure | null} */
let figure = null;
let drawing = false;

/** @param {Figure} shown */
export function drawFigure(shown) {
  figure = shown;
  pane.lookAt([...shown.places, ...shown.ring]);
}

/** @returns {import('../../core/dom.js').Child} */
export function fieldMap() {
  const emergencies = [...state.emergencies.values()].filter((emergency) => emergency.place);
  const inTrouble = new Set([...state.emergencies.values()].map((emergency) => emergency.from));
  const alarmed = alarmsOf();
  const rank = (/** @type {pb.Terminal} */ terminal) => [inTrouble.has(terminal.number), alarmed(terminal).length > 0, terminal.state === 'RADIO_STATE_ON', true].indexOf(true);
  const terminals = [...state.terminals.values()].map((terminal) => ({ terminal, order: rank(terminal) }))
    .sort((a, b) => a.order - b.order || a.terminal.number - b.terminal.number).slice(0, MAX_SHOWN).map(({ terminal }) => terminal);
  const tasks = [...state.tasks.values()].filter((task) => task.teams.some((team) => team.stage !== 'back'));
  const field = [...terminals.map((terminal) => terminal.fix?.place), ...emergencies.map((e) => e.place), ...tasks.flatMap((task) => task.places)].flatMap((place) => place ?? []);

  const draw = () => {
    const alerts = emergencies.map(drawEmergency);
    const teams = terminals.map((terminal) => drawTerminal(terminal, alarmed(terminal)));
    return [
      figure && drawShown(figure),
      tasks.map((task) => task.places.map((place, i) => pane.flag(`${task.id} ${i}`, place, i === 0 ? task.name || task.number : ''))),
      terminals.map(({ number, line, track }) => h('path.trail', { key: number, style: lineColour(line), d: pane.path(track.flatMap((fix) => fix.place ?? [])) })),
      alerts, teams,
      h('path.route', { d: pane.path(marks) }),
      marks.map((mark, i) => pane.symbol('g.mark', i, mark, {}, h('path', { d: 'M-6 -6l12 12M-6 6l12 -12' }), pane.label(mark, String(i + 1)))),
    ];
  };
  return h('div.split', null,
    h('div.teams', null, terminals.length === 0 && empty(t('No terminal is known.', '没有现场终端。')),
      terminals.map((terminal) => row(terminal, inTrouble.has(terminal.number), alarmed(terminal)))),
    pane.render(field, draw, {
      onGround: (point) => (drawing = true, marks.length < MAX_MARKS && marks.push(point)),
      still: drawing && marks.length > 0, // the ground must not move under a route that is being drawn
      buttons: [
        figure && button(t('Hide the message', '隐藏报文'), () => (figure = null), { icon: 'close' }),
        marks.length > 0 && button(t(`Clear ${marks.length} mark(s)`, `清除 ${marks.length} 个标记`), () => marks.splice(0), { icon: 'close' }),
      ],
    }));
}

/** @param {pb.Alarm[]} alarms */
const alarmText = (alarms) => alarms.map(({ condition }) => describe(condition.split(':')[0])).join(' · ');

/** @param {pb.Terminal} terminal @param {boolean} urgent @param {pb.Alarm[]} alarms */
const row = (terminal, urgent, alarms) => h('button.item', { key: terminal.number, class: { urgent, waiting: !urgent && alarms.length > 0 }, onclick: () => showTerminal(terminal.number) },
  lineBadge(terminal.line),
  h('div', { title: lineName(terminal.line) },
    h('strong.clip', null, nameOf(terminal.number, terminal.name)),
    alarms.length > 0 && h('p.warning', null, alarmText(alarms)),
    h('p.dim.clip', null, presenceOf(terminal)),
    terminal.fix?.place && h('p.dim.clip', null, placeText(terminal.fix.place), t(` · ${since(terminal.fix.time)} ago`, ` · ${since(terminal.fix.time)} 前`))));

/** A listed terminal has a label of its own. @param {pb.Emergency} e */
const drawEmergency = (e) => pane.symbol('g.trouble', e.id, e.place, { class: { alerting: !e.acknowledgeTime } },
  h('title', null, `${whoIsInTrouble(e)} ${e.text}`), h('circle', { r: 20 }), pane.label(e.place, e.unlistedAddress ? whoIsInTrouble(e) : e.text || t('EMERGENCY', '紧急呼叫'), { gap: 24 }));

/** @param {pb.Terminal} terminal @param {pb.Alarm[]} alarms */
const drawTerminal = ({ number, name, line, state: power, fix }, alarms) => pane.symbol('g.terminal', number, fix?.place,
  { style: lineColour(line), class: { absent: power !== 'RADIO_STATE_ON' }, onclick: () => pane.dragged || showTerminal(number) },
  alarms.length > 0 && h('path.alarmed', { d: 'M0 -17l15 26h-30z' }, h('title', null, alarmText(alarms))),
  h('circle', { r: 7 }), pane.label(fix?.place, nameOf(number, name), { gap: alarms.length > 0 ? 16 : 11 }));

/** @param {Figure} shown */
const drawShown = ({ title, places, ring }) => h('g.figure', null,
  ring.length > 0 && h('path.area', { d: `${pane.path(ring)}Z` }), h('path', { d: pane.path(places) }),
  places.map((place, i) => pane.symbol('g', i, place, {}, h('circle', { r: 5 }))),
  pane.symbol('g', 'title', places[0] ?? ring[0], {}, pane.label(places[0] ?? ring[0], title)));
