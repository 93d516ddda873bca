// The column beside every view: the queue of calls, what the desk hears, and the key.

import { nameOf, talkgroup } from '../core/directory.js';
import { audioElement, h, valueOf } from '../core/dom.js';
import { listOf, t } from '../core/language.js';
import { session } from '../core/session.js';
import { state } from '../core/state.js';
import { when } from '../core/time.js';
import { whyNoAudio } from '../desk/audio.js';
import { otherEnd, patchNames } from '../desk/calls.js';
import { burst, destination, whyNotTalk } from '../desk/key.js';
import { whyNoMicrophone } from '../desk/microphone.js';
import { heard, isRecalling, recall } from '../desk/recall.js';
import { whyNotDispatch, whyOffline } from '../desk/rights.js';
import { monitored, selection } from '../desk/selection.js';
import { button, empty, reason } from '../widgets/controls.js';
import { icon } from '../widgets/icons.js';
import { keyButton } from '../widgets/keybutton.js';
import { callQueue } from './callqueue.js';

const speaker = audioElement('speaker');
// The desk's volume cannot be turned to nothing and forgotten.
const MIN_VOLUME = 0.1;

export const deskPanel = () => session.desk > 0 && h('aside.desk', null, callQueue(), onAir(), keyPanel());

/** @param {import('../desk/recall.js').Source} source */
export const recallButton = (source) => button(t('Instant recall', '即时回放'), () => recall(source), {
  icon: isRecalling(source) ? 'pause' : 'recall', bare: true, look: 'quiet', pressed: isRecalling(source), obstacle: whyNotDispatch(),
});

export const talkingMark = () => h('span.bars', { role: 'img', 'aria-label': t('Talking', '正在讲话') }, h('i'), h('i'), h('i'));

function onAir() {
  const groups = monitored().length;
  // Rows keep their places, so that a button does not move from under the pointer.
  const rows = heard.toSorted((a, b) => a.call.to - b.call.to);
  return h('section.on-air', null,
    h('h2', null, t('Listening', '监听'), h('a.dim', { href: '#talkgroups' }, t(`Groups: ${groups}`, `${groups} 个通话组`))),
    h('div.list', null,
      rows.length === 0 && empty(groups ? t('Nobody has talked yet.', '暂无人讲话。') : h('a', { href: '#talkgroups' }, t('Choose groups to monitor', '选择要监听的通话组'))),
      rows.map(({ call, talker }) => {
        const live = state.calls.get(call.id)?.talker?.startTime === talker.startTime;
        return h('div.burst', { key: call.to, class: { live } },
          live ? talkingMark() : icon(selection.muted.includes(call.to) ? 'mute' : 'headset'),
          h('div', null, h('strong.clip', null, otherEnd(call)), h('span.clip', null, !live && `${when(talker.startTime)} `, nameOf(talker.number, talker.name))),
          recallButton(talkgroup(call.to) ? { group: call.to } : { callId: call.id }));
      })));
}

function keyPanel() {
  const to = destination();
  const shown = burst?.to ?? to;
  const names = [...shown.groups.map((number) => nameOf(number)), ...shown.callIds.flatMap((id) => state.calls.get(id) ?? []).map(otherEnd)];
  const label = !burst ? t('Hold to talk', '按住讲话') : burst.floors.length > 0 ? t('ON AIR', '正在发射') : t('Asking…', '申请话权…');
  const patches = patchNames(shown.groups);
  const equipment = whyOffline() ?? whyNoAudio() ?? whyNoMicrophone();
  const obstacle = whyNotTalk(to);
  return h('section.key-panel', null,
    equipment && h('div.trouble', { role: 'status' }, reason(equipment)),
    names.length > 0 && obstacle?.text !== equipment?.text && reason(obstacle),
    h('div.destination', null,
      h('span.dim', null, names.length > 1 ? t(`Talk to ${names.length} at once`, `同时对 ${names.length} 个对象讲话`) : t('Talk to', '讲话对象')),
      names.length > 0 ? h('strong', null, listOf(names)) : h('a', { href: '#talkgroups' }, t('Select a talkgroup', '请选择通话组')),
      patches && h('span.warning.clip', null, icon('patch'), t(` Also heard in ${patches}`, ` 已派接至 ${patches}`))),
    h('div.keys', { class: { talking: burst?.floors.length } },
      keyButton(to, false, t('Hold to talk', '按住讲话'), icon('microphone'), h('strong', null, label), h('kbd', null, t('Space', '空格'))),
      keyButton(to, true, t('Hold to barge in', '按住强插'), icon('bargeIn'), t('Barge in', '强插'))),
    h('label.volume', null, icon('sound'), h('input', {
      type: 'range', min: MIN_VOLUME, max: 1, step: 0.05, 'aria-label': t('Desk volume', '席位音量'), '.value': speaker.volume,
      oninput: (/** @type {Event} */ event) => (speaker.volume = Number(valueOf(event))),
    })));
}
