// A cluster's nodes, and the planned switchover.

import { call } from '../../core/api.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { announce } from '../../core/notices.js';
import { polling } from '../../core/poll.js';
import { hasRole } from '../../core/session.js';
import { whyOffline } from '../../desk/rights.js';
import { button } from '../../widgets/controls.js';
import { confirm } from '../../widgets/dialog.js';
import { Table } from '../../widgets/table.js';

const table = new Table();
/** @type {pb.ClusterNode[] | null} */
let nodes = null;
const ref = polling(async () => ({ nodes } = await call('ClusterService/ListNodes', {})));

/** @param {pb.ClusterNode} node */
const roleOf = ({ role }) => ({
  active: t('Active', '主用'), standby: t('Standby', '备用'), starting: t('Taking over', '正在接管'), leaving: t('Stepping down', '正在退出'),
})[role] ?? t('Not heard', '无应答');

/** @param {pb.ClusterNode} node @param {boolean} reached */
function reach(node, reached) {
  if (node.role === 'silent') return '';
  return reached ? t('Reached', '正常') : t('Not reached', '不可达');
}

/** @param {pb.ClusterNode} node */
const mayTakeOver = (node) => node.role === 'standby' && hasRole('ROLE_ADMINISTRATOR');

/** @param {pb.ClusterNode} node */
const switchOver = ({ name }) => confirm(t(`Make node ${name} the active one?`, `将节点 ${name} 倒换为主用？`),
  t('Answered calls go on, and those that still ring are lost. Every console is silent until it has reconnected.', '已接通的呼叫继续，振铃中的呼叫将中断。各调度台重新连接前没有声音。'),
  t('Switch over', '倒换'), async () => {
    await call('ClusterService/SwitchOver', { node: name });
    announce(t(`The switchover to node ${name} has begun.`, `已开始倒换到节点 ${name}。`));
  });

/** @returns {import('../../core/dom.js').Child} */
export const clusterNodes = () => h('div.cluster-nodes', { ref }, nodes && table.render(nodes, [
  { title: t('Node', '节点'), width: '1fr', value: (node) => node.name },
  { title: t('Address', '地址'), width: '2fr', value: (node) => node.address },
  { title: t('Role', '角色'), width: '1fr', value: roleOf },
  { title: t('Epoch', '任期'), width: '5rem', value: (node) => Number(node.epoch) },
  { title: t('Redis', 'Redis 连接'), width: '1fr', value: (node) => reach(node, node.reachesRedis) },
  { title: t('PostgreSQL', 'PostgreSQL 连接'), width: '1fr', value: (node) => reach(node, node.reachesDatabase) },
  { title: t('Version', '版本'), width: '1fr', value: (node) => node.version },
  {
    title: t('Switchover', '倒换'), width: '9rem', value: (node) => Number(mayTakeOver(node)),
    show: (node) => mayTakeOver(node) && button(t('Switch over', '倒换'), () => switchOver(node), { obstacle: whyOffline() }),
  },
], { key: (node) => node.address, open: () => {}, stale: (node) => node.role === 'silent', none: t('This server is a single machine.', '本服务器为单机部署。') }));
