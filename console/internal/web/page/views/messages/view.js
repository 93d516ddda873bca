import { call } from '../../core/api.js';
import { lineName, matcher, nameOf } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { attempt } from '../../core/notices.js';
import { redraw } from '../../core/redraw.js';
import { hasRole, session } from '../../core/session.js';
import { state } from '../../core/state.js';
import { pause, when } from '../../core/time.js';
import { connection } from '../../core/watch.js';
import { showContact } from '../../shell/contact.js';
import { button, count, empty, filterBox, lineBadge, spacer, tabs, toolbar } from '../../widgets/controls.js';
import { icon } from '../../widgets/icons.js';
import { Windowed } from '../../widgets/windowed.js';
import { composer } from './composer.js';
import { conversations, isToDesks, isUnread, keyOf } from './conversations.js';

const MAX_SHOWN = 200;
const READ_PACE_MS = 100;

/** @typedef {import('./conversations.js').Conversation} Conversation */

const list = new Windowed(4.2);
let everything = false;
let filter = '';
let openKey = '';
/** Those that the server has been told were read. @type {WeakSet<pb.Message>} */
const reported = new WeakSet();
let reporting = false;

/** @param {pb.Message} message */
export function openConversation(message) {
  openKey = keyOf(message);
  location.hash = messages.id;
}

/** @type {import('../index.js').View} */
export const messages = {
  id: 'messages',
  title: () => t('Messages', '消息'),
  icon: 'message',
  allowed: () => hasRole('ROLE_DISPATCHER', 'ROLE_AUDITOR'),
  waiting: () => [...state.messages.values()].filter(isUnread).length,
  render() {
    const all = conversations();
    const matches = matcher(filter);
    const shown = all.filter((c) => (everything || c.messages.some((m) => m.line === 0 || isToDesks(m))) && (!filter || matches(c.name, c.key, ...c.messages.map((m) => m.text))));
    const open = all.find(({ key }) => key === openKey);
    return [
      toolbar(
        tabs([[false, t('With the desks', '席位往来')], [true, t('All traffic', '全部消息')]], everything, (chosen) => (everything = chosen)),
        filterBox(t('Filter messages', '筛选消息'), filter, (text) => (filter = text)), spacer(),
        button(t('New message', '新消息'), () => document.getElementById('search')?.focus(), { icon: 'plus' })),
      h('div.split', null,
        h('div.conversations', null, shown.length > 0 ? list.render(shown, summary) : empty(t('No messages.', '没有消息。'))),
        open ? thread(open) : empty(t('Choose a conversation, or find somebody in the search box.', '请选择会话，或在搜索框中查找联系对象。'))),
    ];
  },
};

/** @param {Conversation} conversation */
function summary({ key, name, messages: all }) {
  const last = all[all.length - 1];
  const unread = all.filter(isUnread).length;
  return h('button.conversation', { key, 'aria-pressed': key === openKey, class: { unread }, onclick: () => (openKey = key) },
    h('strong.clip', null, name), h('time.dim', null, when(last.createTime)), h('span.clip.dim', null, last.text), count(unread));
}

/** One at a time and slowly, so that the key is never delayed or refused because of them. @param {pb.Message[]} seen */
async function markRead(seen) {
  const next = seen.find((message) => isUnread(message) && !reported.has(message));
  if (!next || reporting || !connection.live || !document.hasFocus()) return;
  reporting = true;
  reported.add(next);
  await attempt(() => call('MessageService/MarkRead', { messageId: next.id }));
  await pause(READ_PACE_MS);
  reporting = false;
  redraw();
}

/** @param {Conversation} conversation */
function thread({ key, name, contact, messages: all }) {
  const shown = all.slice(-MAX_SHOWN);
  return h('section.thread', { key, ref: () => markRead(all) },
    h('header', null, h('h2.clip', null, name), contact?.lines.slice(0, 6).map(lineBadge), h('span.dim', null, contact?.number), spacer(),
      contact && button(t('Call', '呼叫'), () => showContact(contact), { icon: 'call' })),
    // The column is reversed, which keeps it scrolled to the newest.
    h('div.bubbles', { role: 'log', tabindex: 0 }, h('div', null, shown.map(bubble))),
    contact && session.desk > 0 && composer(contact, () => {}, true));
}

/** @param {pb.DeliveryState} step @returns {[import('../../widgets/icons.js').Icon, string]} */
const delivery = (step) => /** @type {Record<pb.DeliveryState, [import('../../widgets/icons.js').Icon, string]>} */ ({
  DELIVERY_STATE_UNSPECIFIED: ['clock', ''],
  DELIVERY_STATE_FAILED: ['close', t('Failed', '发送失败')],
  DELIVERY_STATE_EXPIRED: ['close', t('Expired', '已过期')],
  DELIVERY_STATE_HELD: ['clock', t('Waiting on the server', '服务器暂存')],
  DELIVERY_STATE_SENT: ['clock', t('Sent', '已发出')],
  DELIVERY_STATE_ACCEPTED: ['check', t('Taken by the line', '线路已接收')],
  DELIVERY_STATE_DELIVERED: ['check', t('Delivered', '已送达')],
  DELIVERY_STATE_READ: ['checks', t('Read', '已读')],
})[step];

/** @param {pb.Message} message */
function bubble(message) {
  const { id, from, fromName, line, text, status, createTime, deliveries } = message;
  const inbound = isToDesks(message) && from !== session.desk;
  return h('div.bubble', { key: id, class: { own: line === 0 && !inbound } },
    h('p.dim', null, `${nameOf(from, fromName)} · ${when(createTime)}`),
    h('p.text', null, status !== undefined && h('span.tag', null, t(`Status ${status}`, `状态码 ${status}`)), text),
    !inbound && deliveries.map((d) => {
      const [mark, word] = delivery(d.state);
      const failed = mark === 'close';
      return h('p.delivery', { class: { failed } }, icon(mark), deliveries.length > 1 && `${d.line ? lineName(d.line) : nameOf(d.desk)}: `, word, failed && h('span.detail', null, d.detail));
    }));
}
