// Which groups the desk monitors, how loud each is, and where the key talks.

import { call } from '../core/api.js';
import { talkgroup } from '../core/directory.js';
import { session } from '../core/session.js';
import { state } from '../core/state.js';
import { connection } from '../core/watch.js';

// About 9 dB below the selected group.
const UNSELECTED_GAIN = 0.35;

export const selection = {
  groups: /** @type {number[]} */ ([]),
  /** Half-duplex calls that the desk has placed or answered. While there are any, the key talks in them. */
  calls: /** @type {string[]} */ ([]),
  volumes: /** @type {Record<number, number>} */ ({}),
  muted: /** @type {number[]} */ ([]),
};

const storageKey = () => `desk ${session.desk}`;
const save = () => localStorage.setItem(storageKey(), JSON.stringify({ ...selection, calls: [] }));

export function restoreSelection() {
  Object.assign(selection, JSON.parse(localStorage.getItem(storageKey()) ?? '{}'));
}

export const monitored = () => state.monitorLists.get(session.desk) ?? [];

/** The key must never talk in a group that the desk cannot hear. */
export function followSelection() {
  if (connection.live) selection.groups = selection.groups.filter((number) => monitored().includes(number) && talkgroup(number));
}

/** @param {number} number @param {boolean} on */
export async function monitor(number, on) {
  const { list } = await call('MonitorService/UpdateMonitorList', on ? { add: [number] } : { remove: [number] });
  state.monitorLists.set(session.desk, list?.groups ?? []);
}

/** @template T @param {T[]} list @param {T} item */
export const toggled = (list, item) => (list.includes(item) ? list.filter((other) => other !== item) : [...list, item]);

/** @param {number} number @param {boolean} alongside the others, as a multi-select */
export async function select(number, alongside) {
  if (!monitored().includes(number)) await monitor(number, true);
  selection.groups = alongside ? toggled(selection.groups, number) : [number];
  selection.calls = [];
  save();
}

export function deselect() {
  selection.groups = [];
  save();
}

/** @param {number} number */
export const volumeOf = (number) => selection.volumes[number] ?? 1;

/** @param {number} number @param {number} volume from 0 to 1 */
export function setVolume(number, volume) {
  selection.volumes[number] = volume;
  save();
}

/** @param {number} number */
export function toggleMute(number) {
  selection.muted = toggled(selection.muted, number);
  save();
}

/** The gains for the server's mixer. An emergency is heard in full, even in a muted group. */
export function gains() {
  /** @type {Record<number, number>} */
  const byGroup = {};
  const chosen = (/** @type {number} */ number) => selection.groups.length + selection.calls.length === 0 || selection.groups.includes(number);
  for (const number of monitored()) {
    byGroup[number] = selection.muted.includes(number) ? 0 : volumeOf(number) * (chosen(number) ? 1 : UNSELECTED_GAIN);
  }
  // A patched call is labelled with any of its groups, so they all get the loudest gain among them.
  for (const { id, groups, emergency } of state.calls.values()) {
    const own = groups.flatMap((number) => byGroup[number] ?? []);
    if (own.length === 0) continue;
    for (const number of groups) byGroup[number] = emergency || selection.calls.includes(id) ? 1 : Math.max(...own);
  }
  return byGroup;
}
