// The task board: each task, and how far each of its teams has got.

import { nameOf } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { state } from '../../core/state.js';
import { ms, when } from '../../core/time.js';
import { button, empty, spacer } from '../../widgets/controls.js';
import { showDialog } from '../../widgets/dialog.js';
import { hasFailed, orderState, stepName } from './kinds.js';
import { showOrder, whyNoOrder } from './order.js';

const MAX_SHOWN = 100;
const STAGES = ['issue', 'assembled', 'departed', 'arrived', 'finished', 'withdrawing', 'back'];
const ORDERS = ['issue', 'assemble', 'depart', 'change', 'query'];

/** @param {pb.Task} task */
const isDone = (task) => task.teams.every((team) => team.stage === 'back');

/** @returns {import('../../core/dom.js').Child} */
export function taskBoard() {
  const tasks = [...state.tasks.values()].sort((a, b) => Number(isDone(a)) - Number(isDone(b)) || ms(b.issueTime) - ms(a.issueTime));
  return h('div.board', null, tasks.length === 0 && empty(t('No task has been issued.', '尚未下发任务。')), tasks.slice(0, MAX_SHOWN).map(card));
}

/** @param {pb.Task} task */
function card(task) {
  const teams = task.teams.filter((team) => team.stage !== 'back').map((team) => team.number);
  const order = (/** @type {string} */ label, /** @type {string} */ kind) =>
    button(label, () => showOrder({ kind, teams, task: task.number }), { obstacle: whyNoOrder(teams) });
  return h('section.task', { key: task.id, class: { done: isDone(task) } },
    h('header', null,
      h('h2', null, task.name || t('Issued in the field', '现场下发的任务')),
      h('span.dim', null, [task.number, state.incidents.get(task.incidentId)?.name, task.issuedBy, when(task.issueTime)].filter(Boolean).join(' · ')),
      spacer(),
      !isDone(task) && [
        order(t('Assemble', '集结'), 'assemble'), order(t('Depart', '出发'), 'depart'), order(t('Route', '路径'), 'route'),
        order(t('Change', '变更'), 'task_change'), order(t('Ask for progress', '询问进展'), 'progress_query'),
      ]),
    task.text && h('p.detail', null, task.text),
    task.teams.map(teamRow));
}

/** @param {pb.TeamStep} step */
const stepText = ({ step, state: delivery, text }) => [stepName(step), ORDERS.includes(step) ? orderState(delivery) : text].filter(Boolean).join(': ');

/** @param {pb.Team} team */
function teamRow(team) {
  const reached = STAGES.indexOf(team.stage === 'halted' ? 'departed' : team.stage);
  const last = team.steps.at(-1);
  const lastOrder = team.steps.findLast((step) => ORDERS.includes(step.step));
  const failed = lastOrder && hasFailed(lastOrder.state) && lastOrder;
  const name = nameOf(team.number, team.name);
  const showSteps = () => showDialog(() => name, () => h('dl.facts', null, team.steps.map((step) => [h('dt', null, when(step.time)), h('dd', null, stepText(step))])));
  return h('button.team', { key: team.number, onclick: showSteps },
    h('strong.clip', null, name),
    h('ol', null, STAGES.map((stage, i) => h('li', { class: { past: i < reached }, 'aria-current': i === reached ? 'step' : null }, stepName(i === reached ? team.stage : stage)))),
    h('span.clip', { class: { warning: failed || last?.step === 'reinforce' } }, [last, failed !== last && failed].map((step) => step && `${when(step.time)} ${stepText(step)} `)));
}
