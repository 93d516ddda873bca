import { call } from '../core/api.js';
import { lineName } from '../core/directory.js';
import { h } from '../core/dom.js';
import { listOf, t } from '../core/language.js';
import { announce, warn } from '../core/notices.js';
import { hasRole, session } from '../core/session.js';
import { allLines, state } from '../core/state.js';
import { when } from '../core/time.js';
import { whyOffline } from '../desk/rights.js';
import { button, lineBadge, reason } from '../widgets/controls.js';
import { closeDialog, confirm, showDialog } from '../widgets/dialog.js';
import { actions, checkbox, field, fieldset, form } from '../widgets/form.js';

const whyNot = () => whyOffline() ??
  (hasRole('ROLE_SUPERVISOR') ? null : { text: t('Only a supervisor opens and closes incidents. Ask one.', '只有值班主任可以启动和结束应急事件，请联系值班主任。') });

/** @param {number[]} lines to offer for a new one */
export const showIncidents = (lines) => showDialog(() => t('Incidents', '应急事件'), () => [
  session.monitorOnly && h('p.dim', null, t(
    'On a normal day the centre only monitors. An incident lets it call, send, patch and regroup on the lines that it covers.',
    '正常情况下线网中心只监不控。启动应急事件后，可在所覆盖的线路上呼叫、发送消息、派接和动态重组。')),
  form(open,
    field(t('What has happened', '事件名称'), 'name', { required: true, maxlength: 64 }),
    fieldset(t('Lines', '覆盖线路'), allLines().map(({ id }) => checkbox([lineBadge(id), lineName(id)], 'line', lines.includes(id), id))),
    reason(whyNot()),
    actions(button(t('Open incident', '启动事件'), 'submit', { look: 'primary', icon: 'bargeIn', obstacle: whyNot() }))),
  [...state.incidents.values()].map((incident) => h('div.item', { key: incident.id },
    h('div', null, h('strong', null, incident.name), h('p.dim', null, `${when(incident.openTime)} · ${incident.openedBy}`)),
    h('span.badges', null, incident.lines.map(lineBadge)),
    button(t('Close incident', '结束事件'), () => askToClose(incident), { obstacle: whyNot() }))),
]);

/** @param {import('../widgets/form.js').FormValues} values */
async function open(values) {
  const lines = values.all('line').map(Number);
  if (lines.length === 0) return warn({ text: t('Choose at least one line.', '请至少选择一条线路。') });
  await call('IncidentService/OpenIncident', { name: values.text('name'), lines });
  closeDialog();
}

/** @param {pb.Incident} incident */
const askToClose = ({ id, name }) => confirm(
  t(`Close “${name}”?`, `结束“${name}”？`),
  t('Its patches and dynamic groups are undone, and the desks’ calls on its lines end.', '该事件的派接和动态重组将被撤销，各席位在相关线路上的呼叫将结束。'),
  t('Close incident', '结束事件'),
  async () => {
    const { notUndone } = await call('IncidentService/CloseIncident', { incidentId: id });
    if (notUndone.length === 0) return announce(t('The incident is closed.', '应急事件已结束。'));
    warn({ text: t('Closed, but these radios are still regrouped. The server keeps trying.', '事件已结束，但以下电台尚未退出重组，服务器将继续尝试。'), detail: listOf(notUndone.map((r) => r.radio)) });
  });
