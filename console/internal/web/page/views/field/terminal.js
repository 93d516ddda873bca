// The card of one field terminal.

import { lineName, nameOf } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { state } from '../../core/state.js';
import { since, when } from '../../core/time.js';
import { partyContact } from '../../desk/contacts.js';
import { showContact } from '../../shell/contact.js';
import { button } from '../../widgets/controls.js';
import { closeDialog, showDialog } from '../../widgets/dialog.js';
import { addressName } from './kinds.js';
import { showOrder, whyNoOrder } from './order.js';
import { placeText } from './projection.js';
import { showChallenge, showDestruction, showSendFile, whyNotDestroy } from './special.js';
import { showMap } from './view.js';

const CARD_ALARM = /^(?:heartbeat_missed|identity_failed|monitoring_alarm|terminal_fault):(\d+)$/;

/** Returns the function that gives a terminal's active alarms. They name its card. */
export function alarmsOf() {
  const byCard = Map.groupBy([...state.alarms.values()].filter((alarm) => !alarm.clearTime), ({ line, condition }) => `${line} card ${CARD_ALARM.exec(condition)?.[1]}`);
  return (/** @type {pb.Terminal} */ { line, address }) => byCard.get(`${line} ${address}`) ?? [];
}

/** @param {pb.Terminal} terminal */
export const presenceOf = ({ state: power, heardTime, battery }) => [
  power === 'RADIO_STATE_OFF' && t('Out of reach', '已失联'),
  heardTime ? t(`Heard ${since(heardTime)} ago`, `${since(heardTime)} 前有联系`) : t('Not heard yet', '尚无联系'),
  battery !== undefined && t(`Battery ${battery}%`, `电量 ${battery}%`),
].filter(Boolean).join(' · ');

/** @param {number} number */
export function showTerminal(number) {
  showDialog(() => nameOf(number, state.terminals.get(number)?.name), () => {
    const terminal = state.terminals.get(number);
    if (!terminal) return null;
    const { line, address, fix } = terminal;
    const place = fix?.place;
    const obstacle = whyNoOrder([number]);
    return [
      h('dl.facts', null,
        h('dt', null, t('Number', '号码')), h('dd', null, `${number} · ${lineName(line)} · ${addressName(address)}`),
        h('dt', null, t('State', '状态')), h('dd', null, presenceOf(terminal)),
        alarmsOf()(terminal).map((alarm) => [h('dt', null, t('Alarm', '告警')), h('dd.warning', null, alarm.text)]),
        place && [h('dt', null, t('Position', '位置')), h('dd', null, placeText(place), place.height !== undefined && `, ${Math.round(place.height)} m`, ` · ${when(fix.time)}`)]),
      h('div.ways', null,
        button(state.lines.get(line)?.voiceless ? t('Write', '发消息') : t('Call or write', '呼叫或发消息'), () => showContact(partyContact(number, terminal.name, line)), {
          icon: 'message', look: 'go',
        }),
        place && button(t('Find on the map', '在地图上定位'), () => (showMap(place), closeDialog()), { icon: 'place' })),
      state.lines.get(line)?.kind === 'beidou' && h('div.ways', null,
        button(t('Order', '下达指令'), () => showOrder({ kind: 'position_request', teams: [number] }), { obstacle }),
        button(t('Send a file', '发送文件'), () => showSendFile(number), { obstacle }),
        button(t('Challenge', '身份验证'), () => showChallenge(number), { obstacle }),
        button(t('Destroy keys', '紧急毁钥'), () => showDestruction(number), { look: 'danger', obstacle: whyNotDestroy() ?? obstacle })),
    ];
  });
}
