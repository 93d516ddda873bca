// A stretch of the past, sorted into what the timeline draws.

import { stream } from '../../core/api.js';
import { nameOf } from '../../core/directory.js';
import { t } from '../../core/language.js';
import { moveTrains, state } from '../../core/state.js';
import { ms, now } from '../../core/time.js';
import { kindName, loadKinds } from '../field/kinds.js';
import { gistOf, shapeOf } from '../field/values.js';

const MAX_RECORDS = 100_000;
const MAX_TRACK = 200;
const ORDER_PAUSE_MS = 1500;

/**
 * @typedef {{from: number, to: number, label: string, talker?: number, side?: 'caller' | 'callee', kind: 'speech' | 'urgent' | 'gap' | 'message' | 'order' | 'incident'}} Span
 * @typedef {{name: string, spans: Span[]}} Lane
 */

/** @param {pb.Record} record @param {pb.RecordedFieldMessage} order */
export const orderText = ({ text }, { kind, taskNumber, body }) => [kindName(kind), taskNumber, gistOf(body, text)].filter(Boolean).join(' · ');

export class History {
  /** One for each group, or pair of parties. @type {Map<string, Lane>} */
  lanes = new Map();
  /** Messages, emergencies and incidents, oldest first. @type {Span[]} */
  notes = [];
  /** Every burst, oldest first. @type {Span[]} */
  speech = [];
  /** What skipping silence stops for: speech, and a moment for each order or report. Oldest first. @type {Span[]} */
  stops = [];
  /** There was more than the page can hold, and the rest is left out. */
  cut = false;

  /** @type {{at: number, change: pb.TrainChange}[]} */
  #moves = [];
  /** @type {import('../../core/state.js').State['trains']} */
  #trains = new Map();
  #applied = 0;
  /** By terminal, oldest first. @type {Map<number, {name: string, line: number, fixes: {at: number, place: pb.Place}[]}>} */
  #teams = new Map();
  /** @type {{at: number, team: number, task: string, step: string, name: string, places: import('../field/projection.js').Point[]}[]} */
  #steps = [];

  /** @param {Partial<pb.RecordFilter>} filter @param {number} from @param {number} to */
  constructor(filter, from, to) {
    this.filter = filter;
    this.from = from;
    this.to = Math.max(to, from + 1000);
  }

  async load() {
    await loadKinds();
    this.#placeTeams();
    let taken = 0;
    for await (const { records } of stream('RecordService/GetTimeline', { filter: this.filter })) {
      records.forEach((record) => this.#add(record));
      taken += records.length;
      this.cut = taken > MAX_RECORDS;
      if (this.cut) {
        this.to = ms(records.at(-1)?.startTime) || this.to;
        break;
      }
    }
    this.speech.sort((a, b) => a.from - b.from);
    const orders = this.notes.filter(({ kind }) => kind === 'order').map((note) => ({ ...note, to: note.from + ORDER_PAUSE_MS }));
    this.stops = [...this.speech, ...orders].sort((a, b) => a.from - b.from);
  }

  /** @param {pb.Record} record */
  #add(record) {
    const { kind, text, lines, trains } = record;
    const at = ms(record.startTime);
    const [sender, receiver] = [record.from, record.to].map((party) => nameOf(party?.number ?? 0, party?.name));
    const note = (/** @type {Span['kind']} */ look, /** @type {string} */ label) => this.notes.push({ from: at, to: at, kind: look, label, talker: record.from?.number });
    if (record.speech) this.#addRecording(record, `${sender} ↔ ${receiver}`);
    else if (kind === 'message') note('message', `${sender} → ${receiver}: ${text}`);
    else if (record.fieldMessage) {
      note('order', `${record.to ? `→ ${receiver}` : sender}: ${orderText(record, record.fieldMessage)}`);
      this.#addStep(at, (record.to ?? record.from)?.number ?? 0, record.fieldMessage);
    } else if (kind === 'location' && record.place) this.#addFix(record.from?.number ?? 0, sender, lines[0], at, record.place);
    else if (kind === 'emergency') note('urgent', [sender, text].filter(Boolean).join(': '));
    else if (kind === 'incident') note('incident', text);
    else if (kind === 'gap') note('gap', text);
    else if (kind === 'positions' || kind === 'movement') {
      this.#moves.push({ at, change: { line: lines[0], whole: kind === 'positions', trains, removedKeys: record.removedTrainKeys } });
    }
  }

