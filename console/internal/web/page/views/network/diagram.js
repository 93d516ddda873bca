// One line: up trains run to the right above the stations, and down trains to the left below them.

import { directionName, directory, lineName, stationOf, trainName } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { lineBadge, lineColour, spacer } from '../../widgets/controls.js';
import { icon } from '../../widgets/icons.js';

export const DIAGRAM_REMS = 16.6;
const AT_STATION = 2;
const IN_SIDING = 4;
// On a longer line a train has room only for its service number.
const ROOMY_STATIONS = 10;

/**
 * @typedef {object} Options
 * @property {boolean} [stale]
 * @property {Set<number>} talkers
 * @property {Set<number>} inTrouble
 * @property {(train: pb.Train) => unknown} [open]
 * @property {(trains: pb.Train[]) => unknown} [openMany]
 * @property {import('../../core/dom.js').Child} [buttons]
 */

/** @param {number} line @param {pb.Train[]} trains @param {Options} options */
export function diagram(line, trains, options) {
  // Without a directory, the stations that trains report will do.
  const stations = directory.stations.get(line) ??
    [...new Set(trains.map((train) => train.station))].sort((a, b) => a - b).map((number) => ({ number, name: '' }));
  const columns = new Map(stations.map((station, i) => [station.number, i]));
  const places = Map.groupBy(trains, ({ direction, station }) => {
    if (direction === 'DIRECTION_DEPOT_OR_UNDEFINED') return 'depot';
    if (direction === 'DIRECTION_YARD') return 'yard';
    return direction !== 'DIRECTION_MAIN_LINE' && columns.has(station) ? 'track' : 'elsewhere';
  });
  const stops = Map.groupBy(places.get('track') ?? [], (train) => `${train.direction} ${train.station}`);
  const placed = [...stops.values()].flatMap((stop) => chips(stop, AT_STATION, options, (level) => ({ '--column': columns.get(stop[0].station), '--level': level })));
  const siding = (/** @type {string} */ name, /** @type {pb.Train[]} */ held = [], room = IN_SIDING) =>
    h('div.siding', null, h('h3', null, name, h('span', null, held.length)), chips(held, room, options));
  return h('section.diagram', { key: line, style: lineColour(line), class: { stale: options.stale }, 'aria-label': lineName(line) },
    h('header', null, lineBadge(line), h('h2', null, lineName(line)),
      options.stale && h('span.tag.warning', null, icon('clock'), t('Stale: last known positions', '数据已过时：显示最后已知位置')),
      spacer(), options.buttons),
    h('div.plan', null,
      siding(t('Depot', '车辆段'), places.get('depot')),
      h('div.scroll', null, h('div.track', { class: { long: stations.length > ROOMY_STATIONS }, style: { '--stations': Math.max(1, stations.length) } },
        h('span.way.up', null, t('Up', '上行'), ' →'), h('span.way.down', null, '← ', t('Down', '下行')),
        h('div.stations', null, stations.map(({ number, name }) => h('div.station', { title: name }, stationLabel(name || String(number))))),
        // A train that kept its place in the document glides, where one that was moved there would jump.
        placed.sort((a, b) => (a.props.key < b.props.key ? -1 : 1)))),
      h('div.sidings', null,
        siding(t('Yard', '停车场'), places.get('yard'), places.has('elsewhere') ? 1 : IN_SIDING),
        places.has('elsewhere') && siding(t('Elsewhere', '位置不明'), places.get('elsewhere'), 1))));
}

/** A name in both scripts is set as on a platform sign. @param {string} name */
function stationLabel(name) {
  const [, hanzi, latin] = /^(\S*\p{Script=Han}\S*)\s+(\P{Script=Han}+)$/u.exec(name) ?? [];
  return h('span', null, hanzi ? [hanzi, h('small', null, latin)] : name);
}

/** Scrolls a long line to a train, once. @param {HTMLElement} chip @param {boolean} created */
function reveal(chip, created) {
  const scroller = chip.closest('.scroll');
  if (created && scroller) scroller.scrollLeft = chip.offsetLeft - scroller.clientWidth / 2;
}

/** @param {Set<number>} radios @param {pb.Train} train */
const aboard = (radios, train) => radios.has(train.frontRadio) || radios.has(train.rearRadio);

/**
 * The last chip stands for those that have no room. A train in trouble is never among them.
 * @param {pb.Train[]} trains @param {number} room @param {Options} options @param {(level: number) => object} [position]
 */
function chips(trains, room, { talkers, inTrouble, open, openMany }, position) {
  const ordered = trains.toSorted((a, b) => Number(aboard(inTrouble, b)) - Number(aboard(inTrouble, a)));
  const shown = trains.length > room ? ordered.slice(0, Math.max(1, room - 1)) : ordered;
  const way = (/** @type {pb.Train} */ { direction }) => position && { up: direction === 'DIRECTION_UP', down: direction === 'DIRECTION_DOWN' };
  const all = shown.map((train, level) => {
    const [urgent, talking] = [aboard(inTrouble, train), aboard(talkers, train)];
    const label = [trainName(train), directionName(train.direction), stationOf(train), train.stale && t('stale', '已过时')].filter(Boolean).join(' · ');
    return h(open ? 'button.train' : 'span.train', {
      key: `${train.key} ${urgent}`, ref: urgent && position ? reveal : null, title: label, 'aria-label': label, style: position?.(level), onclick: () => open?.(train),
      class: { ...way(train), urgent, talking, stale: train.stale },
    }, (urgent || talking) && icon(urgent ? 'emergency' : 'sound'), h('strong', null, train.serviceNumber || train.unit), train.serviceNumber && train.unit > 0 && h('small', null, train.unit));
  });
  const rest = ordered.slice(shown.length);
  if (rest.length === 0) return all;
  return [...all, h(openMany ? 'button.train.more' : 'span.train.more', {
    key: `+${rest[0].key}`, title: rest.map(trainName).join('\n'), style: position?.(shown.length), class: way(rest[0]), onclick: () => openMany?.(rest),
  }, `+${rest.length}`)];
}
