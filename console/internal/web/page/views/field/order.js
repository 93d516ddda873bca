// The dialog that sends an order to BeiDou teams.

import { call } from '../../core/api.js';
import { nameOf } from '../../core/directory.js';
import { h, valueOf } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { announce, warn } from '../../core/notices.js';
import { allLines, state } from '../../core/state.js';
import { whyNotCommand } from '../../desk/rights.js';
import { button, spacer } from '../../widgets/controls.js';
import { closeDialog, showDialog } from '../../widgets/dialog.js';
import { actions, checkbox, choice, fieldset, form } from '../../widgets/form.js';
import { kindName, loadKinds, termsOf } from './kinds.js';
import { marks } from './map.js';
import { bodyOf, orderForms } from './orderforms.js';

const beidouLines = () => allLines().filter((line) => line.kind === 'beidou').map((line) => line.id);

/** @param {number[]} teams @param {boolean} answers a request @returns {import('../../desk/rights.js').Obstacle} */
export function whyNoOrder(teams = [], answers = false) {
  if (teams.length > 0) return whyNotCommand(teams.map((team) => state.terminals.get(team)?.line ?? 0), teams[0], answers);
  const obstacles = beidouLines().map((line) => whyNotCommand([line]));
  return obstacles.includes(null) ? null : obstacles[0];
}

/** @param {string} key of a form */
function titleOf(key) {
  const [kind, category] = key.split(' ');
  return [kindName(kind), termsOf('category').find(([name]) => name === category)?.[1]].filter(Boolean).join(': ');
}

/** Says what is now in the queue. @param {number} count */
export function queued(count) {
  closeDialog();
  announce(t(`${count} message(s) queued. The send queue shows when they go.`, `${count} 条报文已排队，预计发送时间见发送队列。`));
}

function chooseAll() {
  for (const box of document.querySelectorAll('.dialog [name=team]')) /** @type {HTMLInputElement} */ (box).checked = true;
}

/** @param {{kind: string, teams?: number[], task?: string, requestId?: string, radius?: number}} order */
export async function showOrder({ kind, teams = [], task = '', requestId = '', radius }) {
  await loadKinds();
  const terminals = [...state.terminals.values()].filter((terminal) => beidouLines().includes(terminal.line) && (!requestId || teams.includes(terminal.number)));

  /** @param {import('../../widgets/form.js').FormValues} values */
  async function send(values) {
    const chosen = terminals.filter((terminal) => values.all('team').includes(String(terminal.number)));
    if (chosen.length === 0) return warn({ text: t('Choose at least one team.', '请至少选择一支队伍。') });
    const cards = chosen.map((terminal) => Number(/\d+/.exec(terminal.address)));
    const { messages, missed } = await call('BeidouService/SendOrder', {
      terminals: chosen.map((terminal) => terminal.number), kind: kind.split(' ')[0], body: JSON.stringify(bodyOf(orderForms(cards)[kind], values)),
      taskNumber: kind === 'task' ? '' : task, requestId, urgent: values.has('urgent'),
    });
    marks.splice(0);
    queued(messages.length);
    for (const { who, detail } of missed) warn({ text: `${who}: ${detail}` });
  }

  showDialog(() => [titleOf(kind), task && h('span.dim', null, task)], () => form(send,
    h('div', { onchange: (/** @type {Event} */ event) => (kind = valueOf(event)) },
      choice(t('Order', '指令'), 'order', Object.keys(orderForms([])).map((key) => [key, titleOf(key)]), kind)),
    fieldset(t('Teams', '队伍'), terminals.map(({ number, name }) => checkbox(nameOf(number, name), 'team', teams.includes(number) || terminals.length === 1, number)),
      terminals.length > 2 && button(t('All', '全选'), chooseAll)),
    h('div.order', { key: kind }, orderForms([], radius)[kind].map((input) => input.draw())),
    actions(checkbox(t('Urgent', '加急'), 'urgent', false), spacer(), button(t('Send', '发送'), 'submit', { icon: 'send', look: 'primary' }))));
}
