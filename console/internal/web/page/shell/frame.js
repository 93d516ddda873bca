// What surrounds every view.

import { h } from '../core/dom.js';
import { t } from '../core/language.js';
import { dismiss, notices } from '../core/notices.js';
import { alertingEmergencies, state } from '../core/state.js';
import { connection } from '../core/watch.js';
import { currentView, views } from '../views/index.js';
import { button, count, empty } from '../widgets/controls.js';
import { dialog, dialogIsOpen } from '../widgets/dialog.js';
import { icon } from '../widgets/icons.js';
import { deskPanel } from './deskpanel.js';
import { emergencyBanner } from './emergency.js';
import { connectionBanner, lineStrip, topBar } from './status.js';

export function frame() {
  const view = currentView();
  return h('div.frame', { class: { offline: !connection.live, incident: state.incidents.size, alerting: alertingEmergencies().length } },
    topBar(),
    lineStrip(),
    connectionBanner(),
    emergencyBanner(),
    h('div.columns', null,
      h('nav', { 'aria-label': t('Views', '视图') }, views().map((other, i) => h('a', {
        key: other.id, href: `#${other.id}`, title: `Alt+${i + 1}`, 'aria-current': other === view ? 'page' : null,
      }, icon(other.icon), other.title(), count(other.waiting?.() ?? 0)))),
      h('div.stage', null,
        h(`main.${view.id}`, { inert: dialogIsOpen() }, connection.heardAt ? view.render() : empty(t('Connecting…', '正在连接…'))),
        dialog(),
        h('div.notices', { role: 'status' }, notices.map(notice))),
      deskPanel()));
}

/** @param {import('../core/notices.js').Notice} shown */
function notice(shown) {
  const { kind, text, detail, remedy } = shown;
  return h(`div.notice.${kind}`, { key: text },
    icon(kind === 'done' ? 'check' : 'emergency'),
    h('div', null, h('strong', null, text), detail && h('p.detail', null, detail)),
    remedy && button(remedy.label, () => (dismiss(shown), remedy.run())),
    button(t('Dismiss', '关闭提示'), () => dismiss(shown), { icon: 'close', bare: true, look: 'quiet' }));
}
