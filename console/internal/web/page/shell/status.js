// What is always in view: the mode, the alerts, the connection and each line's links.

import { lineName, nameOf } from '../core/directory.js';
import { h } from '../core/dom.js';
import { listOf, t } from '../core/language.js';
import { explain } from '../core/notices.js';
import { logOut, session } from '../core/session.js';
import { alertingEmergencies, allLines, state, unacknowledgedAlarms } from '../core/state.js';
import { duration, MINUTE, ms, now, since, timeOfDay } from '../core/time.js';
import { connection } from '../core/watch.js';
import { mayMakeSound } from '../desk/tones.js';
import { button, lineBadge, spacer } from '../widgets/controls.js';
import { icon } from '../widgets/icons.js';
import { languageButton, showAccount } from './account.js';
import { showIncidents } from './incidents.js';
import { searchBox } from './search.js';

// With more lines than this, the strip names only what is down.
const ROOMY_LINES = 4;
const EXPIRY_WARNING = 30 * MINUTE;

export const topBar = () => h('header.top', null,
  h('img.logo', { src: 'icon.svg', alt: 'Crossline' }),
  mode(),
  searchBox(),
  spacer(),
  tally('emergency', t('Emergencies', '紧急'), alertingEmergencies().length),
  tally('alarm', t('Alarms', '告警'), unacknowledgedAlarms().length),
  h('span.connection', { class: { down: !connection.live } },
    icon(connection.live ? 'check' : 'close'), connection.live ? t('Connected', '已连接') : t('Not connected', '未连接')),
  h('time.clock', null, timeOfDay(now())),
  h('button.button.quiet.account', { onclick: showAccount },
    icon('user'), h('span.clip', null, session.user?.name, h('span.dim', null, ` · ${session.desk ? nameOf(session.desk) : t('No desk', '无席位')}`))),
  languageButton());

function mode() {
  const open = [...state.incidents.values()];
  return h('button.mode', { onclick: () => showIncidents([]) }, open.length > 0
    ? [icon('bargeIn'), h('strong', null, t('INCIDENT', '应急模式')), h('span.clip', null, listOf(open.map(({ name }) => name))), h('span', null, since(open[0].openTime))]
    : [icon('eye'), h('strong', null, t('Normal', '正常模式')), session.monitorOnly && h('span.dim', null, t('monitoring only', '仅监听'))]);
}

/** @param {'emergency' | 'alarm'} kind @param {string} label @param {number} waiting */
const tally = (kind, label, waiting) =>
  h(`a.tally.${kind}`, { href: '#alerts', class: { raised: waiting }, title: label }, icon(kind), h('span.label', null, label), h('strong', null, waiting));

/** @param {string} name */
export const linkName = (name) => ({
  lsss: t('Data', '数据'), trunk: t('Voice', '语音'), phones: t('Phones', '电话'),
  beidou: t('Terminal', '终端'), mesh: t('Gateway', '网关'), narrowband: t('Modem', '调制解调器'),
})[name] ?? name;

/** @param {pb.Link} link */
export const linkState = ({ name, up }) =>
  h('span.link', { class: { down: !up } }, icon(up ? 'check' : 'close'), linkName(name), !up && t(' down', '中断'));

export function lineStrip() {
  const lines = allLines();
  const roomy = lines.length <= ROOMY_LINES;
  const covered = [...state.incidents.values()].flatMap((incident) => incident.lines);
  return h('a.strip', { href: '#alerts', 'aria-label': t('The lines’ links', '线路链路状态'), class: { roomy } }, lines.map(({ id, links }) => {
    const down = links.filter((link) => !link.up);
    return h('span.line-state', { key: id, class: { down: down.length } },
      lineBadge(id),
      roomy ? [h('span.name', null, lineName(id)), links.map(linkState)]
        : down.length === 0 ? h('span.link', null, icon('check'))
          : down.length === links.length ? h('span.link.down', null, icon('close'), t('Down', '中断')) : down.map(linkState),
      covered.includes(id) && h('span.covered', { title: t('In an incident', '处于应急事件中') }, icon('bargeIn')));
  }));
}

export function connectionBanner() {
  const { live, heardAt, refusal } = connection;
  if (live) {
    const left = ms(session.expireTime) - now();
    if (left < EXPIRY_WARNING && mayMakeSound()) {
      return h('div.banner', null, icon('clock'), t(`This login ends in ${duration(left)}. Log in again at a quiet moment.`, `本次登录将在 ${duration(left)} 后失效，请在空闲时重新登录。`), button(t('Log out', '退出登录'), logOut));
    }
    return !mayMakeSound() && h('div.banner', { role: 'alert' }, icon('mute'),
      t('The browser keeps this page silent until you click it. Click anywhere to hear calls and emergencies.', '浏览器要求先点击页面才能发声。请点击任意位置，以便听到呼叫和紧急告警。'));
  }
  const [at, age] = [timeOfDay(heardAt), duration(now() - heardAt)];
  const why = refusal && explain(refusal);
  return why && h('div.banner', { role: 'alert' }, icon('close'),
    h('strong', null, t('Not connected. Trying again…', '连接中断，正在重连…')),
    heardAt > 0 && t(`What you see is from ${at}, and ${age} old.`, `当前画面为 ${at} 的数据，已过时 ${age}。`),
    h('span', null, why.text, why.detail && ` (${why.detail})`));
}
