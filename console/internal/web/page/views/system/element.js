// One network element: its state, its place and its settings.

import { call } from '../../core/api.js';
import { lineName } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { hasRole } from '../../core/session.js';
import { allLines } from '../../core/state.js';
import { when } from '../../core/time.js';
import { whyOffline } from '../../desk/rights.js';
import { button, spacer } from '../../widgets/controls.js';
import { closeDialog, confirm, showDialog } from '../../widgets/dialog.js';
import { actions, choice, field, form } from '../../widgets/form.js';
import { severities } from '../alerts.js';
import { figuresOf } from './charts.js';
import { MAX_LEVEL, placementOf } from './layout.js';

/** @type {pb.Element[]} */
export let elements = [];

export async function loadElements() {
  ({ elements } = await call('ElementService/ListElements', {}));
}

export const mayArrange = () => hasRole('ROLE_SUPERVISOR', 'ROLE_ADMINISTRATOR');

/** @param {pb.ElementState} state */
export const stateName = (state) => ({
  ELEMENT_STATE_UNSPECIFIED: '', ELEMENT_STATE_UP: t('Up', '正常'), ELEMENT_STATE_DEGRADED: t('Partly down', '部分中断'), ELEMENT_STATE_DOWN: t('Down', '中断'),
})[state];

const finish = () => loadElements().then(closeDialog);

/** @param {string} id @param {pb.Placement} placement @returns {import('../../core/dom.js').Child} */
function parentChoice(id, { parentId }) {
  /** @type {[string, string][]} */
  const others = elements.filter((other) => other.id !== id).map((other) => [other.id, other.name || other.id]);
  // The present parent may be one that this user cannot see.
  if (parentId && !others.some(([other]) => other === parentId)) others.push([parentId, parentId]);
  return choice(t('Hangs from', '上级网元'), 'parent', [['', t('Nothing', '无')], ...others], parentId);
}

/** @param {string} id */
export function showElement(id) {
  const find = () => elements.find((element) => element.id === id);
  const figures = figuresOf(id);
  showDialog(() => find()?.name || id, () => {
    const element = find();
    if (!element) return null;
    const place = placementOf(element);
    const facts = [
      [t('State', '状态'), stateName(element.state)], [t('Since', '起始时间'), when(element.stateTime)],
      [t('Detail', '详情'), element.detail], [t('Probe', '探测目标'), element.probe?.target],
    ];
    return [
      h('dl.facts', null, facts.map(([title, fact]) => fact && [h('dt', null, title), h('dd', null, fact)])),
      element.probe && figures(),
      mayArrange() && form((values) => call('ElementService/ArrangeElements', {
        placements: { [id]: { parentId: values.text('parent'), level: values.number('level'), x: values.number('x'), y: place.y } },
      }).then(finish),
      h('div.trio', null, parentChoice(id, place),
        field(t('Level', '层级'), 'level', { type: 'number', min: 0, max: MAX_LEVEL, value: place.level }),
        field(t('Across (0: automatic)', '横向位置（0 为自动）'), 'x', { type: 'number', value: place.x })),
      actions(!element.builtIn && hasRole('ROLE_ADMINISTRATOR') && button(t('Settings', '设置'), () => editElement(element)),
        spacer(), button(t('Move', '移动'), 'submit', { obstacle: whyOffline() }))),
    ];
  });
}

/** @param {pb.Element | null} old */
export function editElement(old) {
  const probe = old?.probe;
  const secret = { type: 'password', autocomplete: 'new-password', placeholder: probe ? t('Empty keeps it', '留空则不修改') : null };
  /** @type {[number, string][]} */
  const lines = [...new Set([0, old?.line ?? 0, ...allLines().map(({ id }) => id)])].map((id) => [id, id ? lineName(id) : t('None', '无')]);
  showDialog(() => old?.id ?? t('New element', '新增网元'), () => form((values) => save(old, values),
    h('div.trio', null,
      field(t('Id', '标识'), 'id', { required: true, maxlength: 64, value: old?.id, readonly: Boolean(old) }),
      field(t('Name', '名称'), 'name', { value: old?.name }),
      field(t('Kind', '类型'), 'kind', { value: old?.kind }),
      choice(t('Line', '线路'), 'line', lines, old?.line),
      parentChoice(old?.id ?? '', old ? placementOf(old) : { parentId: 'server', level: 0, x: 0, y: 0 }),
      choice(t('Alarm when down', '中断告警级别'), 'severity', severities(), old?.downSeverity ?? 'SEVERITY_MAJOR'),
      choice(t('Probe', '探测方式'), 'probe', [['', t('None', '不探测')], ['PROBE_KIND_TCP', 'TCP'], ['PROBE_KIND_HTTP', 'HTTP'], ['PROBE_KIND_SNMP', 'SNMP']], old ? probe?.kind : 'PROBE_KIND_TCP'),
      field(t('IP address:port, or URL', 'IP 地址:端口，或 URL'), 'target', { value: probe?.target }),
      field(t('Every (s)', '间隔（秒）'), 'interval', { type: 'number', step: 'any', min: 0.1, required: true, value: parseFloat(probe?.interval ?? '10') })),
    h('div.trio.snmp', null,
      field('OID', 'oid', { value: probe?.oid, placeholder: 'sysUpTime' }),
      field(t('Community (v2c)', '团体名（v2c）'), 'community', secret),
      field(t('User (v3)', '用户名（v3）'), 'user', { value: probe?.user }),
      field(t('Authentication password', '认证密码'), 'auth', secret),
      field(t('Privacy password', '加密密码'), 'privacy', secret)),
    actions(old && button(t('Delete', '删除'), () => askToDelete(old), { look: 'danger' }), spacer(), button(t('Save', '保存'), 'submit', { look: 'primary' }))));
}

/** @param {pb.Element | null} old @param {import('../../widgets/form.js').FormValues} values */
function save(old, values) {
  const kind = /** @type {pb.ProbeKind | ''} */ (values.text('probe'));
  const snmp = (/** @type {string} */ name) => (kind === 'PROBE_KIND_SNMP' ? values.raw(name) : '');
  const parent = elements.find(({ id }) => id === values.text('parent'));
  const below = { level: parent ? Math.min(MAX_LEVEL, placementOf(parent).level + 1) : 0 };
  return call(old ? 'ElementService/UpdateElement' : 'ElementService/CreateElement', {
    element: {
      id: values.text('id'), name: values.text('name'), kind: values.text('kind'), line: values.number('line'),
      downSeverity: /** @type {pb.Severity} */ (values.text('severity')),
      placement: { ...(old?.placement ?? below), parentId: values.text('parent') },
      probe: kind ? {
        ...old?.probe, kind, target: values.text('target'), interval: `${values.number('interval')}s`,
        oid: snmp('oid'), community: snmp('community'), user: snmp('user'), authPassword: snmp('auth'), privacyPassword: snmp('privacy'),
      } : null,
    },
  }).then(finish);
}

/** @param {pb.Element} element */
const askToDelete = ({ id }) => confirm(
  t(`Delete ${id}?`, `删除网元 ${id}？`), t('It is no longer probed, and its alarms are cleared.', '将停止探测，并清除其告警。'), t('Delete', '删除'),
  () => call('ElementService/DeleteElement', { elementId: id }).then(loadElements));
