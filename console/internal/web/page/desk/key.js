// Push to talk.

import { call, Refusal } from '../core/api.js';
import { lineName, talkgroup } from '../core/directory.js';
import { listOf, t } from '../core/language.js';
import { explain, warn, warnOfMissed } from '../core/notices.js';
import { redraw } from '../core/redraw.js';
import { session } from '../core/session.js';
import { state } from '../core/state.js';
import { pause } from '../core/time.js';
import { connection } from '../core/watch.js';
import { audioIsUp, setKeyed, whyNoAudio } from './audio.js';
import { whyNoMicrophone } from './microphone.js';
import { whyNoDesk, whyNotCommand } from './rights.js';
import { selection } from './selection.js';
import { playTone } from './tones.js';

// The last syllable is still in the sound card and the encoder when the key comes up.
const TAIL_MS = 250;

/**
 * @typedef {{groups: number[], callIds: string[]}} Destination
 * @typedef {object} Burst
 * @property {Destination} to
 * @property {boolean} bargeIn
 * @property {number} presses goes up when the key goes down or up, so it is odd while the key is down
 * @property {string[]} floors that were granted
 * @property {boolean} confirmed by an event
 * @property {Promise<void>} asked
 */

/** @type {Burst | null} */
export let burst = null;
/** A press must not overtake the release before it. @type {Promise<unknown>} */
let released = Promise.resolve();

/** @returns {Destination} */
export function destination() {
  const callIds = selection.calls.filter((id) => state.calls.has(id));
  return { callIds, groups: callIds.length > 0 ? [] : selection.groups };
}

/** A multi-select goes ahead if any of its groups can be talked in. @param {Destination} to */
export function whyNotTalk({ groups, callIds }) {
  const refusals = groups.map((number) => whyNotCommand(talkgroup(number)?.lines ?? [], number));
  const nowhere = groups.length + callIds.length === 0 ? { text: t('Select a talkgroup to talk in.', '请先选择要讲话的通话组。') } : null;
  return whyNoDesk() ?? nowhere ?? (refusals.every(Boolean) ? refusals[0] : null) ?? whyNoAudio() ?? whyNoMicrophone();
}

/** @param {Destination} to @param {boolean} bargeIn */
export function press(to, bargeIn) {
  if (burst) {
    if (burst.presses % 2 === 1) return;
    if (JSON.stringify(burst.to) === JSON.stringify(to) && burst.bargeIn === bargeIn) burst.presses++;
    else playTone('denied');
    return;
  }
  const obstacle = whyNotTalk(to);
  if (obstacle) return deny(obstacle);
  // The server keeps what is said from now on until the floor is granted.
  setKeyed(true);
  burst = { to, bargeIn, presses: 1, floors: [], confirmed: false, asked: Promise.resolve() };
  burst.asked = ask(burst);
  redraw();
}

/** @param {Burst} own */
async function ask(own) {
  await released;
  try {
    const { floors, missed } = await call('CallService/RequestFloor', { ...own.to, bargeIn: own.bargeIn });
    own.floors = floors.map((floor) => floor.callId);
    if (burst === own) playTone('granted');
    warnOfMissed(missed);
    const lines = listOf([...new Set(floors.flatMap((floor) => floor.unconfirmedLines))].map(lineName));
    if (lines) warn({ text: t(`A radio on ${lines} may still be talking, and not hear you.`, `${lines}的电台可能仍在发射，听不到您的讲话。`) });
  } catch (error) {
    finish(own);
    if (!(error instanceof Refusal)) throw error;
    deny(explain(error));
  }
  redraw();
}

/** @param {import('../core/notices.js').Explanation} why */
function deny(why) {
  playTone('denied');
  warn(why);
}

export async function release() {
  const own = burst;
  if (!own || own.presses % 2 === 0) return;
  const mark = ++own.presses;
  await own.asked;
  await pause(TAIL_MS);
  if (own.presses === mark) finish(own);
}

/** @param {Burst} own */
function finish(own) {
  if (burst !== own) return;
  burst = null;
  setKeyed(false);
  // If this does not arrive, the server releases the floor itself when the audio or the event stream ends.
  released = own.asked.then(() => call('CallService/ReleaseFloor', {})).catch(() => {});
  redraw();
}

/** Lets go of the key when the floor or a connection is lost. */
export function followFloor() {
  if (!burst) return;
  const holds = burst.floors.some((id) => state.calls.get(id)?.talker?.number === session.desk);
  burst.confirmed ||= holds;
  if (connection.live && audioIsUp() && (holds || !burst.confirmed)) return;
  finish(burst);
  deny({ text: t('You have been cut off, and are no longer heard.', '话权已中断，对方已听不到您的讲话。') });
}

addEventListener('blur', release);
addEventListener('pagehide', release);
document.addEventListener('visibilitychange', release);
