// Plays a history, fetching its audio a stretch at a time.

import { collect } from '../../core/api.js';
import { audioElement } from '../../core/dom.js';
import { attempt } from '../../core/notices.js';
import { redraw } from '../../core/redraw.js';
import { alertingEmergencies } from '../../core/state.js';
import { SECOND } from '../../core/time.js';
import { load, start, wavOf } from '../../desk/wav.js';

const STRETCH = 30 * SECOND;
// Skipping leaves this much silence on each side of speech.
const MARGIN = 300;
const TICK_MS = 100;

const element = audioElement('replay');

export class Player {
  playing = false;
  speed = 1;
  skipsSilence = true;
  #history;
  /** The stretch that the element holds, or -1 while one is being fetched. */
  #loaded = -1;
  #seeks = 0;
  #ticker = 0;
  /** This stretch and the next. @type {Map<number, Promise<Blob>>} */
  #stretches = new Map();

  /** @param {import('./history.js').History} history */
  constructor(history) {
    this.#history = history;
    this.position = history.from;
  }

  play() {
    const known = alertingEmergencies().map(({ id }) => id);
    this.playing = true;
    this.#ticker = setInterval(() => {
      // The past must not talk over a new emergency, or play on out of sight.
      if (location.hash !== '#replay' || alertingEmergencies().some(({ id }) => !known.includes(id))) this.pause();
      else if (this.#loaded >= 0) this.#advance();
      redraw();
    }, TICK_MS);
    return this.seek(this.position < this.#history.to ? this.position : this.#history.from);
  }

  pause() {
    this.playing = false;
    clearInterval(this.#ticker);
    element.pause();
  }

  /** @param {number} speed */
  setSpeed(speed) {
    element.playbackRate = this.speed = speed;
  }

  /** @param {number} time */
  async seek(time) {
    const { from, to } = this.#history;
    const own = ++this.#seeks;
    this.position = Math.max(from, Math.min(to, time));
    if (this.position === to) this.pause();
    if (!this.playing) return;
    const index = Math.floor((this.position - from) / STRETCH);
    if (index !== this.#loaded) {
      element.pause();
      this.#loaded = -1;
      const wav = await this.#fetchAround(index).catch((error) => {
        this.#stretches.clear();
        this.pause();
        throw error;
      });
      if (own !== this.#seeks || !this.playing) return;
      load(element, wav);
      this.#loaded = index;
    }
    element.currentTime = (this.position - from - index * STRETCH) / SECOND;
    element.playbackRate = this.speed;
    await start(element);
  }

  #advance() {
    const { from, to, stops } = this.#history;
    const stretchStart = from + this.#loaded * STRETCH;
    this.position = element.ended ? stretchStart + STRETCH : stretchStart + element.currentTime * SECOND;
    const next = this.skipsSilence ? (stops.find((span) => span.to + MARGIN > this.position)?.from ?? to + MARGIN) - MARGIN : 0;
    if (next > this.position + MARGIN) attempt(() => this.seek(next));
    else if (element.ended) attempt(() => this.seek(this.position));
  }

  /** @param {number} index */
  #fetchAround(index) {
    const [wanted, next] = [index, index + 1].map((i) => this.#stretches.get(i) ?? this.#fetch(i));
    next.catch(() => {}); // it is reported when its turn comes
    this.#stretches = new Map([[index, wanted], [index + 1, next]]);
    return wanted;
  }

  /** @param {number} index */
  async #fetch(index) {
    const { filter, from, to, speech } = this.#history;
    const begin = from + index * STRETCH;
    const end = Math.max(begin + 1, Math.min(to, begin + STRETCH));
    // Each request is audited, so none is made for silence.
    const responses = !speech.some((span) => span.from < end && span.to > begin) ? []
      : await collect('RecordService/Replay', { filter, offset: `${(index * STRETCH) / SECOND}s`, length: `${STRETCH / SECOND}s` }, AbortSignal.timeout(STRETCH));
    return wavOf(responses.flatMap(({ piece }) => piece ?? []), begin, end);
  }
}
