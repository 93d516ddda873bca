// The directory's four tables.

import { call } from '../../core/api.js';
import { directory, lineName, matcher, nameOf, radioState, refreshDirectory } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { listOf, t } from '../../core/language.js';
import { RadioSearch } from '../../core/radiosearch.js';
import { allLines } from '../../core/state.js';
import { trainSets } from '../../desk/contacts.js';
import { empty, lineBadge } from '../../widgets/controls.js';
import { checkbox, choice, field, fieldset } from '../../widgets/form.js';
import { Table } from '../../widgets/table.js';
import { editEntry } from './entry.js';

/** @typedef {import('./view.js').Page} Page */

const tables = { groups: new Table(), radios: new Table(), trains: new Table(), stations: new Table() };
const none = () => t('Nothing matches.', '没有匹配项。');

/** What tells an entry apart cannot be changed. @param {string} label @param {string} name @param {number | undefined} value */
const keyField = (label, name, value) => field(label, name, { type: 'number', min: 0, required: true, value, readonly: value !== undefined });

/** @param {string | undefined} value */
const nameField = (value) => field(t('Name', '名称'), 'name', { maxlength: 64, value });

/** @param {number | undefined} fixed */
const lineField = (fixed) => choice(t('Line', '线路'), 'line', (fixed ? [fixed] : allLines().map(({ id }) => id)).map((id) => [id, lineName(id)]));

/** @returns {import('../../widgets/table.js').Column<{line: number}>} */
const lineColumn = () => ({ title: t('Line', '线路'), width: '1fr', value: ({ line }) => line, show: ({ line }) => line > 0 && [lineBadge(line), ' ', lineName(line)] });

/** As an import writes it. @param {pb.TrainSet} set */
const setWord = (set) => (set === 'TRAIN_SET_UNSPECIFIED' ? '' : set.replace('TRAIN_SET_', '').toLowerCase());

/** @param {pb.Group} [group] */
const editGroup = (group) => editEntry('TABLE_GROUPS', group ? { name: nameOf(group.number), number: group.number } : null, () => [
  h('div.pair', null, keyField(t('Number', '号码'), 'number', group?.number), nameField(group?.name)),
  field(t('Lines, such as 1 2. Write 2:2805001 for its own number on line 2.', '线路，如 1 2。若在2号线另有号码，写作 2:2805001。'), 'lines', {
    required: true, value: group?.lines.map(({ line, localNumber }) => (localNumber ? `${line}:${localNumber}` : line)).join(' '),
  }),
  h('div.pair', null,
    field(t('Folder', '文件夹'), 'folder', { maxlength: 64, value: group?.folder }),
    choice(t('Its lines’ group for', '用于呼叫'), 'trains', [['', '—'], ...trainSets().map(([set, name]) => /** @type {[string, string]} */ ([setWord(set), name]))], group && setWord(group.trains))),
  checkbox(t('Always connected on each of its lines', '常通：在各线路上保持连接'), 'ready', Boolean(group?.ready)),
], (values) => [{
  ...Object.fromEntries(['number', 'name', 'lines', 'folder', 'trains'].map((name) => [name, values.text(name)])), ready: values.has('ready') ? 'yes' : 'no',
}]);

/** @type {Page} */
export const groups = {
  title: () => t('Groups', '通话组'), table: 'TABLE_GROUPS', load: refreshDirectory, add: () => editGroup(),
  render(filter) {
    const matches = matcher(filter);
    return tables.groups.render([...directory.groups.values()].filter((g) => matches(g.number, g.name, g.folder)), [
      { title: t('Number', '号码'), width: '7rem', value: (g) => g.number },
      { title: t('Name', '名称'), width: '2fr', value: (g) => g.name },
      { title: t('Lines', '线路'), width: '1fr', value: (g) => g.lines[0].line, show: (g) => h('span.badges', null, g.lines.map(({ line }) => lineBadge(line))) },
      { title: t('Folder', '文件夹'), width: '1fr', value: (g) => g.folder },
      { title: t('Always connected', '常通'), width: '1fr', value: (g) => (g.ready ? t('Yes', '是') : '') },
      { title: t('For trains', '用于呼叫'), width: '1fr', value: (g) => new Map(trainSets()).get(g.trains) ?? '' },
    ], { key: (g) => g.number, open: editGroup, none: none() });
  },
};

const radioSearch = new RadioSearch(500);

/** @returns {Record<string, string>} */
const serviceNames = () => ({ roaming: t('Roaming', '漫游'), voice: t('Voice', '语音'), sds: t('Messages', '短消息') });

/** @param {pb.Radio} [radio] */
const editRadio = (radio) => editEntry('TABLE_RADIOS', radio ? { name: nameOf(radio.number, radio.name), number: radio.number } : null, () => [
  h('div.pair', null, keyField(t('Number', '号码'), 'number', radio?.number), nameField(radio?.name)),
  fieldset(t('Cross-line rights', '跨线权限'), h('div.scope', null,
    checkbox(t('As its line', '与线路相同'), 'inherit', !radio),
    h('div.some', null, Object.entries(serviceNames()).map(([service, name]) => checkbox(name, 'service', radio?.services.includes(service) ?? true, service))))),
], (values) => {
  const services = values.has('inherit') ? '' : values.all('service').sort().join(' ') || 'none';
  // Rights that were not touched may be the line's, and must go on following it.
  const untouched = radio && services === (radio.services.toSorted().join(' ') || 'none');
  return [{ number: values.text('number'), name: values.text('name'), ...untouched ? {} : { services } }];
});

