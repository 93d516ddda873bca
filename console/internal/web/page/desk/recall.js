// Who has just spoken, and hearing that again.

import { collect, Refusal } from '../core/api.js';
import { audioElement } from '../core/dom.js';
import { t } from '../core/language.js';
import { warn } from '../core/notices.js';
import { redraw } from '../core/redraw.js';
import { state } from '../core/state.js';
import { ms } from '../core/time.js';
import { onEvent } from '../core/watch.js';
import { ownPart } from './calls.js';
import { endOf, load, start, wavOf } from './wav.js';

const MAX_HEARD = 30;

const player = audioElement('recall');
player.onpause = redraw;

/** The latest talker of each group. @type {Map<number, pb.Talker>} */
export const lastTalkers = new Map();

/** The latest burst of each group or call that the desk has heard, newest first. @type {{call: pb.Call, talker: pb.Talker}[]} */
export let heard = [];

onEvent(({ call }) => {
  const talker = call?.talker;
  if (!talker || talker.startTime === state.calls.get(call.id)?.talker?.startTime) return;
  for (const group of call.groups) lastTalkers.set(group, talker);
  if (ownPart(call)) heard = [{ call, talker }, ...heard.filter((old) => old.call.to !== call.to)].slice(0, MAX_HEARD);
});

/** @typedef {{group: number} | {callId: string}} Source */

let playing = '';

/** @param {Source} source */
export const isRecalling = (source) => !player.paused && playing === JSON.stringify(source);

/** Plays the last burst, or stops if it is playing. @param {Source} source */
export async function recall(source) {
  if (isRecalling(source)) return player.pause();
  const responses = await collect('RecordService/Recall', source).catch((error) => {
    if (error instanceof Refusal && error.reason === 'not_found') return [];
    throw error;
  });
  const pieces = responses.flatMap(({ piece }) => piece ?? []);
  if (pieces.length === 0) return warn({ text: t('Nothing was recorded here in the last ten minutes.', '最近十分钟内没有录音。') });
  playing = JSON.stringify(source);
  load(player, wavOf(pieces, ms(pieces[0].time), Math.max(...pieces.map(endOf))));
  await start(player);
}
