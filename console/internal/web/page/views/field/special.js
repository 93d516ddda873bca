// The orders that carry a file or a secret.

import { base64Of, call, Refusal } from '../../core/api.js';
import { nameOf } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { session } from '../../core/session.js';
import { state } from '../../core/state.js';
import { lacks } from '../../desk/rights.js';
import { button } from '../../widgets/controls.js';
import { showDialog } from '../../widgets/dialog.js';
import { actions, field, form } from '../../widgets/form.js';
import { queued } from './order.js';

/**
 * @param {string} title @param {number} terminal @param {(values: import('../../widgets/form.js').FormValues) => Promise<unknown>} send
 * @param {() => import('../../core/dom.js').Child} fields @param {'primary' | 'danger'} look
 */
const ask = (title, terminal, send, fields, look = 'primary') => showDialog(() => `${title}: ${nameOf(terminal, state.terminals.get(terminal)?.name)}`,
  () => form((values) => send(values).then(() => queued(1)), fields(), actions(button(title, 'submit', { look }))));

/** @param {number} terminal */
export const showSendFile = (terminal) => ask(t('Send a file', '发送文件'), terminal,
  async (values) => call('BeidouService/SendFile', { terminal, file: await base64Of(values.file('file')), upgradeNumber: values.number('upgrade') }),
  () => [
    h('p', null, t('A usual card sends about 200 bytes a minute, so keep the file very small.', '普通北斗卡每分钟约可发送 200 字节，请尽量缩小文件。')),
    field(t('Picture, sound or text', '图片、音频或文本'), 'file', { type: 'file', required: true }),
    field(t('File number, only if it is the terminal’s software', '文件编号（仅升级文件填写）'), 'upgrade', { type: 'number', min: 1, max: 65535 }),
  ]);

/** @param {number} terminal */
export const showChallenge = (terminal) => ask(t('Challenge', '身份验证'), terminal,
  (values) => call('BeidouService/ChallengeIdentity', { terminal, password: values.raw('word'), expectedPassword: values.raw('reply') }),
  () => [field(t('Password to send', '询问口令'), 'word', { required: true }), field(t('Agreed reply', '约定的应答口令'), 'reply', { required: true })]);

export const whyNotDestroy = () => (session.user?.mayDestroyKeys ? null : lacks(t('destroy a terminal’s keys', '执行紧急毁钥')));

/** @param {string} text */
function fromHex(text) {
  const digits = text.replace(/\s/g, '');
  if (!/^([0-9a-f]{2})+$/i.test(digits)) throw new Refusal('invalid', t('The management information must be pairs of hex digits.', '管理信息须为成对的十六进制数字。'));
  return btoa(digits.replace(/../g, (pair) => String.fromCharCode(parseInt(pair, 16))));
}

/** @param {number} terminal */
export const showDestruction = (terminal) => ask(t('Destroy keys', '紧急毁钥'), terminal,
  async (values) => call('BeidouService/DestroyKeys', { terminal, management: fromHex(values.text('management')), password: values.raw('password') }),
  () => [
    h('p.refusal', null, t('The terminal erases its keys and falls silent for good. This cannot be undone.', '终端将销毁密钥并永久失去通信能力，此操作不可撤销。')),
    field(t('Its management information, in hex', '管理信息（十六进制）'), 'management', { required: true }),
    field(t('Your password', '您的密码'), 'password', { type: 'password', required: true }),
  ], 'danger');
