import { call } from '../../core/api.js';
import { matcher } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { ms, when } from '../../core/time.js';
import { button } from '../../widgets/controls.js';
import { confirm, showDialog } from '../../widgets/dialog.js';
import { actions, field, form } from '../../widgets/form.js';
import { Table } from '../../widgets/table.js';

const table = new Table();
/** @type {pb.Login[]} */
let all = [];

async function load() {
  all = (await call('UserService/ListLogins', {})).logins;
}

/** @type {import('./view.js').Page} */
export const logins = {
  title: () => t('Logins', '登录与令牌'),
  load,
  add: () => showDialog(() => t('New API token', '新增 API 令牌'), () => form(createToken,
    h('div.pair', null,
      field(t('Acts as the user', '所属用户'), 'user', { required: true }),
      field(t('What it is for', '用途'), 'name', { required: true, maxlength: 64 }),
      field(t('Days', '有效天数'), 'days', { type: 'number', min: 1, max: 3650, value: 365 }),
      field(t('Desk, if it calls or sends', '席位（需呼叫或发消息时）'), 'desk', { pattern: '[0-9]{0,8}' })),
    actions(button(t('Create', '创建'), 'submit', { look: 'primary' })))),
  render(filter) {
    const matches = matcher(filter);
    return table.render(all.filter((login) => matches(login.user, login.tokenName, login.address)), [
      { title: t('User', '用户名'), width: '1fr', value: (login) => login.user },
      { title: t('Desk', '席位'), width: '1fr', value: (login) => login.desk || '' },
      { title: t('From, or token', '来源或令牌'), width: '2fr', value: (login) => login.address || t(`Token: ${login.tokenName}`, `令牌：${login.tokenName}`) },
      { title: t('Started', '开始'), width: '1.4fr', value: (login) => ms(login.startTime), show: (login) => when(login.startTime) },
      { title: t('Expires', '到期'), width: '1.4fr', value: (login) => ms(login.expireTime), show: (login) => when(login.expireTime) },
    ], { key: (login) => login.id, open: askToRevoke, none: t('Nothing matches.', '没有匹配项。') });
  },
};

/** @param {import('../../widgets/form.js').FormValues} values */
async function createToken(values) {
  const { token } = await call('UserService/CreateToken', { user: values.text('user'), name: values.text('name'), days: values.number('days'), desk: values.number('desk') });
  showDialog(() => t('New API token', '新增 API 令牌'), () => field(t('Copy it now; it cannot be shown again', '请立即复制，之后无法再次查看'), 'token', { readonly: true, value: token }));
  await load();
}

/** @param {pb.Login} login */
const askToRevoke = ({ id, user }) => confirm(
  t(`End this login of ${user}?`, `终止 ${user} 的此次登录？`), t('Its console or program is cut off at once.', '对应的调度台或程序将立即断开。'), t('End it', '终止'),
  () => call('UserService/RevokeLogin', { loginId: id }).then(load));
