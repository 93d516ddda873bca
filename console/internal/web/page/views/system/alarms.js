// The search of every alarm that there has been.

import { call } from '../../core/api.js';
import { lineName } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { attempt } from '../../core/notices.js';
import { describe } from '../../core/reasons.js';
import { allLines } from '../../core/state.js';
import { ms, parseLocal, stampOf, when } from '../../core/time.js';
import { button, lineBadge } from '../../widgets/controls.js';
import { showDialog } from '../../widgets/dialog.js';
import { choice, field, form } from '../../widgets/form.js';
import { Table } from '../../widgets/table.js';
import { severities, severityName } from '../alerts.js';

const MAX_SHOWN = 5000;

const table = new Table();
/** @type {{filter: Partial<pb.ListAlarmsRequest>, alarms: pb.Alarm[], next: string}} */
let search = { filter: {}, alarms: [], next: '' };

/** A page can be empty while there is a next one. */
async function more() {
  const own = search;
  for (const had = own.alarms.length; own === search;) {
    const page = await call('AlarmService/ListAlarms', { ...own.filter, history: true, pageSize: 500, pageToken: own.next });
    own.alarms.push(...page.alarms);
    own.next = page.nextPageToken;
    if (!own.next || own.alarms.length > had) return;
  }
}

/** @param {Partial<pb.ListAlarmsRequest>} filter */
function begin(filter) {
  search = { filter, alarms: [], next: '' };
  return more();
}

/** @param {import('../../widgets/form.js').FormValues} values */
function submit(values) {
  const time = (/** @type {string} */ name) => (values.text(name) ? stampOf(parseLocal(values.text(name))) : null);
  return begin({
    startTime: time('from'), endTime: time('to'), line: values.number('line'), text: values.text('text'),
    minSeverity: /** @type {pb.Severity} */ (values.text('severity')),
  });
}

/** @param {pb.Alarm} alarm */
const titleOf = (alarm) => describe(alarm.condition.split(':')[0]);

/** @returns {import('../../core/dom.js').Child} */
export function alarmHistory() {
  /** @type {[number, string][]} */
  const lines = allLines().map(({ id }) => [id, lineName(id)]);
  return h('div.alarm-history', { ref: (/** @type {Element} */ _, /** @type {boolean} */ created) => created && attempt(() => begin({})) },
    form(submit,
      field(t('From', '开始'), 'from', { type: 'datetime-local' }), field(t('To', '结束'), 'to', { type: 'datetime-local' }),
      choice(t('At least', '最低级别'), 'severity', severities()), choice(t('Line', '线路'), 'line', [[0, t('All', '全部')], ...lines]),
      field(t('Text', '内容'), 'text'), button(t('Search', '查询'), 'submit', { icon: 'search', look: 'primary' }),
      search.next && button(t('Older', '更早'), more, { obstacle: search.alarms.length >= MAX_SHOWN ? { text: t('Narrow the search to see more.', '请缩小查询范围。') } : null })),
    table.render(search.alarms, [
      { title: t('Raised', '产生'), width: '10.5rem', value: (alarm) => ms(alarm.raiseTime), show: (alarm) => when(alarm.raiseTime) },
      { title: t('Cleared', '恢复'), width: '10.5rem', value: (alarm) => ms(alarm.clearTime), show: (alarm) => when(alarm.clearTime) },
      { title: t('Severity', '级别'), width: '5rem', value: (alarm) => severities().findIndex(([one]) => one === alarm.severity), show: (alarm) => severityName(alarm.severity) },
      { title: t('Alarm', '告警'), width: '3fr', value: titleOf, show: (alarm) => [alarm.line > 0 && lineBadge(alarm.line), titleOf(alarm), ' ', h('span.dim', null, alarm.text)] },
      { title: t('Acknowledged by', '确认人'), width: '1fr', value: (alarm) => alarm.acknowledgedBy },
    ], { key: (alarm) => alarm.id, open: (alarm) => showDialog(() => titleOf(alarm), () => h('p', null, alarm.text)), none: t('No alarm matches.', '没有匹配的告警。') }));
}
