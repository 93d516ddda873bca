// Orders and reports, with the teams' open requests above them.

import { bytesOf, call } from '../../core/api.js';
import { nameOf } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { attempt } from '../../core/notices.js';
import { saveFile } from '../../core/save.js';
import { state } from '../../core/state.js';
import { ms, when } from '../../core/time.js';
import { button } from '../../widgets/controls.js';
import { closeDialog, showDialog } from '../../widgets/dialog.js';
import { actions } from '../../widgets/form.js';
import { Table } from '../../widgets/table.js';
import { detailText, hasFailed, kindName, loadKinds, orderState } from './kinds.js';
import { drawFigure, marks } from './map.js';
import { showOrder, whyNoOrder } from './order.js';
import { factsOf, gistOf, shapeOf } from './values.js';
import { showMap } from './view.js';

const MAX_REQUESTS_SHOWN = 5;

const table = new Table();

export const openRequests = () => [...state.fieldMessages.values()].filter((message) => message.answerKind);

/** A snapshot has only those that are open. */
async function loadRecent() {
  const known = state.fieldMessages;
  const [{ messages }] = await Promise.all([call('FieldService/ListFieldMessages', { pageSize: 500 }), loadKinds()]);
  for (const message of messages) if (!known.has(message.id)) known.set(message.id, message);
}

/** @param {pb.FieldMessage} message */
const teamOf = (message) => nameOf(message.terminal, message.terminalName);

/** @param {pb.FieldMessage} message */
const stateOf = ({ inbound, answerKind, state: delivery, detail }) =>
  [inbound ? answerKind && t('Awaits an answer', '等待答复') : orderState(delivery), detailText(detail)].filter(Boolean).join(': ');

/** @returns {import('../../core/dom.js').Child} */
export const reports = () => [
  h('div.requests', { ref: (/** @type {Element} */ _, /** @type {boolean} */ created) => created && attempt(loadRecent) },
    openRequests().slice(0, MAX_REQUESTS_SHOWN).map((request) => h('div.item.waiting', { key: request.id },
      h('time', null, when(request.createTime)),
      h('div', null, h('strong', null, `${teamOf(request)}: ${kindName(request.kind)}`), h('p.detail', null, gistOf(request.body, request.text))),
      answerButtons(request)))),
  table.render([...state.fieldMessages.values()].sort((a, b) => ms(b.createTime) - ms(a.createTime)), [
    { title: t('Time', '时间'), width: '0.7fr', value: (m) => ms(m.createTime), show: (m) => when(m.createTime) },
    { title: t('Team', '队伍'), width: '1.3fr', value: teamOf, show: (m) => `${m.inbound ? '←' : '→'} ${teamOf(m)}` },
    { title: t('Kind', '类型'), width: '1.2fr', value: (m) => kindName(m.kind) },
    { title: t('Text', '内容'), width: '2.5fr', value: (m) => gistOf(m.body, m.text) },
    { title: t('State', '状态'), width: '1.5fr', value: stateOf, show: (m) => h('span', { class: { warning: hasFailed(m.state) || m.answerKind || /WRONG|no reply/.test(m.detail) } }, stateOf(m)) },
  ], { key: (m) => m.id, open: showMessage, none: t('No orders or reports.', '没有指令或报告。') }),
];

/** The form starts from the places that the team named. @param {pb.FieldMessage} request */
function answer(request) {
  const { category } = JSON.parse(request.body || '{}');
  const { places, centre, radius } = shapeOf(request.body);
  if (marks.length === 0 && request.answerKind !== 'task_message') marks.push(...centre ? [centre] : places);
  const kind = request.answerKind === 'environment' ? `environment ${typeof category === 'string' ? category : 'other'}` : request.answerKind;
  return showOrder({ kind, teams: [request.terminal], task: request.taskNumber, requestId: request.id, radius });
}

/** @param {pb.FieldMessage} request */
function answerButtons(request) {
  const obstacle = whyNoOrder([request.terminal], true);
  return [
    button(t('Decline', '拒绝'), () => call('BeidouService/DeclineFieldMessage', { fieldMessageId: request.id }), { obstacle }),
    button(t('Answer', '答复'), () => answer(request), { look: 'primary', obstacle }),
  ];
}

/** @param {pb.FieldMessage} opened */
function showMessage(opened) {
  const title = () => `${teamOf(opened)}: ${kindName(opened.kind)}`;
  const fetchFile = () => call('BeidouService/GetFile', { fieldMessageId: opened.id });
  const download = () => fetchFile().then(({ fileName, file }) => saveFile(fileName, [bytesOf(file)]));
  const shape = shapeOf(opened.body);
  const draw = () => (drawFigure({ title: title(), ...shape }), showMap(null), closeDialog());

  /** @param {HTMLCanvasElement} canvas */
  async function paint(canvas) {
    const picture = await createImageBitmap(new Blob([bytesOf((await fetchFile()).file)]), { resizeWidth: canvas.width }).catch(() => null);
    canvas.height = Math.min(picture?.height ?? 0, 4 * canvas.width);
    if (picture) canvas.getContext('2d')?.drawImage(picture, 0, 0);
  }

  showDialog(title, () => {
    const m = state.fieldMessages.get(opened.id) ?? opened;
    const facts = [
      [t('Time', '时间'), when(m.createTime)], [t('Sent by', '发送人'), m.user], [t('Task', '任务'), m.taskNumber], [t('Text', '内容'), m.body ? m.text : gistOf('', m.text)],
      ...factsOf(m.body), [t('State', '状态'), stateOf(m)],
    ];
    return [
      h('dl.facts', null, facts.map(([name, value]) => value && [h('dt', null, name), h('dd', null, value)])),
      /\.(gif|jpg|png)$/.test(m.fileName) && h('canvas.picture', {
        width: 320, role: 'img', 'aria-label': m.fileName, ref: (/** @type {HTMLCanvasElement} */ canvas, /** @type {boolean} */ created) => created && attempt(() => paint(canvas)),
      }),
      actions(m.fileName && button(m.fileName, download, { icon: 'download' }),
        shape.places.length + shape.ring.length > 0 && button(t('Show on the map', '在地图上显示'), draw, { icon: 'place' }), m.answerKind && answerButtons(m)),
    ];
  });
}
