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

/** @param {pb.MessageKind | pb.Term} named */
const wordFor = (named) => (chinese ? named.chinese : named.english);

/** @param {string} name */
export function kindName(name) {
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
