// Whatever can be called or written to, in one shape.

import { directionName, directory, lineName, nameOf, radioState, stationOf, trainName } from '../core/directory.js';
import { t } from '../core/language.js';

/**
 * @typedef {object} Contact
 * @property {string} key
 * @property {'train' | 'radio' | 'group' | 'desk'} kind
 * @property {string} name
 * @property {string} detail
 * @property {number[]} lines
 * @property {number} number zero if it has none
 * @property {Partial<pb.Target>} target
 * @property {pb.Train} [train]
 */

/** @param {Contact['kind']} kind @param {number} number @param {string} name @param {number[]} lines @param {string} [detail] @returns {Contact} */
export const numbered = (kind, number, name, lines, detail) =>
  ({ key: String(number), kind, name: nameOf(number, name), detail: detail ? `${number} · ${detail}` : String(number), lines, number, target: { number } });

/** @param {pb.Radio} radio */
export const radioContact = (radio) => numbered('radio', radio.number, radio.name, radio.line ? [radio.line] : [], radioState(radio));

/** @param {import('../core/directory.js').Talkgroup} group */
export const groupContact = ({ number, name, lines }) => numbered('group', number, name, lines);

/** @param {pb.Desk} desk */
export const deskContact = ({ number, name, user }) => numbered('desk', number, name, [], user);

/** For a party to a call or a message. @param {number} number @param {string} name @param {number} line */
export const partyContact = (number, name, line) => numbered(line || !directory.desks.has(number) ? 'radio' : 'desk', number, name, line ? [line] : []);

/** @param {pb.Train} train @returns {Contact} */
export const trainContact = (train) => ({
  key: `train ${train.line} ${train.key}`,
  kind: 'train',
  name: trainName(train),
  detail: `${directionName(train.direction)} · ${stationOf(train)}`,
  lines: [train.line],
  number: train.frontRadio,
  target: train.unit ? { unit: train.unit, line: train.line } : { serviceNumber: train.serviceNumber, line: train.line },
  train,
});

/** @returns {[pb.TrainSet, string][]} */
export const trainSets = () => [
  ['TRAIN_SET_UP', t('Up trains', '上行列车')],
  ['TRAIN_SET_DOWN', t('Down trains', '下行列车')],
  ['TRAIN_SET_ALL', t('All trains', '全部列车')],
];

/** @param {number} line @param {pb.TrainSet} trains @param {string} name @returns {Contact} */
export const trainsContact = (line, trains, name) =>
  ({ key: `${trains} ${line}`, kind: 'group', name, detail: lineName(line), lines: [line], number: 0, target: { trains, line } });
