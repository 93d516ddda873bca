// Recorded audio, as a file that an audio element can play at any speed without changing its pitch.

import { bytesOf } from '../core/api.js';
import { ms } from '../core/time.js';

const SAMPLES_IN_MS = 8;
const HEADER_BYTES = 44;

/** @param {pb.AudioPiece} piece */
export const samplesOf = (piece) => new Int16Array(bytesOf(piece.audio).buffer);

/** @param {pb.AudioPiece} piece */
export const endOf = (piece) => ms(piece.time) + Math.ceil(samplesOf(piece).length / SAMPLES_IN_MS);

/** Mixes pieces into the stretch between two times. @param {pb.AudioPiece[]} pieces @param {number} from @param {number} to */
export function wavOf(pieces, from, to) {
  const mix = new Int16Array(Math.ceil(to - from) * SAMPLES_IN_MS);
  for (const piece of pieces) {
    const start = Math.round((ms(piece.time) - from) * SAMPLES_IN_MS);
    samplesOf(piece).forEach((sample, i) => (mix[start + i] = Math.max(-32768, Math.min(32767, mix[start + i] + sample))));
  }
  const rate = 1000 * SAMPLES_IN_MS;
  const words = (/** @type {number[]} */ ...values) => Uint32Array.from(values);
  const pair = (/** @type {number} */ low, /** @type {number} */ high) => low | (high << 16);
  return new Blob([
    'RIFF', words(HEADER_BYTES - 8 + mix.byteLength), 'WAVE',
    'fmt ', words(16, pair(1, 1), rate, 2 * rate, pair(2, 16)), // PCM, mono, 16 bits
    'data', words(mix.byteLength), mix,
  ], { type: 'audio/wav' });
}

/** @param {HTMLAudioElement} element @param {Blob} wav */
export function load(element, wav) {
  const old = element.src;
  element.src = URL.createObjectURL(wav);
  URL.revokeObjectURL(old);
}

/** Being paused or given another file before it has started is no failure. @param {HTMLAudioElement} element */
export const start = (element) => element.play().catch((error) => error.name === 'AbortError' || reportError(error));
