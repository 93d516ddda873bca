import { nameOf } from '../core/directory.js';
import { h } from '../core/dom.js';
import { listOf, t } from '../core/language.js';
import { describe } from '../core/reasons.js';
import { ms, since, when } from '../core/time.js';
import { answer, callerOf, forgetMissed, hangUp, isRinging, missedCalls, otherEnd, ownCalls } from '../desk/calls.js';
import { microphone } from '../desk/microphone.js';
import { whyNoDesk } from '../desk/rights.js';
import { selection } from '../desk/selection.js';
import { button, count, empty, lineBadge } from '../widgets/controls.js';
import { icon } from '../widgets/icons.js';
import { showContact } from './contact.js';

/** Emergencies come first, then priority, then whoever has waited longest. */
export function callQueue() {
  const calls = ownCalls().sort((a, b) => Number(b.emergency) - Number(a.emergency) || b.priority - a.priority || ms(a.startTime) - ms(b.startTime));
  return h('section.queue', null,
    h('h2', null, t('Calls', '呼叫'), count(calls.filter(isRinging).length)),
    h('div.list', null,
      calls.length + missedCalls.length === 0 && empty(t('No calls.', '当前无呼叫。')),
      calls.map(callCard),
      missedCalls.map((missed) => h('div.missed', { key: missed.id },
        h('div', null, h('strong.clip', null, otherEnd(missed)), h('span.warning', null, `${t('Missed', '未接来电')} ${when(missed.startTime)}`)),
        missed.from > 0 && button(t('Call back', '回呼'), () => showContact(callerOf(missed)), { icon: 'call', bare: true, look: 'quiet' }),
        button(t('Dismiss', '清除'), () => forgetMissed(missed), { icon: 'close', bare: true, look: 'quiet' })))));
}

/** @param {pb.Call} c */
function stage(c) {
  if (isRinging(c)) return t('Ringing', '来电');
  if (c.state !== 'CALL_STATE_ACTIVE') return t('Calling…', '正在呼叫…');
  return c.broadcast ? t('Broadcast', '广播') : c.isGroup ? t('Group call', '组呼') : c.halfDuplex ? t('Half duplex', '半双工') : t('In call', '通话中');
}

/** @param {pb.Call} c */
function callCard(c) {
  const ringing = isRinging(c);
  const obstacle = whyNoDesk();
  const lines = [...new Set(c.parties.map((party) => party.line).filter(Boolean))];
  const keyed = selection.calls.includes(c.id);
  return h('div.call', { key: c.id, class: { ringing, urgent: c.emergency } },
    h('div.title', null, icon(c.emergency ? 'emergency' : c.broadcast ? 'broadcast' : 'call'), h('strong.clip', null, otherEnd(c)), lines.slice(0, 4).map(lineBadge)),
    h('p', null, c.emergency && `${t('Emergency', '紧急')} · `, `${stage(c)} · ${since(c.answerTime ?? c.startTime)}`),
    c.talker && h('p.talker.clip', null, `${t('Talking', '正在讲话')}: ${nameOf(c.talker.number, c.talker.name)}`),
    c.unreached.length > 0 && h('p.warning', null, listOf(c.unreached.slice(0, 3).map((u) => `${u.number}: ${describe(u.reason || 'unreachable')}`)), c.unreached.length > 3 && '…'),
    h('div.buttons', null,
      ringing ? button(t('Answer', '接听'), () => answer(c), { icon: 'call', look: 'go', obstacle })
        : c.halfDuplex ? button(keyed ? t('On the key', '已选中') : t('Talk here', '在此讲话'), () => (selection.calls = [c.id]), { icon: 'microphone', pressed: keyed })
          : button(microphone.muted ? t('Muted', '已闭麦') : t('Mute', '闭麦'), () => (microphone.muted = !microphone.muted), { icon: 'microphone', pressed: microphone.muted }),
      button(ringing ? t('Decline', '拒接') : t('End', '挂断'), () => hangUp(c), { icon: 'hangUp', look: 'danger', obstacle })));
}
