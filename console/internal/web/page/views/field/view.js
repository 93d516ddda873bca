// Rescue teams on BeiDou and the ad hoc networks.

import { t } from '../../core/language.js';
import { hasRole } from '../../core/session.js';
import { allLines, state } from '../../core/state.js';
import { button, spacer, tabs, toolbar } from '../../widgets/controls.js';
import { fieldMap, pane } from './map.js';
import { showOrder, whyNoOrder } from './order.js';
import { sendQueue } from './queue.js';
import { relays } from './relays.js';
import { openRequests, reports } from './reports.js';
import { taskBoard } from './tasks.js';

/** @type {() => import('../../core/dom.js').Child} */
let shown = fieldMap;

/** @param {string[]} kinds */
const hasLine = (...kinds) => allLines().some((line) => kinds.includes(line.kind));

/** @param {pb.Place | null} place */
export function showMap(place) {
  if (place) pane.lookAt([place]);
  shown = fieldMap;
  location.hash = 'rescue';
}

/** @type {import('../index.js').View} */
export const field = {
  id: 'rescue',
  title: () => t('Field', '现场'),
  icon: 'place',
  allowed: () => hasLine('beidou', 'mesh', 'narrowband'),
  waiting: () => openRequests().length,
  render() {
    /** @type {[typeof shown, string][]} */
    const pages = [[fieldMap, t('Map', '地图')]];
    if (hasLine('beidou') && hasRole('ROLE_DISPATCHER', 'ROLE_AUDITOR')) {
      const asking = openRequests().length;
      pages.push([taskBoard, t('Tasks', '任务')], [reports, t('Orders and reports', '指令与报告') + (asking ? ` (${asking})` : '')]);
    }
    if (hasLine('beidou')) pages.push([sendQueue, t('Send queue', '发送队列')]);
    if (state.topologies.size > 0) pages.push([relays, t('Topology', '自组网拓扑')]);
    return [
      toolbar(tabs(pages, shown, (chosen) => (shown = chosen)), spacer(), hasLine('beidou') && [
        button(t('Send an order', '下达指令'), () => showOrder({ kind: 'route' }), { icon: 'send', obstacle: whyNoOrder() }),
        button(t('Issue a task', '下发任务'), () => showOrder({ kind: 'task' }), { icon: 'plus', look: 'primary', obstacle: whyNoOrder() }),
      ]),
      shown(),
    ];
  },
};
