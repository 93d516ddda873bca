// What the BeiDou protocol calls its messages and codes. The server has the names in both languages.

import { call } from '../../core/api.js';
import { chinese, t } from '../../core/language.js';
import { attempt } from '../../core/notices.js';

/** @type {pb.ListKindsResponse} */
export const protocol = { kinds: [], vocabularies: [] };

export async function loadKinds() {
  if (protocol.kinds.length === 0) Object.assign(protocol, await call('BeidouService/ListKinds', {}));
}

/** A `ref` for whatever shows their names. @param {Element} _ @param {boolean} created */
export const needsKinds = (_, created) => created && attempt(loadKinds);

/** @param {pb.FieldMessageKind | pb.Term} named */
const wordFor = (named) => (chinese ? named.chinese : named.english);

/** @param {string} name */
export function kindName(name) {
  if (name === 'media_part') return t('File', '多媒体文件'); // the console sees only whole ones
  const kind = protocol.kinds.find((one) => one.name === name);
  return kind ? wordFor(kind) : name;
}

/** @param {string} vocabulary @returns {[string, string][]} */
export const termsOf = (vocabulary) =>
  protocol.vocabularies.find(({ name }) => name === vocabulary)?.terms.map((term) => [term.name, wordFor(term)]) ?? [];

/** @param {string} step */
export const stepName = (step) => /** @type {Record<string, string>} */ ({
  issue: t('Issued', '已下发'), assemble: t('Told to assemble', '集结指令'), depart: t('Told to depart', '出发指令'), change: t('Changed', '任务变更'),
  query: t('Asked for progress', '进展询问'), assembled: t('Assembled', '已集结'), departed: t('On the way', '已出发'), halted: t('Halted', '驻停'),
  arrived: t('Arrived', '已抵达'), progress: t('Progress', '进展报告'), reinforce: t('Asks for reinforcement', '请求增援'),
  finished: t('Finished', '已结束'), withdrawing: t('Withdrawing', '回撤中'), back: t('Back at base', '已归建'),
})[step] ?? step;

/** @param {pb.DeliveryState} state */
export const orderState = (state) => ({
  DELIVERY_STATE_UNSPECIFIED: '', DELIVERY_STATE_FAILED: t('Failed', '失败'), DELIVERY_STATE_EXPIRED: t('Given up', '已放弃'),
  DELIVERY_STATE_HELD: t('Queued', '排队中'), DELIVERY_STATE_SENT: t('Awaits its receipt', '等待回执'), DELIVERY_STATE_ACCEPTED: t('Transmitted, unconfirmed', '已发射，未确认'),
  DELIVERY_STATE_DELIVERED: t('Delivered', '已送达'), DELIVERY_STATE_READ: t('Delivered', '已送达'),
})[state];

/** @param {pb.DeliveryState} state */
export const hasFailed = (state) => state === 'DELIVERY_STATE_FAILED' || state === 'DELIVERY_STATE_EXPIRED';

/** @param {string} address */
export const addressName = (address) => (chinese ? address.replace(/^card /, '卡号 ').replace(/^node /, '节点 ') : address);

// The server's words for what became of an order. Any others stay in English.
const DETAILS = Object.entries({
  'the team accepts it': '队伍已接受', 'the team has done it': '队伍已完成', 'the team refused it': '队伍已拒绝', 'nobody answered': '无人答复',
  'the reply is right': '应答正确', 'the reply is WRONG': '应答错误', 'no reply came': '未收到应答',
  'a later order replaced it': '已被新指令取代', 'it was taken out of the queue': '已撤销', 'it waited too long': '排队超时',
  'no receipt came, though it may have arrived': '未收到回执，但可能已送达', ', though it was transmitted and may have arrived': '，但已发射，可能已送达',
  'transmitted, with no receipt asked for': '未要求回执',
});

/** @param {string} detail */
export const detailText = (detail) => (chinese ? DETAILS.reduce((text, [english, translated]) => text.replace(english, translated), detail) : detail);
