// What lies behind the status bar: emergencies in hand, alarms, and the lines' links.

import { call } from '../core/api.js';
import { lineName } from '../core/directory.js';
import { h } from '../core/dom.js';
import { t } from '../core/language.js';
import { describe } from '../core/reasons.js';
import { alertingEmergencies, allLines, state, unacknowledgedAlarms } from '../core/state.js';
import { when } from '../core/time.js';
import { whyOffline } from '../desk/rights.js';
import { emergencyButtons, whereIs, whoIsInTrouble } from '../shell/emergency.js';
import { linkState } from '../shell/status.js';
import { button, empty, lineBadge } from '../widgets/controls.js';
import { icon } from '../widgets/icons.js';

const MAX_SHOWN = 100;

/** @type {import('./index.js').View} */
export const alerts = {
  id: 'alerts',
  title: () => t('Alerts', '告警'),
  icon: 'alarm',
  waiting: () => alertingEmergencies().length + unacknowledgedAlarms().length,
  render: () => h('div.sheet', null,
    section(t('Emergencies', '紧急呼叫'), waitingFirst(state.emergencies).map(emergencyRow), t('No emergency is in hand.', '当前没有紧急呼叫。')),
    section(t('Alarms', '系统告警'), waitingFirst(state.alarms).map(alarmRow), t('No alarms.', '当前没有告警。')),
    section(t('Links', '线路链路'), allLines().map(lineRow), t('There are no lines.', '没有线路。'))),
};

/** @template {{acknowledgeTime: string | null}} T @param {Map<string, T>} all */
const waitingFirst = (all) => [...all.values()].sort((a, b) => Number(Boolean(a.acknowledgeTime)) - Number(Boolean(b.acknowledgeTime))).slice(0, MAX_SHOWN);

/** @param {string} title @param {import('../core/dom.js').Child[]} rows @param {string} none */
const section = (title, rows, none) => h('section', null, h('h2', null, title), rows.length > 0 ? rows : empty(none));

/** @param {pb.Emergency | pb.Alarm} alert */
const acknowledgement = ({ acknowledgeTime, acknowledgedBy }) =>
  acknowledgeTime && h('span.dim', null, t(`Acknowledged by ${acknowledgedBy}, ${when(acknowledgeTime)}`, `${acknowledgedBy} 于 ${when(acknowledgeTime)} 确认`));

/** @param {pb.Emergency} emergency */
const emergencyRow = (emergency) => h('div.item', { key: emergency.id, class: { urgent: !emergency.acknowledgeTime } },
  icon('emergency'), h('time', null, when(emergency.raiseTime)),
  h('div', null, h('strong', null, whoIsInTrouble(emergency)), h('p.dim', null, whereIs(emergency))),
  acknowledgement(emergency), emergencyButtons(emergency));

/** @param {pb.Severity} severity */
export const severityName = (severity) => ({
  SEVERITY_UNSPECIFIED: '', SEVERITY_WARNING: t('Warning', '警告'), SEVERITY_MINOR: t('Minor', '次要'), SEVERITY_MAJOR: t('Major', '重要'), SEVERITY_CRITICAL: t('Critical', '严重'),
})[severity];

/** Mildest first. @returns {[pb.Severity, string][]} */
export const severities = () =>
  /** @type {const} */ (['SEVERITY_WARNING', 'SEVERITY_MINOR', 'SEVERITY_MAJOR', 'SEVERITY_CRITICAL']).map((severity) => [severity, severityName(severity)]);

/** @param {pb.Alarm} alarm */
const alarmRow = (alarm) => h('div.item', { key: alarm.id, class: { waiting: !alarm.acknowledgeTime } },
  icon('alarm'), h('time', null, when(alarm.raiseTime)),
  h('div', null, h('strong', null, describe(alarm.condition.split(':')[0])), h('p.detail', null, alarm.text)),
  alarm.line > 0 && lineBadge(alarm.line),
  h('span.tag', null, alarm.clearTime ? t('Cleared', '已恢复') : severityName(alarm.severity)),
  acknowledgement(alarm),
  button(alarm.acknowledgeTime ? t('Clear', '清除') : t('Acknowledge', '确认'),
    () => call('AlarmService/AcknowledgeAlarm', { alarmId: alarm.id, clear: Boolean(alarm.acknowledgeTime) }), { obstacle: whyOffline() }));

/** @param {pb.Line} line */
const lineRow = ({ id, links, channels, channelsInUse }) => h('div.item.links', { key: id, class: { waiting: links.some((link) => !link.up) } },
  h('strong', null, lineBadge(id), ' ', lineName(id)),
  links.map((link) => h('div', null, linkState(link), link.changeTime && h('span.dim', null, t(` since ${when(link.changeTime)}`, ` 自 ${when(link.changeTime)}`)), h('p.detail', null, link.detail))),
  h('span.dim', null, channels > 0 && t(`${channelsInUse} of ${channels} channels in use`, `信道占用 ${channelsInUse}/${channels}`)));
