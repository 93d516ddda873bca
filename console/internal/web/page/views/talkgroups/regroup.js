import { call } from '../../core/api.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { warnOfMissed } from '../../core/notices.js';
import { RadioSearch } from '../../core/radiosearch.js';
import { state } from '../../core/state.js';
import { radioContact } from '../../desk/contacts.js';
import { whyNoDesk, whyNoIncident } from '../../desk/rights.js';
import { button, lineBadge, reason, spacer } from '../../widgets/controls.js';
import { closeDialog, confirm, showDialog } from '../../widgets/dialog.js';
import { actions, field, form } from '../../widgets/form.js';
import { Picker } from '../../widgets/picker.js';

/** @param {number} number */
const membersOf = (number) => [...state.regroupings.values()].filter((regrouping) => regrouping.group === number);

/** @param {number} number */
const isDisbanding = (number) => state.dynamicGroups.get(number)?.state === 'DYNAMIC_GROUP_STATE_DISBANDING';

/** @param {number} number */
export function regroupProgress(number) {
  const members = membersOf(number);
  const done = `${members.filter((member) => member.state === 'REGROUP_STATE_REGROUPED').length}/${members.length}`;
  return isDisbanding(number) ? t('Disbanding…', '正在解散…') : t(`${done} regrouped`, `已重组 ${done}`);
}

/** @param {pb.RegroupState} step */
const stepName = (step) => ({
  REGROUP_STATE_UNSPECIFIED: '',
  REGROUP_STATE_ASKED: t('Asked', '等待线路确认'),
  REGROUP_STATE_REGROUPED: t('Regrouped', '已重组'),
  REGROUP_STATE_FAILED: t('Failed', '重组失败'),
  REGROUP_STATE_CANCEL_ASKED: t('Leaving', '正在退出'),
  REGROUP_STATE_CANCELLED: t('Left', '已退出'),
  REGROUP_STATE_CANCEL_FAILED: t('Could not leave', '退出失败'),
})[step];

/** @param {number} number of the group to change, or zero for a new one */
export function showRegroup(number) {
  const search = new RadioSearch(100);
  const picker = new Picker([], (query) => search.find(query));
  search.find('');
  showDialog(() => state.dynamicGroups.get(number)?.name || t('Regroup radios', '动态重组'), () => {
    const barred = whyNoDesk() ?? whyNoIncident(picker.lines);
    const obstacle = barred ?? (picker.numbers.length === 0 ? { text: t('Pick at least one radio.', '请至少选择一个电台。') } : null);
    return [
      number ? h('div.members', null, membersOf(number).map(memberRow))
        : h('p.dim', null, t('The radios are put in a new group over the air, whatever their lines.', '通过空口将不同线路的电台编入一个新的通话组。')),
      picker.render(search.radios.map(radioContact)),
      form(async (values) => {
        if (obstacle) return;
        warnOfMissed((await call('RegroupService/Regroup', { number, name: values.text('name'), add: picker.numbers })).missed);
        closeDialog();
      },
      !number && field(t('Name', '名称'), 'name', { maxlength: 64 }),
      reason(barred),
      actions(
        number > 0 && button(t('Disband', '解散'), () => askToDisband(number), { look: 'danger', obstacle: whyNoDesk() }), spacer(),
        button(number ? t('Add radios', '加入电台') : t('Regroup', '开始重组'), 'submit', { look: 'primary', obstacle }))),
    ];
  });
}

/** @param {pb.Regrouping} member */
const memberRow = ({ radio, group, line, state: step, detail }) => h('div.item', { key: radio },
  line > 0 && lineBadge(line), h('strong', null, radio),
  h('div', { class: { warning: step.endsWith('FAILED') } }, stepName(step), step !== 'REGROUP_STATE_REGROUPED' && h('p.detail', null, detail)),
  button(t('Take out', '移出'), () => call('RegroupService/Regroup', { number: group, remove: [radio] }), { look: 'quiet', obstacle: whyNoDesk() }));

/** @param {number} number */
function askToDisband(number) {
  const force = isDisbanding(number);
  confirm(t('Disband this group?', '解散该通话组？'), force
    ? t('It will be forgotten, although some radios may still be in it.', '将强制删除该组，部分电台可能仍留在组内。')
    : t('Each radio is taken out over the air.', '将通过空口逐一撤销各电台的重组。'),
  t('Disband', '解散'), () => call('RegroupService/DeleteDynamicGroup', { number, force }));
}