  /** @param {pb.Record} record @param {string} parties */
  #addRecording(record, parties) {
    const laneOf = (/** @type {number} */ group) => {
      const key = group ? String(group) : parties;
      const lane = this.lanes.get(key) ?? { name: group ? nameOf(group, record.to?.number === group ? record.to.name : '') : parties, spans: [] };
      this.lanes.set(key, lane);
      return lane;
    };
    const between = (/** @type {pb.Burst | pb.Gap} */ { startTime, endTime }) => ({ from: ms(startTime), to: ms(endTime) || now() });
    for (const burst of record.bursts.filter(({ unheard }) => !unheard)) {
      const talker = burst.talker?.number ?? 0;
      /** @type {Span} */
      const span = { ...between(burst), talker, label: nameOf(talker, burst.talker?.name), kind: record.emergency ? 'urgent' : 'speech' };
      if (record.duplex) span.side = burst.callee ? 'callee' : 'caller';
      if (span.to < this.from || span.from > this.to) continue;
      laneOf(burst.group || record.groups[0]).spans.push(span);
      this.speech.push(span);
    }
    for (const gap of record.gaps) laneOf(record.groups[0]).spans.push({ ...between(gap), kind: 'gap', label: t('Audio lost', '录音缺失') });
  }

  /** Only moves are recorded, so a team that stood still starts from its live track, if that reaches back far enough. */
  #placeTeams() {
    const { ids, lines } = this.filter;
    for (const { number, name, line, track } of ids ? [] : state.terminals.values()) {
      const fix = track.findLast(({ time }) => ms(time) < this.from);
      if (fix?.place && (!lines?.length || lines.includes(line))) this.#addFix(number, nameOf(number, name), line, ms(fix.time), fix.place);
    }
  }

  /** @param {number} number @param {string} name @param {number} line @param {number} at @param {pb.Place} place */
  #addFix(number, name, line, at, place) {
    const team = this.#teams.get(number) ?? { name, line, fixes: [] };
    this.#teams.set(number, team);
    team.fixes.push({ at, place });
  }

  /** @param {number} at @param {number} team @param {pb.RecordedFieldMessage} order */
  #addStep(at, team, { taskNumber: task, step, body }) {
    if (step) this.#steps.push({ at, team, task, step, name: JSON.parse(body).name ?? '', places: shapeOf(body).places });
  }

  get hasTeams() {
    return this.#teams.size > 0;
  }

  get hasTasks() {
    return this.#steps.length > 0;
  }

  /** Where each field terminal had last been seen at a time, with its last step, and the tasks in hand. @param {number} time */
  fieldAt(time) {
    const steps = this.#steps.filter(({ at }) => at <= time);
    const last = new Map(steps.map((step) => [step.team, step]));
    const teams = [...this.#teams].flatMap(([number, { name, line, fixes }]) => {
      const end = fixes.findLastIndex(({ at }) => at <= time) + 1;
      const track = fixes.slice(Math.max(0, end - MAX_TRACK), end).map(({ place }) => place);
      return end > 0 ? [{ number, name, line, ...fixes[end - 1], track, step: last.get(number)?.step }] : [];
    });
    const inHand = new Set([...last.values()].filter(({ step }) => step !== 'back').map(({ task }) => task));
    const goals = [...inHand].map((task) => {
      const orders = steps.filter((step) => step.task === task && ['issue', 'change'].includes(step.step));
      return { task, name: orders[0]?.name || task, places: orders.at(-1)?.places ?? [] };
    });
    return { teams, goals };
  }

  /** The trains as they were at a time, by line. @param {number} time */
  trainsAt(time) {
    if (this.#applied > 0 && this.#moves[this.#applied - 1].at > Math.max(time, this.from + 1)) [this.#trains, this.#applied] = [new Map(), 0];
    for (; this.#moves[this.#applied]?.at <= Math.max(time, this.from + 1); this.#applied++) moveTrains(this.#trains, this.#moves[this.#applied].change);
    return this.#trains;
  }
}
