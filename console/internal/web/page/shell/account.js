import { call } from '../core/api.js';
import { h } from '../core/dom.js';
import { chinese, listOf, switchLanguage, t } from '../core/language.js';
import { announce } from '../core/notices.js';
import { logOut, session } from '../core/session.js';
import { roleName } from '../views/admin/users.js';
import { button, spacer } from '../widgets/controls.js';
import { closeDialog, showDialog } from '../widgets/dialog.js';
import { actions, field, form } from '../widgets/form.js';
import { shortcuts } from './keyboard.js';

export const languageButton = () => h('button.button.quiet.language', { lang: chinese ? 'en' : 'zh-CN', onclick: switchLanguage }, chinese ? 'EN' : '中文');

export const showAccount = () => showDialog(() => `${session.user?.name} · ${listOf(session.user?.roles.map(roleName) ?? [])}`, () => [
  h('dl.facts', null, shortcuts().map(([keys, meaning]) => [h('dt', null, keys.map((key) => h('kbd', null, key))), h('dd', null, meaning)])),
  actions(button(t('Change password', '修改密码'), showPassword), spacer(), button(t('Log out', '退出登录'), logOut, { look: 'danger' })),
]);

const showPassword = () => showDialog(() => t('Change password', '修改密码'), () => form(async (values) => {
  await call('AuthService/ChangePassword', { oldPassword: values.raw('old'), newPassword: values.raw('new') });
  announce(t('The password is changed.', '密码已修改。'));
  closeDialog();
},
field(t('Present password', '当前密码'), 'old', { type: 'password', required: true, autocomplete: 'current-password' }),
field(t('New password', '新密码'), 'new', { type: 'password', required: true, autocomplete: 'new-password' }),
actions(button(t('Save', '保存'), 'submit', { look: 'primary' }))));
