import { directionName, lineName, nameOf, stationOf, trainName } from '../core/directory.js';
import { h } from '../core/dom.js';
import { t } from '../core/language.js';
import { alertingEmergencies, state } from '../core/state.js';
import { since } from '../core/time.js';
import { acknowledge, answerEmergency } from '../desk/calls.js';
import { partyContact } from '../desk/contacts.js';
import { whyNoDesk, whyNotDispatch } from '../desk/rights.js';
import { addressName } from '../views/field/kinds.js';
import { placeText } from '../views/field/projection.js';
import { showMap } from '../views/field/view.js';
import { button } from '../widgets/controls.js';
import { icon } from '../widgets/icons.js';
import { showContact } from './contact.js';

// More would leave no room to deal with them.
const MAX_SHOWN = 3;

/** @param {pb.Emergency} emergency */
export const whoIsInTrouble = ({ from, fromName, unlistedAddress }) =>
  (unlistedAddress ? t(`Unknown terminal, ${unlistedAddress}`, `未登记终端（${addressName(unlistedAddress)}）`) : nameOf(from, fromName) + (fromName ? ` (${from})` : ''));

/** @param {pb.Emergency} emergency */
export function whereIs({ line, train, baseStation, place, text }) {
  const present = train && state.trains.get(train.line)?.get(train.key);
  const moved = present && present.station !== train.station && t(`now at ${stationOf(present)}`, `现位于 ${stationOf(present)}`);
  return [
    line ? lineName(line) : t('At a desk', '调度席位'),
    ...train ? [stationOf(train), directionName(train.direction), trainName(train), train.stale && t('stale', '已过时'), moved]
      : [baseStation !== undefined && t(`Base station ${baseStation}`, `基站 ${baseStation}`)],
    place && placeText(place), text,
  ].filter(Boolean).join(' · ');
}

/** @param {pb.Emergency} emergency */
export const emergencyButtons = (emergency) => [
  emergency.place && button(t('Map', '地图'), () => showMap(emergency.place), { icon: 'place' }),
  state.lines.get(emergency.line)?.voiceless
    ? emergency.from > 0 && button(t('Write', '发消息'), () => showContact(partyContact(emergency.from, emergency.fromName, emergency.line)), { icon: 'message', look: 'go', obstacle: whyNoDesk() })
    : button(emergency.acknowledgeTime ? t('Call', '呼叫') : t('Answer', '接听'), () => answerEmergency(emergency), { icon: 'call', look: 'go', obstacle: whyNoDesk() }),
  !emergency.acknowledgeTime && button(t('Acknowledge', '确认'), () => acknowledge(emergency), { obstacle: whyNotDispatch() }),
];

export function emergencyBanner() {
  const alerting = alertingEmergencies();
  const hidden = alerting.length - MAX_SHOWN;
  return alerting.length > 0 && h('section.emergencies', null,
    alerting.slice(0, MAX_SHOWN).map((emergency) => h('div.emergency', { key: emergency.id },
      h('strong.word', null, icon('emergency'), t('EMERGENCY', '紧急呼叫')),
      h('div.who', { role: 'alert' },
        h('strong', null, whoIsInTrouble(emergency), emergency.to > 0 && h('span.to', null, ` → ${nameOf(emergency.to, emergency.toName)}`)),
        h('p', null, whereIs(emergency))),
      emergency.escalateTime && h('span.tag', null, t('Escalated', '已升级')),
      h('time', null, since(emergency.raiseTime)),
      emergencyButtons(emergency))),
    hidden > 0 && h('a', { href: '#alerts' }, t(`${hidden} more are waiting`, `另有 ${hidden} 个紧急呼叫待处理`)));
}
