// The card from which anything is called, broadcast to or written to.

import { lineName, talkgroup } from '../core/directory.js';
import { h } from '../core/dom.js';
import { listOf, t } from '../core/language.js';
import { state } from '../core/state.js';
import { when } from '../core/time.js';
import { placeCall } from '../desk/calls.js';
import { trainContact } from '../desk/contacts.js';
import { whyNotHear, whyNotReach } from '../desk/rights.js';
import { select } from '../desk/selection.js';
import { composer } from '../views/messages/composer.js';
import { openConversation } from '../views/messages/view.js';
import { button, reason } from '../widgets/controls.js';
import { closeDialog, showDialog } from '../widgets/dialog.js';
import { icon } from '../widgets/icons.js';

/** @typedef {import('../desk/contacts.js').Contact} Contact */

/** @param {Contact} chosen */
export function showContact(chosen) {
  // A train moves on while its card is open.
  const present = () => {
    const train = chosen.train && state.trains.get(chosen.train.line)?.get(chosen.train.key);
    return train ? trainContact(train) : chosen;
  };
  showDialog(() => [icon(chosen.kind), present().name], () => card(present()));
}

/** @param {Contact} contact */
function card(contact) {
  const { kind, target, train, lines } = contact;
  const obstacle = whyNotReach(contact);
  const group = talkgroup(contact.number);
  const place = (/** @type {Parameters<typeof placeCall>[1]} */ manner) => () => placeCall(target, manner).then(closeDialog);
  return [
    h('dl.facts', null,
      lines.length > 0 && [h('dt', null, t('Line', '线路')), h('dd', null, listOf(lines.map(lineName)))],
      (train || contact.number > 0) && [h('dt', null, train ? t('Position', '位置') : t('Number', '号码')), h('dd', null, contact.detail)],
      train && [
        h('dt', null, t('Reported', '上报时间')), h('dd', { class: { warning: train.stale } }, when(train.updateTime), train.stale && ` · ${t('stale', '已过时')}`),
        h('dt', null, t('Cab radios', '车载电台')), h('dd', null, listOf([train.frontRadio, train.rearRadio].filter(Boolean)) || t('None in the directory', '通讯录中未登记')),
      ]),
    !(kind === 'radio' && state.lines.get(lines[0])?.voiceless) && h('div.ways', null,
      button(t('Call', '呼叫'), place({}), { icon: 'call', look: 'go', obstacle }),
      kind !== 'group' && button(t('Half duplex', '半双工呼叫'), place({ halfDuplex: true }), { icon: 'microphone', obstacle }),
      group && button(t('Select', '选择'), () => select(group.number, false).then(closeDialog), { icon: 'headset', obstacle: whyNotHear(group) }),
      button(t('Broadcast', '广播'), place({ broadcast: true }), { icon: 'broadcast', obstacle })),
    reason(obstacle),
    composer(contact, (sent) => {
      closeDialog();
      openConversation(sent[0]);
    }, false),
  ];
}
