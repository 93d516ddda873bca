// One entry of the directory is saved as an import, so the same rules check it.

import { base64Of, call } from '../../core/api.js';
import { refreshDirectory } from '../../core/directory.js';
import { t } from '../../core/language.js';
import { warn } from '../../core/notices.js';
import { button, spacer } from '../../widgets/controls.js';
import { closeDialog, confirm, showDialog } from '../../widgets/dialog.js';
import { actions, form } from '../../widgets/form.js';
import { reload } from './view.js';

/** @typedef {Record<string, string | number>} Row */

/** @param {Row[]} rows */
function csvOf(rows) {
  const line = (/** @type {(string | number)[]} */ cells) => `${cells.map((cell) => `"${String(cell).replaceAll('"', '""')}"`).join(',')}\n`;
  return new Blob([line(Object.keys(rows[0])), ...rows.map((row) => line(Object.values(row)))]);
}

export const refresh = () => refreshDirectory().then(reload);

/**
 * @param {pb.Table} table
 * @param {{name: string, number: number, line?: number} | null} old
 * @param {() => import('../../core/dom.js').Child} fields
 * @param {(values: import('../../widgets/form.js').FormValues) => Row[]} rowsOf
 */
export function editEntry(table, old, fields, rowsOf) {
  const askToDelete = (/** @type {NonNullable<typeof old>} */ { name, number, line }) => confirm(
    t(`Delete ${name}?`, `删除 ${name}？`), t('It is taken out of the directory at once.', '该条目将立即从通讯录中移除。'), t('Delete', '删除'),
    () => call('DirectoryService/DeleteDirectoryEntry', { table, number, line }).then(refresh));
  showDialog(() => old?.name ?? t('New entry', '新增条目'), () => form(async (values) => {
    // A station is saved with the rest of its line, which somebody else may have changed.
    if (table === 'TABLE_STATIONS') await refreshDirectory();
    const file = await base64Of(csvOf(rowsOf(values)));
    if (!old && (await call('DirectoryService/ImportDirectory', { table, file, dryRun: true })).added === 0) {
      warn({ text: t('That number is already in the directory. Open its entry to change it.', '该编号已在通讯录中，如需修改请打开原条目。') });
      return;
    }
    await call('DirectoryService/ImportDirectory', { table, file });
    closeDialog();
    await refresh();
  },
  fields(),
  actions(old && button(t('Delete', '删除'), () => askToDelete(old), { look: 'danger' }), spacer(), button(t('Save', '保存'), 'submit', { look: 'primary' }))));
}
