import { base64Of, call, Refusal } from '../../core/api.js';
import { h } from '../../core/dom.js';
import { listOf, t } from '../../core/language.js';
import { announce, explain } from '../../core/notices.js';
import { MINUTE } from '../../core/time.js';
import { button } from '../../widgets/controls.js';
import { closeDialog, showDialog } from '../../widgets/dialog.js';
import { actions, checkbox, field, form } from '../../widgets/form.js';
import { refresh } from './entry.js';

const MAX_FILE_BYTES = 32 << 20;
const IMPORT_LIMIT = 5 * MINUTE;

/** @param {pb.ImportDirectoryResponse} counts */
const summary = ({ added, changed, unchanged, removed }) =>
  t(`${added} added, ${changed} changed, ${unchanged} unchanged, ${removed} removed`, `新增 ${added}，修改 ${changed}，未变 ${unchanged}，删除 ${removed}`);

/** A file is tried first, and saved only when the administrator has seen what it would do. @param {pb.Table} table @param {string} title */
export function showImport(table, title) {
  /** @type {pb.ImportDirectoryResponse | Refusal | null} */
  let trial = null;

  /** @param {import('../../widgets/form.js').FormValues} values */
  async function submit(values) {
    const [file, dryRun] = [values.file('file'), !trial || trial instanceof Refusal];
    try {
      if (file.size > MAX_FILE_BYTES) throw new Refusal('too_large', '32 MiB');
      trial = await call('DirectoryService/ImportDirectory', { table, file: await base64Of(file), replace: values.has('replace'), dryRun }, IMPORT_LIMIT);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      trial = error;
    }
    if (dryRun || trial instanceof Refusal) return;
    announce(summary(trial));
    closeDialog();
    await refresh();
  }

  showDialog(() => `${t('Import a file', '导入文件')} · ${title}`, () => h('div', { onchange: () => (trial = null) }, form(submit,
    field(t('File', '文件'), 'file', { type: 'file', required: true }),
    checkbox(t('Also remove the entries that the file does not list', '同时删除文件中未列出的条目'), 'replace', false),
    trial instanceof Refusal ? h('div.refusal', { role: 'alert' }, h('strong', null, explain(trial).text), h('p.detail', null, trial.message))
      : trial && h('div.item', { role: 'status' }, h('div', null, h('strong', null, t('Nothing is saved yet: ', '尚未保存：'), summary(trial)),
        trial.ignoredColumns.length > 0 && h('p.warning', null, t('Ignored columns: ', '忽略的列：'), listOf(trial.ignoredColumns)),
        h('p.detail.members', null, trial.changes.join('\n')))),
    actions(button(trial && !(trial instanceof Refusal) ? t('Import', '确认导入') : t('Check the file', '检查文件'), 'submit', { look: 'primary' })))));
}
