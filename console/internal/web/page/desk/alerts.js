// Gets the attention of a dispatcher who is looking elsewhere: by sound, and in the tab's title.

import { t } from '../core/language.js';
import { alertingEmergencies, state } from '../core/state.js';
import { SECOND } from '../core/time.js';
import { connection, onEvent } from '../core/watch.js';
import { isUnread } from '../views/messages/conversations.js';
import { isRinging, ownCalls } from './calls.js';
import { playTone } from './tones.js';

const REPEAT = { emergency: 1.5 * SECOND, ring: 2.5 * SECOND, fault: 30 * SECOND };

let sounding = '';
let soundedAt = 0;

export function soundAlerts() {
  const alert = alertingEmergencies().length > 0 ? 'emergency'
    : !connection.live ? (connection.heardAt ? 'fault' : '')
      : ownCalls().some(isRinging) ? 'ring' : '';
  const titles = { emergency: t('EMERGENCY', '紧急呼叫'), ring: t('Incoming call', '来电'), fault: t('Not connected', '连接中断') };
  const title = alert ? `⚠ ${titles[alert]} · Crossline` : 'Crossline';
  if (document.title !== title) document.title = title;
  if (alert && (alert !== sounding || performance.now() - soundedAt >= REPEAT[alert]) && playTone(alert)) soundedAt = performance.now();
  sounding = alert;
}

let chimedAt = 0;

onEvent(({ message, alarm, line }) => {
  const known = message && state.messages.get(message.id);
  const linksUp = (/** @type {pb.Line | undefined} */ l) => l?.links.filter((link) => link.up).length ?? 0;
  const fault = (alarm && !state.alarms.has(alarm.id)) || (line && linksUp(line) < linksUp(state.lines.get(line.id)));
  const arrived = message && isUnread(message) && !(known && isUnread(known));
  if ((fault || arrived) && performance.now() - chimedAt > SECOND && playTone(fault ? 'fault' : 'message')) chimedAt = performance.now();
});
