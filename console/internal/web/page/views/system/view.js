// Network management: the topology, the performance figures, the alarms' history and the cluster.

import { call } from '../../core/api.js';
import { listOf, t } from '../../core/language.js';
import { announce } from '../../core/notices.js';
import { hasRole } from '../../core/session.js';
import { whyOffline } from '../../desk/rights.js';
import { button, spacer, tabs, toolbar } from '../../widgets/controls.js';
import { alarmHistory } from './alarms.js';
import { charts } from './charts.js';
import { editElement } from './element.js';
import { clusterNodes } from './nodes.js';
import { topology } from './topology.js';

let shown = topology;

async function reloadSite() {
  const { newLines, changedKeys } = await call('SiteService/ReloadSite', {});
  const changes = listOf([...newLines.map((id) => t(`new line ${id}`, `新增线路 ${id}`)), ...changedKeys]);
  announce(t('The site file is applied: ', '站点文件已生效：') + (changes || t('nothing changed', '没有变化')));
}

/** @type {import('../index.js').View} */
export const system = {
  id: 'system',
  title: () => t('System', '网管'),
  icon: 'topology',
  render: () => [
    toolbar(
      tabs([
        [topology, t('Topology', '拓扑')], [charts, t('Performance', '性能')], [alarmHistory, t('Alarm history', '历史告警')], [clusterNodes, t('Cluster', '集群')],
      ], shown, (chosen) => (shown = chosen)),
      spacer(),
      shown === topology && hasRole('ROLE_ADMINISTRATOR') && [
        button(t('Reload the site file', '重新加载站点文件'), reloadSite, { obstacle: whyOffline() }),
        button(t('Add an element', '新增网元'), () => editElement(null), { icon: 'plus', look: 'primary', obstacle: whyOffline() }),
      ]),
    shown(),
  ],
};
