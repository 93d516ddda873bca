import { lineName, nameOf } from '../../core/directory.js';
import { h, valueOf } from '../../core/dom.js';
import { listOf, t } from '../../core/language.js';
import { warn } from '../../core/notices.js';
import { describe } from '../../core/reasons.js';
import { state } from '../../core/state.js';
import { when } from '../../core/time.js';
import { groupContact } from '../../desk/contacts.js';
import { lastTalkers } from '../../desk/recall.js';
import { whyNotHear } from '../../desk/rights.js';
import { monitor, monitored, select, selection, setVolume, toggleMute, volumeOf } from '../../desk/selection.js';
import { showContact } from '../../shell/contact.js';
import { recallButton, talkingMark } from '../../shell/deskpanel.js';
import { button, lineBadge, spacer } from '../../widgets/controls.js';
import { icon } from '../../widgets/icons.js';
import { keyButton } from '../../widgets/keybutton.js';
import { askToUnpatch } from './patch.js';
import { regroupProgress, showRegroup } from './regroup.js';

const MAX_BADGES = 4;

/** @typedef {import('../../core/directory.js').Talkgroup} Talkgroup */

/** @param {Talkgroup} group @param {pb.Call | undefined} call @param {boolean} multiSelect */
export function tile(group, call, multiSelect) {
  const { number, name, lines } = group;
  const [listening, selected, muted] = [monitored(), selection.groups, selection.muted].map((list) => list.includes(number));
  const obstacle = whyNotHear(group);
  const unheard = obstacle ?? (listening ? null : { text: t('Monitor the group first.', '请先监听该通话组。') });
  const patched = group.kind === 'group' && (call?.groups.length ?? 0) > 1;
  return h('article.tile', { key: number, 'aria-label': name, class: { listening, selected, talking: call?.talker, urgent: call?.emergency } },
    h('button.face', {
      'aria-pressed': selected, title: obstacle?.text ?? name,
      onclick: (/** @type {MouseEvent} */ event) => (obstacle ? warn(obstacle) : select(number, multiSelect || event.ctrlKey || event.metaKey || event.shiftKey)),
    },
    h('strong.clip', null, name),
    h('span.about', null,
      lines.slice(0, MAX_BADGES).map(lineBadge), lines.length > MAX_BADGES && `+${lines.length - MAX_BADGES}`, h('span.dim', null, number), spacer(),
      patched && h('span.warning', { title: t('Patched', '已派接'), role: 'img' }, icon('patch')),
      call?.emergency ? h('span.tag.urgent', null, t('Emergency', '紧急')) : selected && h('span.tag.chosen', null, t('Selected', '已选择'))),
    activity(group, call, listening)),
    h('div.controls', null,
      button(t('Monitor', '监听'), () => monitor(number, !listening), { icon: 'headset', bare: true, look: 'quiet', pressed: listening, obstacle }),
      button(t('Mute', '静音'), () => toggleMute(number), { icon: muted ? 'mute' : 'sound', bare: true, look: 'quiet', pressed: muted, obstacle: unheard }),
      h('input', {
        type: 'range', min: 0.05, max: 1, step: 0.05, 'aria-label': t('Volume', '音量'), title: unheard?.text, disabled: Boolean(unheard), '.value': volumeOf(number),
        oninput: (/** @type {Event} */ event) => setVolume(number, Number(valueOf(event))),
      }),
      recallButton({ group: number }),
      button(t('Call, broadcast or write', '呼叫、广播或发消息'), () => showContact(groupContact(group)), { icon: 'more', bare: true, look: 'quiet' }),
      keyButton({ groups: [number], callIds: [] }, false, t('Hold to talk', '按住讲话'), icon('microphone'))),
    group.kind === 'patch' && h('div.made', null,
      h('span.clip', null, listOf(state.patches.get(number)?.groups.map((member) => nameOf(member)) ?? [])), button(t('Unpatch', '解除'), () => askToUnpatch(group))),
    group.kind === 'dynamic' && h('div.made', null, h('span.clip', null, regroupProgress(number)), button(t('Radios', '成员'), () => showRegroup(number))));
}

/** @param {Talkgroup} group @param {pb.Call | undefined} call @param {boolean} listening */
function activity({ number }, call, listening) {
  if (call?.talker) return h('span.activity.live', null, talkingMark(), h('span.clip', null, nameOf(call.talker.number, call.talker.name)));
  const missing = state.hearing.get(number)?.missing.filter((line) => line.reason) ?? [];
  if (missing.length > 0) {
    const lines = listOf(missing.map(({ line }) => lineName(line)));
    return h('span.activity.warning', { title: missing.map((m) => `${lineName(m.line)}: ${describe(m.reason)}`).join('\n') },
      icon('close'), h('span.clip', null, t(`Not heard on ${lines}`, `${lines}无法监听`)));
  }
  const last = lastTalkers.get(number);
  const quiet = listening ? t('Quiet', '空闲') : t('Not monitored', '未监听');
  return h('span.activity.dim', null, h('span.clip', null, last ? `${when(last.startTime)} ${nameOf(last.number, last.name)}` : quiet));
}
