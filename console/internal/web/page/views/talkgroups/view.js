import { allTalkgroups, lineName, matcher } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { state } from '../../core/state.js';
import { whyNoDesk, whyNoIncident } from '../../desk/rights.js';
import { deselect, monitored, selection } from '../../desk/selection.js';
import { talkingMark } from '../../shell/deskpanel.js';
import { button, empty, filterBox, spacer, toolbar } from '../../widgets/controls.js';
import { showPatch } from './patch.js';
import { showRegroup } from './regroup.js';
import { tile } from './tile.js';

const MAX_TILES = 96;

/** @typedef {import('../../core/directory.js').Talkgroup} Talkgroup */

let folderKey = 'all';
let filter = '';
let multiSelect = false;

/** @param {Talkgroup} group @returns {[string, string]} a key and a name */
function folderOf({ kind, folder, lines }) {
  if (kind !== 'group') return ['made', t('Temporary', '派接与重组')];
  if (folder) return [`named ${folder}`, folder];
  return lines.length === 1 ? [`line ${lines[0]}`, lineName(lines[0])] : ['across', t('Cross-line', '跨线通话组')];
}

function folders() {
  const all = allTalkgroups();
  const filed = [...Map.groupBy(all, (group) => folderOf(group)[0])].map(([key, groups]) => ({ key, name: folderOf(groups[0])[1], groups }));
  const rank = (/** @type {{key: string}} */ { key }) => ['made', 'across', 'named', 'line'].indexOf(key.split(' ')[0]);
  filed.sort((a, b) => rank(a) - rank(b));
  return [
    { key: 'all', name: t('All groups', '全部通话组'), groups: filed.flatMap((folder) => folder.groups) },
    { key: 'monitored', name: t('Monitored', '正在监听'), groups: all.filter((group) => monitored().includes(group.number)) },
    ...filed,
  ];
}

/** @type {import('../index.js').View} */
export const talkgroups = {
  id: 'talkgroups',
  title: () => t('Groups', '通话组'),
  icon: 'group',
  render() {
    const calls = new Map([...state.calls.values()].flatMap((call) => call.groups.map((number) => [number, call])));
    const callOf = (/** @type {Talkgroup} */ { number }) => calls.get(number) ?? calls.get(state.patches.get(number)?.groups[0] ?? 0);
    const all = folders();
    const folder = all.find(({ key }) => key === folderKey) ?? all[0];
    const matches = matcher(filter);
    const groups = folder.groups.filter((group) => matches(group.name, group.number));
    const hidden = groups.length - MAX_TILES;
    const obstacle = whyNoDesk() ?? whyNoIncident([]);
    return [
      toolbar(
        filterBox(t('Filter groups', '筛选通话组'), filter, (text) => (filter = text)),
        button(t('Multi-select', '多选'), () => (multiSelect = !multiSelect), { icon: 'checks', pressed: multiSelect }),
        selection.groups.length > 0 && button(t(`Deselect ${selection.groups.length}`, `取消选择（${selection.groups.length}）`), deselect, { icon: 'close', look: 'quiet' }),
        spacer(),
        button(t('Patch groups', '派接'), showPatch, { icon: 'patch', obstacle }),
        button(t('Regroup radios', '动态重组'), () => showRegroup(0), { icon: 'radio', obstacle })),
      h('div.split', null,
        h('div.folders', { role: 'group', 'aria-label': t('Folders', '文件夹') }, all.map(({ key, name, groups: held }) =>
          h('button', { key, 'aria-pressed': key === folder.key, onclick: () => (folderKey = key) },
            h('span.clip', null, name), held.some((group) => callOf(group)?.talker) && talkingMark(), h('span.dim', null, held.length)))),
        h('div.tiles', null,
          groups.slice(0, MAX_TILES).map((group) => tile(group, callOf(group), multiSelect)),
          groups.length === 0 && empty(t('No groups here.', '此处没有通话组。')),
          hidden > 0 && empty(t(`${hidden} more. Choose a folder, or filter.`, `另有 ${hidden} 个，请选择文件夹或筛选。`)))),
    ];
  },
};
