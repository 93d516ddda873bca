import { directionName, lineName, matcher, stationOf } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { alertingEmergencies, allLines, allTrains, state } from '../../core/state.js';
import { ms, when } from '../../core/time.js';
import { trainContact, trainsContact, trainSets } from '../../desk/contacts.js';
import { showContact } from '../../shell/contact.js';
import { button, empty, filterBox, lineBadge, spacer, tabs, toolbar } from '../../widgets/controls.js';
import { Table } from '../../widgets/table.js';
import { Windowed } from '../../widgets/windowed.js';
import { diagram, DIAGRAM_REMS } from './diagram.js';

const diagrams = new Windowed(DIAGRAM_REMS);
const table = new Table();
let asList = false;
let filter = '';

/** @type {import('../index.js').View} */
export const network = {
  id: 'network',
  title: () => t('Network', '线网'),
  icon: 'train',
  render() {
    const trains = [...state.trains.values()].reduce((sum, onLine) => sum + onLine.size, 0);
    return [
      toolbar(
        tabs([[false, t('Diagram', '线路图')], [true, t('List', '列表')]], asList, (chosen) => ([asList, filter] = [chosen, ''])),
        filterBox(asList ? t('Filter trains', '筛选列车') : t('Filter lines', '筛选线路'), filter, (text) => (filter = text)),
        spacer(),
        h('span.dim', null, t(`Lines: ${state.lines.size} · Trains: ${trains}`, `${state.lines.size} 条线路 · ${trains} 列车`))),
      asList ? list() : lines(),
    ];
  },
};

/** @param {pb.Train} train */
const open = (train) => showContact(trainContact(train));

function lines() {
  const matches = matcher(filter);
  const shown = allLines().filter((line) => matches(line.id, line.name) && line.kind === 'tetra');
  const talkers = new Set([...state.calls.values()].flatMap((call) => call.talker?.number || []));
  const inTrouble = new Set(alertingEmergencies().flatMap((emergency) => emergency.from || []));
  if (shown.length === 0) return empty(t('No line to show.', '没有可显示的线路。'));
  return diagrams.render(shown, ({ id, stale }) => diagram(id, [...state.trains.get(id)?.values() ?? []], {
    stale, talkers, inTrouble, open,
    openMany: (trains) => ([asList, filter] = [true, `${lineName(id)} ${directionName(trains[0].direction)}`]),
    buttons: trainSets().map(([set, name]) => button(name, () => showContact(trainsContact(id, set, name)), { icon: 'broadcast', look: 'quiet' })),
  }));
}

function list() {
  const matches = matcher(filter);
  const trains = allTrains().filter((train) => !filter || matches(lineName(train.line), train.serviceNumber, train.unit, directionName(train.direction), train.stationName));
  return table.render(trains, [
    { title: t('Line', '线路'), width: '1.3fr', value: (train) => train.line, show: (train) => [lineBadge(train.line), ' ', lineName(train.line)] },
    { title: t('Service', '车次'), width: '0.7fr', value: (train) => train.serviceNumber },
    { title: t('Unit', '车组'), width: '0.6fr', value: (train) => train.unit || '' },
    { title: t('Direction', '方向'), width: '0.8fr', value: (train) => directionName(train.direction) },
    { title: t('Station', '车站'), width: '2fr', value: (train) => train.station, show: stationOf },
    { title: t('Cab radios', '车载电台'), width: '1.3fr', value: (train) => [train.frontRadio, train.rearRadio].filter(Boolean).join(' / ') },
    { title: t('Reported', '上报时间'), width: '1.1fr', value: (train) => ms(train.updateTime), show: (train) => [when(train.updateTime), train.stale && ` · ${t('stale', '已过时')}`] },
  ], { key: (train) => `${train.line} ${train.key}`, open, stale: (train) => train.stale, none: t('No trains.', '没有列车。') });
}
