import { patch } from './core/dom.js';
import { onRedraw, redraw } from './core/redraw.js';
import { resume, session } from './core/session.js';
import { watch } from './core/watch.js';
import { soundAlerts } from './desk/alerts.js';
import { keepAudio } from './desk/audio.js';
import { followFloor } from './desk/key.js';
import { followSelection, restoreSelection } from './desk/selection.js';
import { frame } from './shell/frame.js';
import { listenToKeyboard } from './shell/keyboard.js';
import { loginForm } from './shell/login.js';

const root = /** @type {HTMLElement} */ (document.getElementById('console'));

function begin() {
  restoreSelection();
  listenToKeyboard();
  watch();
  setInterval(redraw, 1000);
  onRedraw(() => {
    followSelection();
    followFloor();
    keepAudio();
    soundAlerts();
    patch(root, frame());
  });
}

if (session.token) {
  onRedraw(() => patch(root, loginForm(null)));
  await resume();
}
if (session.token) begin();
else onRedraw(() => patch(root, loginForm(begin)));
