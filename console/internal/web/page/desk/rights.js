// Says beforehand why the server would refuse something, and how to change that. The server still decides.

import { lineName, talkgroup } from '../core/directory.js';
import { listOf, t } from '../core/language.js';
import { hasRole, logOut, session } from '../core/session.js';
import { state } from '../core/state.js';
import { connection } from '../core/watch.js';
import { showIncidents } from '../shell/incidents.js';

/** @typedef {import('../core/notices.js').Explanation | null} Obstacle */

/** @param {string} right @returns {Obstacle} */
export const lacks = (right) => ({ text: t(`You may not ${right}. An administrator can allow it.`, `您无权${right}，请联系管理员授权。`) });

/** @returns {Obstacle} */
export const whyOffline = () =>
  connection.live ? null : { text: t('The page is not connected. It keeps trying by itself.', '页面未连接服务器，正在自动重连。') };

/** @returns {Obstacle} */
export const whyNotDispatch = () => whyOffline() ?? (hasRole('ROLE_DISPATCHER') ? null : lacks(t('work as a dispatcher', '执行调度操作')));

/** @returns {Obstacle} */
export const whyNoDesk = () => whyNotDispatch() ?? (session.desk ? null : {
  text: t('You are not at a desk. Log in again and take one.', '您未登录席位，请重新登录并选择席位。'),
  remedy: { label: t('Log out', '退出登录'), run: logOut },
});

/** @param {'hear' | 'command'} level @param {number[]} lines @param {number} group */
function inScope(level, lines, group) {
  const { see, hear, command } = session.user ?? {};
  const touches = (/** @type {pb.Scope | null | undefined} */ scope, /** @type {'some' | 'every'} */ quantity) =>
    !scope || scope.all || scope.groups.includes(group) || lines[quantity]((line) => scope.lines.includes(line));
  const hears = lines.length === 0 || (touches(see, 'some') && touches(hear, 'some'));
  return hears && (level === 'hear' || touches(command, 'every'));
}

/** @param {import('../core/directory.js').Talkgroup} group */
export const whyNotHear = ({ lines, number }) => whyNoDesk() ?? (inScope('hear', lines, number) ? null : lacks(t('hear this group', '监听该通话组')));

/** @param {number} number */
const inEmergency = (number) =>
  number !== 0 && [...state.emergencies.values()].some((e) => e.line && (e.from === number || (e.to === number && talkgroup(number))));

/**
 * @param {number[]} lines that the command acts on
 * @param {number} number of the radio or group, if there is one
 * @param {boolean} exempt from the need for an incident
 * @returns {Obstacle}
 */
export function whyNotCommand(lines, number = 0, exempt = false) {
  const urgent = inEmergency(number);
  const allowed = inScope('command', lines, number) || (urgent && hasRole('ROLE_SUPERVISOR'));
  return whyNoDesk() ?? (allowed ? null : lacks(t('command this line or group', '指挥该线路或通话组'))) ?? (urgent || exempt ? null : whyNoIncident(lines));
}

/** @param {number[]} lines @returns {Obstacle} */
export function whyNoIncident(lines) {
  const covered = [...state.incidents.values()].flatMap((incident) => incident.lines);
  const missing = lines.filter((line) => !covered.includes(line));
  if (!session.monitorOnly || (missing.length === 0 && (lines.length > 0 || covered.length > 0))) return null;
  const names = listOf(missing.map(lineName));
  const text = covered.length === 0
    ? t('Monitoring only: no incident is open.', '仅监听：当前未启动应急事件。')
    : t(`No open incident covers ${names}.`, `应急事件未覆盖${names}。`);
  return hasRole('ROLE_SUPERVISOR')
    ? { text, remedy: { label: t('Open an incident', '启动应急事件'), run: () => showIncidents(missing) } }
    : { text: text + t(' Ask a supervisor to open one.', '请值班主任启动。') };
}

/** A desk is on no line, and needs no incident. @param {import('./contacts.js').Contact} contact @param {boolean} exempt */
export const whyNotReach = ({ lines, number }, exempt = false) => whyNotCommand(lines, number, exempt || lines.length === 0);
