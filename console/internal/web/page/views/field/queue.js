// The site's own BeiDou terminals, and what waits for them.

import { call } from '../../core/api.js';
import { nameOf } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { warn } from '../../core/notices.js';
import { polling } from '../../core/poll.js';
import { duration, ms, now, when } from '../../core/time.js';
import { whyNotDispatch } from '../../desk/rights.js';
import { lineBadge } from '../../widgets/controls.js';
import { confirm } from '../../widgets/dialog.js';
import { Table } from '../../widgets/table.js';
import { kindName, needsKinds } from './kinds.js';

const table = new Table();
/** @type {pb.ListSendQueueResponse} */
let present = { transmitters: [], queue: [] };
const load = async () => (present = await call('BeidouService/ListSendQueue', {}));
const keepLoaded = polling(load);

/** @param {pb.SendQueueEntry} entry */
const teamOf = ({ terminal, terminalName, card }) => (terminal ? nameOf(terminal, terminalName) : card ? t(`Card ${card}`, `卡号 ${card}`) : '');

/** @param {pb.SendQueueEntry} entry */
function expectation({ expectedTime, expireTime, attempts, parts }) {
  if (!expectedTime) return attempts > 0 ? t('Awaits its receipt', '等待回执') : t('No terminal is up', '没有可用的用户机');
  const text = `${when(expectedTime)} (${duration(ms(expectedTime) - now())})`;
  if (attempts > 0 && parts <= 1) return t(`Awaits its receipt; else again at ${when(expectedTime)}`, `等待回执，未收到则 ${when(expectedTime)} 重发`);
  return expireTime && ms(expectedTime) > ms(expireTime) ? h('span.warning', null, text, t(', too late', '，将超时')) : text;
}

/** @param {pb.SendQueueEntry} entry */
function askToCancel(entry) {
  const obstacle = whyNotDispatch();
  if (obstacle) return warn(obstacle);
  return confirm(`${teamOf(entry)}: ${kindName(entry.kind)}`,
    entry.attempts > 0 ? t('It has been transmitted, and may have arrived. It will not be repeated.', '该报文已发射，可能已经送达；撤销后不再重发。') : t('It will not be sent.', '撤销后该报文不会发送。'),
    t('Take it out of the queue', '撤销发送'), () => call('BeidouService/CancelSendQueueEntry', { line: entry.line, id: entry.id }).then(load));
}

/** @param {pb.Transmitter} transmitter */
const transmitterRow = ({ line, address, up, detail, card, interval, level, beams, signal }) => h('div.item', { key: `${line} ${address}`, class: { waiting: !up } },
  lineBadge(line),
  h('div', null, h('strong', null, address), h('p.detail', null, detail)),
  h('span.dim', null, [
    card > 0 && t(`Card ${card}`, `卡号 ${card}`),
    t(`Every ${parseFloat(interval ?? '0')} s`, `频度 ${parseFloat(interval ?? '0')} 秒`), t(`Level ${level}`, `等级 ${level}`),
    beams > 0 ? t(`${beams} beam(s), best ${signal} dB-Hz`, `${beams} 个波束，最强 ${signal} dB-Hz`) : t('No signal reported', '未上报信号'),
  ].filter(Boolean).join(' · ')),
  h('span.tag', { class: { warning: !up } }, up ? t('Up', '正常') : t('Down', '中断')));

/** @returns {import('../../core/dom.js').Child} */
export const sendQueue = () => [
  h('div.requests', { ref: (/** @type {Element} */ element, /** @type {boolean} */ created) => (needsKinds(element, created), keepLoaded()) }, present.transmitters.map(transmitterRow)),
  table.render(present.queue, [
    { title: t('Expected', '预计发送'), width: '2.4fr', value: (entry) => ms(entry.expectedTime), show: expectation },
    { title: t('Team', '队伍'), width: '1.3fr', value: teamOf },
    { title: t('Kind', '类型'), width: '1.3fr', value: (entry) => kindName(entry.kind), show: (entry) => [kindName(entry.kind), entry.urgent && h('span.tag.urgent', null, t('Urgent', '加急'))] },
    { title: t('Text', '内容'), width: '2fr', value: (entry) => entry.text },
    { title: t('Parts', '分包'), width: '0.5fr', value: (entry) => (entry.parts > 1 ? `${entry.partsDone}/${entry.parts}` : '') },
    { title: t('Tries', '已发次数'), width: '0.7fr', value: (entry) => entry.attempts },
  ], { key: (entry) => `${entry.line} ${entry.id}`, open: askToCancel, none: t('Nothing waits to be sent.', '没有待发送的报文。') }),
];
