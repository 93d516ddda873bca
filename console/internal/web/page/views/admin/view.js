import { bytesOf, call } from '../../core/api.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { attempt } from '../../core/notices.js';
import { saveFile } from '../../core/save.js';
import { hasRole } from '../../core/session.js';
import { whyOffline } from '../../desk/rights.js';
import { button, filterBox, spacer, tabs, toolbar } from '../../widgets/controls.js';
import { groups, radios, stations, trains } from './tables.js';
import { showImport } from './import.js';
import { logins } from './logins.js';
import { users } from './users.js';

/**
 * @typedef {object} Page
 * @property {() => string} title
 * @property {(filter: string) => unknown} load
 * @property {(filter: string) => import('../../core/dom.js').Child} render
 * @property {() => void} add
 * @property {pb.Table} [table] into which it can import
 * @property {boolean} [searches] on the server, so it loads again as the filter changes
 */

let index = 0;
let filter = '';

const pages = () => [users, groups, radios, trains, stations, logins];

export const reload = () => pages()[index].load(filter);

/** @type {import('../index.js').View} */
export const admin = {
  id: 'admin',
  title: () => t('Admin', '管理'),
  icon: 'settings',
  allowed: () => hasRole('ROLE_ADMINISTRATOR'),
  render() {
    const page = pages()[index];
    const { table } = page;
    return [
      toolbar(
        tabs(pages().map(({ title }, i) => [i, title()]), index, (chosen) => ([index, filter] = [chosen, ''])),
        filterBox(t('Filter', '筛选'), filter, (text) => {
          filter = text;
          return page.searches && reload();
        }),
        spacer(),
        table && ['csv', 'xlsx'].map((format) => button(format.toUpperCase(), () => download(table, page.title(), format), { icon: 'download', obstacle: whyOffline() })),
        table && button(t('Import a file', '导入文件'), () => showImport(table, page.title()), { obstacle: whyOffline() }),
        button(t('Add', '新增'), page.add, { icon: 'plus', look: 'primary', obstacle: whyOffline() })),
      h('div.page', { key: index, ref: (/** @type {Element} */ _, /** @type {boolean} */ created) => created && attempt(reload) }, page.render(filter)),
    ];
  },
};

/** @param {pb.Table} table @param {string} title @param {string} format */
async function download(table, title, format) {
  const { file } = await call('DirectoryService/ExportDirectory', { table, xlsx: format === 'xlsx' });
  saveFile(`${title}.${format}`, [bytesOf(file)]);
}
