import { Refusal } from '../core/api.js';
import { h } from '../core/dom.js';
import { t } from '../core/language.js';
import { explain } from '../core/notices.js';
import { logIn, session } from '../core/session.js';
import { button, empty } from '../widgets/controls.js';
import { checkbox, field, form } from '../widgets/form.js';
import { languageButton } from './account.js';

let refusal = session.expired ? new Refusal('not_logged_in', '') : null;
let needsCode = false;

/** @param {(() => void) | null} begin is called after the login, and is null while an earlier one is being resumed */
export function loginForm(begin) {
  const why = refusal && explain(refusal);
  document.title = why ? `⚠ ${why.text} · Crossline` : 'Crossline';
  return h('main.login', null, h('section', null,
    h('header', null, h('img.logo', { src: 'icon.svg', alt: '' }), h('div', null, h('h1', null, 'Crossline'), h('p.dim', null, t('Dispatch console', '线网调度台'))), languageButton()),
    !begin ? empty(t('Connecting…', '正在连接…')) : form((values) => submit(values, begin),
      field(t('User', '用户名'), 'user', { required: true, autocomplete: 'username', autofocus: true }),
      field(t('Password', '密码'), 'password', { type: 'password', required: true, autocomplete: 'current-password' }),
      needsCode && field(t('One-time code', '动态验证码'), 'code', {
        inputmode: 'numeric', autocomplete: 'one-time-code', ref: (/** @type {HTMLElement} */ input, /** @type {boolean} */ created) => created && input.focus(),
      }),
      field(t('Desk number', '席位号码'), 'desk', {
        inputmode: 'numeric', pattern: '[0-9]{0,8}', placeholder: t('Any free desk', '任一空闲席位'), value: localStorage.getItem('desk'),
      }),
      checkbox(t('Only look: take no desk', '仅查看，不占用席位'), 'observer', localStorage.getItem('observer') === 'true'),
      why && h('div.refusal', { role: 'alert' }, h('strong', null, why.text), !/^(wrong|code)_/.test(refusal?.reason ?? '') && h('p.detail', null, why.detail)),
      button(t('Log in', '登录'), 'submit', { look: 'primary' }))));
}

/** @param {import('../widgets/form.js').FormValues} values @param {() => void} begin */
async function submit(values, begin) {
  localStorage.setItem('desk', values.text('desk'));
  localStorage.setItem('observer', String(values.has('observer')));
  try {
    const proof = { user: values.text('user'), password: values.raw('password'), totpCode: values.text('code') };
    await logIn(proof, values.has('observer') ? 'none' : values.number('desk') || 'any');
    begin();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    refusal = error;
    needsCode ||= error.reason === 'code_needed';
  }
}
