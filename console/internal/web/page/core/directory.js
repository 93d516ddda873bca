// What things are called. Radios are too many to hold, so the server searches those.

import { call } from './api.js';
import { t } from './language.js';
import { state } from './state.js';

export const directory = {
  groups: /** @type {Map<number, pb.Group>} */ (new Map()),
  /** By line, in the up direction. */
  stations: /** @type {Map<number, pb.Station[]>} */ (new Map()),
  desks: /** @type {Map<number, pb.Desk>} */ (new Map()),
  presets: /** @type {pb.ListPresetsResponse} */ ({ templates: [], statuses: [] }),
};

export async function refreshDirectory() {
  const [{ groups }, { stations }, { desks }, presets] = await Promise.all([
    call('DirectoryService/ListGroups', {}),
    call('DirectoryService/ListStations', {}),
    call('NetworkService/ListDesks', {}),
    call('MessageService/ListPresets', {}),
  ]);
  directory.groups = new Map(groups.map((group) => [group.number, group]));
  directory.stations = Map.groupBy(stations, (station) => station.line);
  directory.desks = new Map(desks.map((desk) => [desk.number, desk]));
  directory.presets = presets;
}

/**
 * A group of the directory, a patch or a dynamic group.
 * @typedef {{number: number, name: string, lines: number[], kind: 'group' | 'patch' | 'dynamic', folder?: string}} Talkgroup
 */

/** @param {number} number @returns {Talkgroup | undefined} */
export function talkgroup(number) {
  const group = directory.groups.get(number);
  if (group) return { number, name: group.name || String(number), lines: group.lines.map((l) => l.line), kind: 'group', folder: group.folder };
  const made = state.patches.get(number) ?? state.dynamicGroups.get(number);
  return made && { number, name: made.name || String(number), lines: made.lines, kind: 'groups' in made ? 'patch' : 'dynamic' };
}

export const allTalkgroups = () =>
  [...state.patches.keys(), ...state.dynamicGroups.keys(), ...directory.groups.keys()].flatMap((number) => talkgroup(number) ?? []);

/** @param {number} number @param {string} [given] the name that came with it */
export const nameOf = (number, given) =>
  given || talkgroup(number)?.name || directory.desks.get(number)?.name || (number ? String(number) : t('Unknown radio', '未知电台'));

/** @param {number} id */
export const lineName = (id) => state.lines.get(id)?.name || t(`Line ${id}`, `${id}号线`);

/** @param {pb.Train} train */
export const trainName = ({ serviceNumber, unit }) =>
  [serviceNumber && t(`Service ${serviceNumber}`, `${serviceNumber}次`), unit && t(`Unit ${unit}`, `${unit}车`)].filter(Boolean).join(' · ');

/** @param {pb.Train} train */
export const stationOf = (train) => train.stationName || t(`Station ${train.station}`, `车站 ${train.station}`);

/** @param {pb.Direction} direction */
export const directionName = (direction) => ({
  DIRECTION_UNSPECIFIED: t('Not reported', '未上报'),
  DIRECTION_DEPOT_OR_UNDEFINED: t('Depot', '车辆段'),
  DIRECTION_UP: t('Up', '上行'),
  DIRECTION_DOWN: t('Down', '下行'),
  DIRECTION_MAIN_LINE: t('Main line', '正线'),
  DIRECTION_YARD: t('Yard', '停车场'),
})[direction];

/** @param {pb.Radio} radio */
export function radioState({ state: power, stale }) {
  const known = power === 'RADIO_STATE_ON' ? t('On', '开机') : power === 'RADIO_STATE_OFF' ? t('Off', '关机') : t('State unknown', '状态未知');
  return stale ? `${known} (${t('stale', '已过时')})` : known;
}

/** @param {string} text */
const fold = (text) => text.normalize('NFKC').toLowerCase();

/** Returns a test of whether some fields hold every word of a query. @param {string} query */
export function matcher(query) {
  const words = fold(query).split(/\s+/).filter(Boolean);
  return (/** @type {(string | number)[]} */ ...fields) => {
    const text = words.length > 0 ? fold(fields.join(' ')) : '';
    return words.every((word) => text.includes(word));
  };
}
