// The rescue teams on the map, as they were.

import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { timeOfDay } from '../../core/time.js';
import { lineColour } from '../../widgets/controls.js';
import { stepName } from '../field/kinds.js';
import { Pane } from '../field/pane.js';
import { placeText } from '../field/projection.js';

const pane = new Pane();

/** @param {import('./history.js').History} history @param {number} time */
export function teamsThen(history, time) {
  const { teams, goals } = history.fieldAt(time);
  const draw = () => {
    const symbols = teams.map(({ number, name, line, step, at, place }) => pane.symbol('g.terminal', number, place, { style: lineColour(line) },
      h('title', null, `${placeText(place)} (${timeOfDay(at)})`), h('circle', { r: 7 }), pane.label(place, [name, step && stepName(step)].filter(Boolean).join(' · '))));
    return [
      goals.map(({ task, name, places }) => places.map((place, i) => pane.flag(`${task} ${i}`, place, i === 0 ? name : ''))),
      teams.map(({ number, line, track }) => h('path.trail', { key: number, style: lineColour(line), d: pane.path(track) })),
      symbols,
    ];
  };
  return pane.render([...teams.map(({ place }) => place), ...goals.flatMap(({ places }) => places)], draw, {
    buttons: h('span.tag.warning', null, t(`Replay: as at ${timeOfDay(time)}`, `回放：${timeOfDay(time)} 时的位置`)),
  });
}
