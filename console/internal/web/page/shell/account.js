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
  actions(button(t('Change password', '修改密码'), showPassword), button(t('One-time codes', '动态验证码'), showCodes), spacer(), button(t('Log out', '退出登录'), logOut, { look: 'danger' })),
]);

const showPassword = () => showDialog(() => t('Change password', '修改密码'), () => form(async (values) => {
  await call('AuthService/ChangePassword', { oldPassword: values.raw('old'), newPassword: values.raw('new') });
  announce(t('The password is changed.', '密码已修改。'));
  closeDialog();
},
field(t('Present password', '当前密码'), 'old', { type: 'password', required: true, autocomplete: 'current-password' }),
field(t('New password', '新密码'), 'new', { type: 'password', required: true, autocomplete: 'new-password' }),
actions(button(t('Save', '保存'), 'submit', { look: 'primary' }))));

const showCodes = () => showDialog(() => t('One-time codes', '动态验证码'), () => form(
  async (values) => confirmCodes((await call('AuthService/StartTotp', { password: values.raw('old') })).secret),
  h('p', null, t('Set up an authenticator. Your logins will then need its code too.', '绑定身份验证器后，登录时还需输入其动态验证码。')),
  field(t('Present password', '当前密码'), 'old', { type: 'password', required: true, autocomplete: 'current-password' }),
  actions(button(t('Next', '下一步'), 'submit', { look: 'primary' }))));

/** @param {string} secret */
const confirmCodes = (secret) => showDialog(() => t('One-time codes', '动态验证码'), () => form(async (values) => {
  await call('AuthService/ConfirmTotp', { totpCode: values.text('code') });
  announce(t('Your logins now need a code.', '此后登录需要动态验证码。'));
  closeDialog();
},
field(t('Give the authenticator this secret', '请在身份验证器中输入此密钥'), 'secret', { readonly: true, value: secret }),
field(t('The code that it shows', '验证器显示的验证码'), 'code', { required: true, inputmode: 'numeric' }),
actions(button(t('Save', '保存'), 'submit', { look: 'primary' }))));
