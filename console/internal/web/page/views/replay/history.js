// A stretch of the past, sorted into what the timeline draws.

import { stream } from '../../core/api.js';
import { nameOf } from '../../core/directory.js';
import { t } from '../../core/language.js';
import { moveTrains } from '../../core/state.js';
import { ms, now } from '../../core/time.js';
import { kindName, loadKinds, stepName } from '../field/kinds.js';

const MAX_RECORDS = 100_000;

/**
 * @typedef {{from: number, to: number, label: string, talker?: number, side?: 'caller' | 'callee', kind: 'speech' | 'urgent' | 'gap' | 'message' | 'incident'}} Span
 * @typedef {{name: string, spans: Span[]}} Lane
 */

/** @param {pb.Record} record @param {pb.RecordedOrder} order */
function orderLabel({ from, to, text }, { kind, task, step }) {
  const team = to ? `→ ${nameOf(to.number, to.name)}` : nameOf(from?.number ?? 0, from?.name);
  return `${team}: ${[step ? stepName(step) : kindName(kind), task, text].filter(Boolean).join(' · ')}`;
}

export class History {
  /** One for each group, or pair of parties. @type {Map<string, Lane>} */
  lanes = new Map();
  /** Messages, emergencies and incidents, oldest first. @type {Span[]} */
  notes = [];
  /** Every burst, oldest first. @type {Span[]} */
  speech = [];
  /** There was more than the page can hold, and the rest is left out. */
  cut = false;

  /** @type {{at: number, change: pb.TrainChange}[]} */
  #moves = [];
  /** @type {import('../../core/state.js').State['trains']} */
  #trains = new Map();
  #applied = 0;
  /** @type {{at: number, number: number, name: string, place: pb.Place}[]} */
  #fixes = [];

  /** @param {Partial<pb.RecordFilter>} filter @param {number} from @param {number} to */
  constructor(filter, from, to) {
    this.filter = filter;
    this.from = from;
    this.to = Math.max(to, from + 1000);
  }

  async load() {
    await loadKinds();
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
  }

  /** @param {pb.Record} record */
  #add(record) {
    const { kind, text, lines, trains } = record;
    const at = ms(record.startTime);
    const [sender, receiver] = [record.from, record.to].map((party) => nameOf(party?.number ?? 0, party?.name));
    const note = (/** @type {Span['kind']} */ look, /** @type {string} */ label) => this.notes.push({ from: at, to: at, kind: look, label, talker: record.from?.number });
    if (record.speech) this.#addRecording(record, `${sender} ↔ ${receiver}`);
    else if (kind === 'message') note('message', `${sender} → ${receiver}: ${text}`);
    else if (record.order) note('message', orderLabel(record, record.order));
    else if (kind === 'location' && record.place) this.#fixes.push({ at, number: record.from?.number ?? 0, name: sender, place: record.place });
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

  /** Where each field terminal had last been seen at a time. @param {number} time */
  teamsAt = (time) => [...new Map(this.#fixes.filter((fix) => fix.at <= time).map((fix) => [fix.number, fix])).values()];

  /** The trains as they were at a time, by line. @param {number} time */
  trainsAt(time) {
    if (this.#applied > 0 && this.#moves[this.#applied - 1].at > Math.max(time, this.from + 1)) [this.#trains, this.#applied] = [new Map(), 0];
    for (; this.#moves[this.#applied]?.at <= Math.max(time, this.from + 1); this.#applied++) moveTrains(this.#trains, this.#moves[this.#applied].change);
    return this.#trains;
  }
}
