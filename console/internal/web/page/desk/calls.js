// The desk's own calls, and its answer to an emergency.

import { call } from '../core/api.js';
import { nameOf, talkgroup } from '../core/directory.js';
import { listOf, t } from '../core/language.js';
import { warn, warnOfMissed } from '../core/notices.js';
import { describe } from '../core/reasons.js';
import { session } from '../core/session.js';
import { state } from '../core/state.js';
import { onEvent } from '../core/watch.js';
import { partyContact } from './contacts.js';
import { selection } from './selection.js';

const MAX_MISSED = 20;

/** Calls that rang here and that nobody answered, newest first. @type {pb.Call[]} */
export let missedCalls = [];

/** @param {pb.Call} missed */
export const forgetMissed = (missed) => (missedCalls = missedCalls.filter((other) => other.from !== missed.from));

/** @param {pb.Call} c */
export const ownPart = (c) => c.parties.find((party) => party.line === 0 && party.number === session.desk);

/** @param {pb.Call} c */
export const isRinging = (c) => Boolean(ownPart(c)?.dialled && !ownPart(c)?.answered && !ownPart(c)?.standing);

/** Those that the desk takes part in, and does not only monitor. */
export const ownCalls = () => [...state.calls.values()].filter((c) => {
  const part = ownPart(c);
  return part && (!part.standing || selection.calls.includes(c.id) || (c.broadcast && c.from === session.desk));
});

export const duplexCalls = () => ownCalls().filter((c) => !c.halfDuplex && c.state === 'CALL_STATE_ACTIVE');

/** Names the patches that any of some groups are in. @param {number[]} groups */
export const patchNames = (groups) =>
  listOf([...state.patches.values()].filter((patch) => patch.groups.some((group) => groups.includes(group))).map(({ number }) => nameOf(number)));

/** @param {pb.Call} c */
export function otherEnd(c) {
  if (c.groups.length > 1 && patchNames(c.groups)) return patchNames(c.groups);
  if (c.isGroup && !c.to) return c.toName || t('Several radios', '多个电台');
  return c.isGroup || c.from === session.desk ? nameOf(c.to, c.toName) : nameOf(c.from, c.fromName);
}

/** @param {pb.Call} c */
export const callerOf = (c) => partyContact(c.from, c.fromName, c.line);

/** @param {Partial<pb.Target>} target @param {{halfDuplex?: boolean, broadcast?: boolean}} [manner] */
export async function placeCall(target, manner) {
  const { calls, missed } = await call('CallService/PlaceCall', { targets: [target], ...manner });
  const keyed = calls.filter((c) => c.halfDuplex).map((c) => c.id);
  if (keyed.length > 0) selection.calls = keyed;
  warnOfMissed(missed);
}

/** @param {pb.Call} c */
export async function answer(c) {
  await call('CallService/AnswerCall', { callId: c.id });
  if (c.halfDuplex) selection.calls = [c.id];
}

/** @param {pb.Call} c */
export async function hangUp(c) {
  await call('CallService/EndCall', { callId: c.id });
  selection.calls = selection.calls.filter((id) => id !== c.id);
}

/** @param {pb.Emergency} emergency */
export const acknowledge = (emergency) => call('EmergencyService/AcknowledgeEmergency', { emergencyId: emergency.id });

/** Takes the call if it rings here, or else joins the group or calls the radio. @param {pb.Emergency} emergency */
export async function answerEmergency(emergency) {
  const carried = state.calls.get(emergency.callId);
  if (carried && isRinging(carried)) await answer(carried);
  else await placeCall({ number: talkgroup(emergency.to) ? emergency.to : emergency.from });
  await acknowledge(emergency);
}

onEvent(({ call: ended }) => {
  const before = ended?.state === 'CALL_STATE_ENDED' && state.calls.get(ended.id);
  if (!before) return;
  const wasOwn = ownCalls().includes(before);
  selection.calls = selection.calls.filter((id) => id !== ended.id);
  if (!wasOwn || ended.endReason === 'declined' && isRinging(before)) return;
  if (isRinging(before)) missedCalls = [ended, ...forgetMissed(ended)].slice(0, MAX_MISSED);
  else if (!['normal', 'cancelled'].includes(ended.endReason)) warn({ text: `${otherEnd(before)}: ${describe(ended.endReason)}` });
});
