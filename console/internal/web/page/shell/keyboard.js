import { t } from '../core/language.js';
import { attempt } from '../core/notices.js';
import { redraw } from '../core/redraw.js';
import { alertingEmergencies } from '../core/state.js';
import { playSpeaker } from '../desk/audio.js';
import { answer, answerEmergency, isRinging, ownCalls } from '../desk/calls.js';
import { destination, press, release } from '../desk/key.js';
import { views } from '../views/index.js';
import { closeDialog } from '../widgets/dialog.js';
import { showAccount } from './account.js';

/** @returns {[string[], string][]} */
export const shortcuts = () => [
  [[t('Space', '空格'), 'F8'], t('Hold to talk. F8 works while typing too.', '按住讲话。输入文字时可用 F8。')],
  [['Shift+F8'], t('Hold to barge in', '按住强插')],
  [['F2'], t('Answer the oldest emergency, or else call', '接听最早的紧急呼叫或来电')],
  [['/', 'Ctrl+K'], t('Search', '搜索')],
  [['Alt+1…9'], t('Change the view', '切换视图')],
  [['Tab', 'Enter', 'Esc'], t('Move, press, close', '移动焦点、确认、关闭')],
  [['?'], t('This list', '显示本列表')],
];

/** The keys that are down to talk. Letting go of any releases the floor. */
const held = new Set();

export function listenToKeyboard() {
  addEventListener('keydown', (event) => {
    const action = actionFor(event);
    // A key button has handled its own key.
    if (event.defaultPrevented && /** @type {Element} */ (event.target).matches('.key')) held.add(event.code);
    if (event.defaultPrevented || !action || event.isComposing) return;
    event.preventDefault();
    if (!event.repeat) attempt(action);
  });
  addEventListener('keyup', (event) => {
    if (!held.delete(event.code)) return;
    event.preventDefault();
    release();
  });
  for (const gesture of ['click', 'keydown']) addEventListener(gesture, () => (playSpeaker(), redraw()));
  addEventListener('hashchange', () => (closeDialog(), redraw()));
  addEventListener('blur', () => held.clear());
  addEventListener('resize', redraw);
}

/** @param {KeyboardEvent} event @returns {(() => unknown) | undefined} */
function actionFor({ key, code, target, altKey, ctrlKey, metaKey, shiftKey }) {
  const typing = target instanceof Element && target.matches('input:not([type=range]), textarea, select');
  const view = altKey && code.startsWith('Digit') && views()[Number(code.slice(5)) - 1];
  if (view) return () => (location.hash = view.id);
  if (key === 'F8' || (key === ' ' && !typing)) {
    return () => {
      held.add(code);
      press(destination(), shiftKey && key === 'F8');
    };
  }
  if ((key === '/' && !typing) || (key === 'k' && (ctrlKey || metaKey))) return () => document.getElementById('search')?.focus();
  if (key === '?' && !typing) return showAccount;
  return { F2: answerOldest, Escape: closeDialog }[key];
}

function answerOldest() {
  const [emergency] = alertingEmergencies();
  const ringing = ownCalls().find(isRinging);
  return emergency ? answerEmergency(emergency) : ringing && answer(ringing);
}
