// The ad hoc networks, each with its nodes in columns by their hops from the gateway.

import { lineName, nameOf } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { listOf, t } from '../../core/language.js';
import { state } from '../../core/state.js';
import { lineBadge, lineColour } from '../../widgets/controls.js';
import { addressName } from './kinds.js';
import { showTerminal } from './terminal.js';

const [COLUMN, ROW, RADIUS] = [170, 86, 16];

/** @returns {import('../../core/dom.js').Child} */
export const relays = () => h('div.board', null, [...state.topologies.values()].sort((a, b) => a.line - b.line).map(network));

/** @param {pb.FieldTopology} topology */
function network({ line, nodes, links }) {
  const lost = Math.max(0, ...nodes.map((node) => (node.reachable ? node.hops : 0))) + 1;
  const columns = Map.groupBy(nodes, (node) => (node.reachable ? node.hops : lost));
  const rows = Math.max(1, ...[...columns.values()].map((column) => column.length));
  const places = new Map([...columns].flatMap(([hops, column]) =>
    column.map((node, i) => [node.address, [(hops + 0.5) * COLUMN, 14 + (i + 0.5 + (rows - column.length) / 2) * ROW]])));
  const [width, height] = [(Math.max(0, ...columns.keys()) + 1) * COLUMN, rows * ROW + 34];
  const reachable = nodes.filter((node) => node.reachable).length;
  return h('section.relays', { key: line, style: lineColour(line) },
    h('header', null, lineBadge(line), h('h2', null, lineName(line)), h('span.dim', null, t(`${reachable} of ${nodes.length} nodes in reach`, `${reachable}/${nodes.length} 个节点可达`)),
      links.some((link) => link.unstable) && h('span.warning', null, t('A dashed link is unstable', '虚线表示链路不稳定'))),
    h('svg', { viewBox: `0 0 ${width} ${height}`, style: { width: `${width / 13}rem` } },
      [...columns.keys()].map((hops) => h('text.dim', { key: hops, x: (hops + 0.5) * COLUMN, y: 14 },
        hops === lost ? t('Unreachable', '不可达') : hops === 0 ? t('Gateway', '网关') : t(`Hops: ${hops}`, `${hops} 跳`))),
      links.map((link) => drawLink(link, places.get(link.from), places.get(link.to))),
      nodes.map((node) => drawNode(node, places.get(node.address)))));
}

/** Within a column a link bends, so as not to run through other nodes. @param {pb.RadioLink} link @param {number[]} [a] @param {number[]} [b] */
function drawLink({ from, to, quality, unstable }, a, b) {
  if (!a || !b) return null;
  const bend = [(a[0] + b[0]) / 2 + (a[0] === b[0] ? COLUMN / 2 : 0), (a[1] + b[1]) / 2];
  return h('path', { key: `${from} ${to}`, d: `M${a}Q${bend} ${b}`, class: { unstable }, 'stroke-width': 1 + (quality || 50) / 40 },
    h('title', null, `${addressName(from)} – ${addressName(to)}`, quality > 0 && `: ${quality}%`, unstable && t(', unstable', '，不稳定')));
}

/** @param {pb.FieldNode} node @param {number[]} [place] */
function drawNode({ address, terminals, gateway, master, reachable }, place) {
  const names = listOf(terminals.map((number) => nameOf(number, state.terminals.get(number)?.name)));
  return h('g.relay', { key: address, transform: `translate(${place})`, class: { gateway, lost: !reachable }, onclick: terminals.length > 0 ? () => showTerminal(terminals[0]) : null },
    h('title', null, `${addressName(address)} ${names}`),
    h('circle', { r: RADIUS }),
    master && h('text.master', { y: 5 }, t('M', '主')),
    h('text', { y: RADIUS + 15 }, addressName(address), master && t(' · master', ' · 主节点')),
    h('text.dim', { y: RADIUS + 30 }, names.length > 20 ? `${names.slice(0, 19)}…` : names));
}
