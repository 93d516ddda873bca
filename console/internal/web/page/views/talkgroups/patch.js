import { call } from '../../core/api.js';
import { allTalkgroups, matcher } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { warnOfMissed } from '../../core/notices.js';
import { groupContact } from '../../desk/contacts.js';
import { whyNoDesk, whyNoIncident } from '../../desk/rights.js';
import { selection } from '../../desk/selection.js';
import { button, reason } from '../../widgets/controls.js';
import { closeDialog, confirm, showDialog } from '../../widgets/dialog.js';
import { actions, field, form } from '../../widgets/form.js';
import { Picker } from '../../widgets/picker.js';

export function showPatch() {
  const candidates = () => allTalkgroups().filter((group) => group.kind !== 'patch');
  const picker = new Picker(candidates().filter((group) => selection.groups.includes(group.number)).map(groupContact));
  showDialog(() => t('Patch groups', '派接通话组'), () => {
    const matches = matcher(picker.query);
    const barred = whyNoDesk() ?? whyNoIncident(picker.lines);
    const obstacle = barred ?? (picker.numbers.length < 2 ? { text: t('Pick at least two groups.', '请至少选择两个通话组。') } : null);
    return [
      h('p.dim', null, t('Patched groups hear each other and share one floor.', '派接后的通话组互相收听，共用一个话权。')),
      picker.render(candidates().filter((group) => matches(group.name, group.number)).map(groupContact)),
      form(async (values) => {
        if (obstacle) return;
        warnOfMissed((await call('PatchService/CreatePatch', { name: values.text('name'), groups: picker.numbers })).missed);
        closeDialog();
      },
      field(t('Name', '名称'), 'name', { maxlength: 64 }),
      reason(barred),
      actions(button(t('Patch', '建立派接'), 'submit', { icon: 'patch', look: 'primary', obstacle }))),
    ];
  });
}

/** @param {import('../../core/directory.js').Talkgroup} patch */
export const askToUnpatch = ({ name, number }) => confirm(
  t(`Undo the patch “${name}”?`, `解除派接“${name}”？`),
  t('Its groups will no longer hear each other.', '解除后各通话组不再互相收听。'),
  t('Unpatch', '解除'),
  () => call('PatchService/DeletePatch', { number }));
