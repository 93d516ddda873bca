import { call, Refusal } from '../../core/api.js';
import { directory } from '../../core/directory.js';
import { h, valueOf } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { warn, warnOfMissed } from '../../core/notices.js';
import { state } from '../../core/state.js';
import { HOUR, ms, now } from '../../core/time.js';
import { whyNotReach } from '../../desk/rights.js';
import { button, reason, spacer } from '../../widgets/controls.js';
import { isToDesks } from './conversations.js';
import { measure } from './gbk.js';

const MAX_CHARACTERS = 1000;
const BLANK = /\{[^{}]+\}/;

/** @typedef {{text: string, template?: boolean, status?: number, sending?: boolean}} Draft */

/** By contact. A draft outlasts a change of view, and a refusal. @type {Map<string, Draft>} */
const drafts = new Map();

/** Answering a radio needs no incident for an hour. @param {number} number */
const hasJustWritten = (number) => [...state.messages.values()].some((m) => m.from === number && isToDesks(m) && now() - ms(m.createTime) < HOUR);

/** @param {Draft} draft @param {boolean} toLine @returns {import('../../desk/rights.js').Obstacle} */
function whyNotReady({ text, template, status }, toLine) {
  const { foreign } = measure(text);
  const blank = template && BLANK.exec(text)?.[0];
  if (status !== undefined) return null;
  if (!text.trim()) return { text: t('Write a message first.', '请先输入消息内容。') };
  if (blank) return { text: t(`Fill in ${blank}.`, `请填写 ${blank}。`) };
  return foreign && toLine ? { text: t(`Radios cannot show “${foreign}”. Take it out.`, `电台无法显示“${foreign}”，请删除。`) } : null;
}

/** @param {HTMLTextAreaElement} area */
function selectBlank(area) {
  const blank = BLANK.exec(area.value);
  area.focus();
  if (blank) area.setSelectionRange(blank.index, blank.index + blank[0].length);
}

/** @param {import('../../desk/contacts.js').Contact} contact @param {(sent: pb.Message[]) => void} onSent @param {boolean} explains why it is barred */
export function composer(contact, onSent, explains) {
  const present = () => drafts.get(contact.key) ?? { text: '' };
  const whyNot = () => barred ?? whyNotReady(present(), contact.kind !== 'desk');
  const barred = whyNotReach(contact, hasJustWritten(contact.number));
  const draft = present();
  const { parts, left } = measure(draft.text);
  const flaw = draft.text && whyNotReady(draft, contact.kind !== 'desk');

  async function send() {
    const [sending, obstacle] = [present(), whyNot()];
    if (obstacle) return warn(obstacle);
    if (sending.sending) return;
    sending.sending = true;
    const content = sending.status === undefined ? { text: sending.text } : { status: sending.status };
    const forget = () => present() === sending && drafts.delete(contact.key);
    try {
      const { messages, missed } = await call('MessageService/SendMessage', { targets: [contact.target], ...content });
      forget();
      warnOfMissed(missed);
      onSent(messages);
    } catch (error) {
      if (error instanceof Refusal && error.reason === 'not_stored') forget();
      throw error;
    } finally {
      sending.sending = false;
    }
  }

  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    if (event.key !== 'Enter' || event.shiftKey || event.isComposing) return;
    event.preventDefault();
    return present().template && BLANK.test(present().text) ? selectBlank(/** @type {HTMLTextAreaElement} */ (event.target)) : send();
  }

  return h('div.composer', { key: contact.key },
    explains && reason(barred),
    h('textarea', {
      rows: 2, maxlength: MAX_CHARACTERS, '.value': draft.text, 'aria-label': t('Message', '消息'), placeholder: t('Write a message. Enter sends it.', '输入消息，按回车发送。'), onkeydown,
      oninput: (/** @type {Event} */ event) => drafts.set(contact.key, { text: valueOf(event), template: present().template }),
    }),
    h('div.buttons', null,
      presetMenu(contact.key), spacer(),
      h('span.bytes', { class: { warning: flaw || parts > 1 } }, flaw ? flaw.text : draft.status !== undefined ? t(`Status ${draft.status}`, `状态码 ${draft.status}`)
        : [t(`${left} bytes left`, `剩余 ${left} 字节`), parts > 1 && t(` in part ${parts}`, `（第 ${parts} 条）`)]),
      button(t('Send', '发送'), send, { icon: 'send', look: 'primary', obstacle: whyNot() })));
}

/** @param {string} key */
function presetMenu(key) {
  const { templates } = directory.presets;
  const statuses = directory.presets.statuses.filter((status) => !status.emergency);
  /** @type {Draft[]} */
  const presets = [...templates.map(({ text }) => ({ text, template: true })), ...statuses.map(({ meaning, code }) => ({ text: meaning, status: code }))];
  const options = (/** @type {boolean} */ wanted) => presets.map((preset, i) => Boolean(preset.template) === wanted && h('option', { value: i }, preset.text));
  return presets.length > 0 && h('select', {
    'aria-label': t('Templates and statuses', '模板与状态'), '.value': '',
    onchange: (/** @type {Event} */ event) => {
      const preset = presets[Number(valueOf(event))];
      const area = /** @type {Element} */ (event.target).closest('.composer')?.querySelector('textarea');
      drafts.set(key, { ...preset });
      if (area) selectBlank(Object.assign(area, { value: preset.text }));
    },
  },
  h('option', { value: '', hidden: true }, t('Templates and statuses', '模板与状态')),
  h('optgroup', { label: t('Templates', '模板') }, options(true)), h('optgroup', { label: t('Statuses', '状态') }, options(false)));
}