/** @type {Page} */
export const radios = {
  title: () => t('Radios', '电台'), table: 'TABLE_RADIOS', searches: true, load: (filter) => radioSearch.find(filter), add: () => editRadio(),
  render() {
    const more = radioSearch.total - radioSearch.radios.length;
    return [
      tables.radios.render(radioSearch.radios, [
        { title: t('Number', '号码'), width: '7rem', value: (r) => r.number },
        { title: t('Name', '名称'), width: '2fr', value: (r) => r.name },
        lineColumn(),
        { title: t('State', '状态'), width: '1fr', value: radioState },
        { title: t('Cross-line rights', '跨线权限'), width: '1.5fr', value: (r) => listOf(r.services.map((service) => serviceNames()[service])) },
      ], { key: (r) => r.number, open: editRadio, stale: (r) => r.stale, none: none() }),
      more > 0 && empty(t(`${more} more radios match. Type more.`, `另有 ${more} 个电台匹配，请继续输入。`)),
    ];
  },
};

/** @type {pb.Train[]} */
let units = [];

/** @param {pb.Train} [train] */
const editTrain = (train) => editEntry('TABLE_TRAINS', train ? { name: t(`Unit ${train.unit}`, `${train.unit}车`), number: train.unit, line: train.line } : null, () => [
  h('div.pair', null, lineField(train?.line), keyField(t('Unit', '车组'), 'unit', train?.unit)),
  h('div.pair', null,
    field(t('Front radio', '头端电台'), 'front_radio', { type: 'number', required: true, value: train?.frontRadio || null }),
    field(t('Rear radio', '尾端电台'), 'rear_radio', { type: 'number', value: train?.rearRadio || null })),
], (values) => [Object.fromEntries(['line', 'unit', 'front_radio', 'rear_radio'].map((name) => [name, values.text(name)]))]);

/** @type {Page} */
export const trains = {
  title: () => t('Trains', '列车'), table: 'TABLE_TRAINS', add: () => editTrain(),
  load: async () => (units = (await call('NetworkService/ListTrains', {})).trains.filter((train) => train.unit)),
  render(filter) {
    const matches = matcher(filter);
    return tables.trains.render(units.filter((train) => matches(lineName(train.line), train.unit, train.frontRadio, train.rearRadio)), [
      lineColumn(),
      { title: t('Unit', '车组'), width: '1fr', value: (train) => train.unit },
      { title: t('Front radio', '头端电台'), width: '1fr', value: (train) => train.frontRadio || t('None in the directory', '通讯录中未登记') },
      { title: t('Rear radio', '尾端电台'), width: '1fr', value: (train) => train.rearRadio || '' },
    ], { key: (train) => `${train.line} ${train.unit}`, open: editTrain, none: none() });
  },
};

/** @param {pb.Station} station */
const placeOf = (station) => (directory.stations.get(station.line)?.findIndex(({ number }) => number === station.number) ?? 0) + 1;

/** An import replaces all of a line's stations, so the others go with it. @param {pb.Station} [station] */
const editStation = (station) => editEntry('TABLE_STATIONS', station ? { ...station, name: station.name || String(station.number) } : null, () => [
  h('div.pair', null, lineField(station?.line), keyField(t('Number', '编号'), 'number', station?.number)),
  h('div.pair', null,
    nameField(station?.name),
    field(t('Place in the up direction', '上行方向顺序'), 'place', { type: 'number', min: 1, value: station && placeOf(station), placeholder: t('Last', '最后') })),
  h('div.pair', null,
    field(t('Latitude', '纬度'), 'latitude', { value: station?.place?.latitude }), field(t('Longitude', '经度'), 'longitude', { value: station?.place?.longitude })),
], (values) => {
  const edited = { line: values.number('line'), number: values.number('number'), name: values.text('name'), latitude: values.text('latitude'), longitude: values.text('longitude') };
  const others = (directory.stations.get(edited.line) ?? []).filter(({ number }) => number !== edited.number)
    .map(({ line, number, name, place }) => ({ line, number, name, latitude: String(place?.latitude ?? ''), longitude: String(place?.longitude ?? '') }));
  return others.toSpliced((values.number('place') || Infinity) - 1, 0, edited);
});

/** @type {Page} */
export const stations = {
  title: () => t('Stations', '车站'), table: 'TABLE_STATIONS', load: refreshDirectory, add: () => editStation(),
  render(filter) {
    const matches = matcher(filter);
    return tables.stations.render([...directory.stations.values()].flat().filter((s) => matches(lineName(s.line), s.number, s.name)), [
      lineColumn(),
      { title: t('Place', '顺序'), width: '0.5fr', value: placeOf },
      { title: t('Number', '编号'), width: '0.5fr', value: (s) => s.number },
      { title: t('Name', '名称'), width: '2fr', value: (s) => s.name },
    ], { key: (s) => `${s.line} ${s.number}`, open: editStation, none: none() });
  },
};
