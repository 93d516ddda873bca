// Short notices about what a command did, or why it could not.

import { Refusal } from './api.js';
import { t } from './language.js';
import { describe } from './reasons.js';
import { redraw } from './redraw.js';

const MAX_NOTICES = 3;
const LIFE_MS = { done: 4000, problem: 12000 };

/**
 * @typedef {{label: string, run: () => unknown}} Remedy
 * @typedef {{text: string, detail?: string, remedy?: Remedy}} Explanation
 * @typedef {Explanation & {kind: 'done' | 'problem'}} Notice
 */

/** @type {Notice[]} */
export let notices = [];

/** @param {Notice} notice */
function add(notice) {
  notices = [...notices.filter((old) => old.text !== notice.text), notice].slice(-MAX_NOTICES);
  setTimeout(() => dismiss(notice), LIFE_MS[notice.kind]);
  redraw();
}

/** @param {Notice} notice */
export function dismiss(notice) {
  notices = notices.filter((other) => other !== notice);
  redraw();
}

/** @param {string} text */
export const announce = (text) => add({ kind: 'done', text });

/** @param {Explanation} explanation */
export const warn = (explanation) => add({ kind: 'problem', ...explanation });

/** @param {Refusal} refusal @returns {Explanation} */
export const explain = (refusal) => ({ text: describe(refusal.reason), detail: refusal.message });

/** Names those whom a command left out. @param {pb.Missed[]} missed */
export function warnOfMissed(missed) {
  if (missed.length === 0) return;
  warn({ text: t(`Not reached: ${missed.length}`, `${missed.length} 个对象未到达`), detail: missed.map((m) => `${m.who}: ${describe(m.reason)}`).join('\n') });
}

/** Runs an action, and shows its refusal. @param {() => unknown} action */
export async function attempt(action) {
  redraw();
  try {
    await action();
  } catch (error) {
    if (!(error instanceof Refusal)) reportError(error);
    else if (!error.abandoned) warn(explain(error));
  }
  redraw();
}
