import { call } from '../../core/api.js';
import { lineName, matcher } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { listOf, t } from '../../core/language.js';
import { warn } from '../../core/notices.js';
import { refreshUser } from '../../core/session.js';
import { allLines } from '../../core/state.js';
import { button, lineBadge, spacer } from '../../widgets/controls.js';
import { closeDialog, confirm, showDialog } from '../../widgets/dialog.js';
import { actions, checkbox, field, fieldset, form } from '../../widgets/form.js';
import { Table } from '../../widgets/table.js';

/** @type {pb.Role[]} */
const ROLES = ['ROLE_DISPATCHER', 'ROLE_SUPERVISOR', 'ROLE_AUDITOR', 'ROLE_ADMINISTRATOR'];

const table = new Table();
/** @type {pb.User[]} */
let all = [];

/** @param {pb.Role} role */
export const roleName = (role) => ({
  ROLE_UNSPECIFIED: '', ROLE_DISPATCHER: t('Dispatcher', '调度员'), ROLE_SUPERVISOR: t('Supervisor', '值班主任'),
  ROLE_AUDITOR: t('Auditor', '审计员'), ROLE_ADMINISTRATOR: t('Administrator', '管理员'),
})[role];

/** @returns {['see' | 'hear' | 'command', string][]} */
const levels = () => [['see', t('May see', '可查看')], ['hear', t('May hear', '可监听')], ['command', t('May command', '可指挥')]];

/** @param {pb.Scope | null} scope */
const scopeText = (scope) => (!scope || scope.all ? t('All', '全部') : listOf([...scope.lines.map(lineName), ...scope.groups]) || t('Nothing', '无'));

async function load() {
  all = (await call('UserService/ListUsers', {})).users;
}

/** @type {import('./view.js').Page} */
export const users = {
  title: () => t('Users', '用户'),
  load,
  add: () => edit(null),
  render(filter) {
    const matches = matcher(filter);
    return table.render(all.filter((user) => matches(user.name, ...user.roles.map(roleName))), [
      { title: t('User', '用户名'), width: '1fr', value: (user) => user.name, show: (user) => [user.name, user.disabled && h('span.tag', null, t('Disabled', '已停用'))] },
      { title: t('Roles', '角色'), width: '2.2fr', value: (user) => listOf(user.roles.map(roleName)) },
      ...levels().map(([level, title]) => ({ title, width: '1fr', value: (/** @type {pb.User} */ user) => scopeText(user[level]) })),
      { title: t('Recordings', '录音权限'), width: '1fr', value: (user) => listOf([user.mayReplay ? t('Replay', '回放') : [], user.mayExport ? t('Export', '导出') : []].flat()) },
    ], { key: (user) => user.name, open: edit, none: t('Nothing matches.', '没有匹配项。') });
  },
};

/** @param {pb.User | null} user */
function edit(user) {
  showDialog(() => user?.name ?? t('New user', '新增用户'), () => form((values) => save(user, values),
    h('div.pair', null,
      field(t('User', '用户名'), 'name', { required: true, maxlength: 64, value: user?.name, readonly: Boolean(user) }),
      field(user ? t('New password (empty keeps it)', '新密码（留空则不修改）') : t('Password', '密码'), 'password', { type: 'password', required: !user, autocomplete: 'new-password' })),
    fieldset(t('Roles', '角色'), ROLES.map((role) => checkbox(roleName(role), 'role', user ? user.roles.includes(role) : role === ROLES[0], role))),
    levels().map(([level, title]) => scopeFields(level, title, user?.[level])),
    fieldset(t('Other rights', '其他权限'),
      checkbox(t('Replay recordings', '回放录音'), 'replay', Boolean(user?.mayReplay)),
      checkbox(t('Export records', '导出记录'), 'export', Boolean(user?.mayExport)),
      checkbox(t('Destroy BeiDou keys', '北斗紧急毁钥'), 'destroyKeys', Boolean(user?.mayDestroyKeys)),
      user?.totp && checkbox(t('Needs one-time codes', '需要动态验证码'), 'totp', true),
      checkbox(t('Account disabled', '停用账户'), 'disabled', Boolean(user?.disabled))),
    actions(user && button(t('Delete', '删除'), () => askToDelete(user), { look: 'danger' }), spacer(), button(t('Save', '保存'), 'submit', { look: 'primary' }))));
}

/** @param {string} level @param {string} title @param {pb.Scope | null | undefined} scope */
function scopeFields(level, title, scope) {
  // The administrator may not see every line that the user has.
  const lines = new Set([...allLines().map(({ id }) => id), ...scope?.lines ?? []]);
  const label = t('Further group numbers', '其他通话组号码');
  return fieldset(title, h('div.scope', null,
    checkbox(t('All', '全部'), `${level} all`, scope?.all ?? true),
    h('div.some', null,
      [...lines].map((id) => checkbox(lineBadge(id), `${level} line`, Boolean(scope?.lines.includes(id)), id)),
      h('input', { name: `${level} groups`, value: scope?.groups.join(' '), pattern: '[0-9 ,]*', placeholder: label, 'aria-label': label }))));
}

/** @param {pb.User | null} old @param {import('../../widgets/form.js').FormValues} values */
async function save(old, values) {
  const roles = /** @type {pb.Role[]} */ (values.all('role'));
  if (roles.length === 0) return warn({ text: t('Choose at least one role.', '请至少选择一个角色。') });
  const scope = (/** @type {string} */ level) => (values.has(`${level} all`) ? { all: true }
    : { lines: values.all(`${level} line`).map(Number), groups: values.text(`${level} groups`).match(/\d+/g)?.map(Number) });
  await call(old ? 'UserService/UpdateUser' : 'UserService/CreateUser', {
    password: values.raw('password'),
    user: {
      name: values.text('name'), roles, see: scope('see'), hear: scope('hear'), command: scope('command'),
      mayReplay: values.has('replay'), mayExport: values.has('export'), mayDestroyKeys: values.has('destroyKeys'),
      disabled: values.has('disabled'), totp: old?.totp ? values.has('totp') : undefined,
    },
  });
  closeDialog();
  await Promise.all([load(), refreshUser()]);
}

/** @param {pb.User} user */
const askToDelete = ({ name }) => confirm(
  t(`Delete ${name}?`, `删除用户 ${name}？`), t('The user is logged out at once. The records stay.', '该用户将立即退出登录，已有记录仍会保留。'), t('Delete', '删除'),
  () => call('UserService/DeleteUser', { name }).then(load));
