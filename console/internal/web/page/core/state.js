// The network as the event stream tells it. Each event is the whole new state of one thing.

import { ms } from './time.js';

const MAX_MESSAGES = 2000;
const MAX_TRACK = 200;

export const emptyState = () => ({
  lines: /** @type {Map<number, pb.Line>} */ (new Map()),
  /** By line, and then by key. */
  trains: /** @type {Map<number, Map<string, pb.Train>>} */ (new Map()),
  calls: /** @type {Map<string, pb.Call>} */ (new Map()),
  messages: /** @type {Map<string, pb.Message>} */ (new Map()),
  incidents: /** @type {Map<string, pb.Incident>} */ (new Map()),
  emergencies: /** @type {Map<string, pb.Emergency>} */ (new Map()),
  alarms: /** @type {Map<string, pb.Alarm>} */ (new Map()),
  patches: /** @type {Map<number, pb.Patch>} */ (new Map()),
  dynamicGroups: /** @type {Map<number, pb.DynamicGroup>} */ (new Map()),
  regroupings: /** @type {Map<string, pb.Regrouping>} */ (new Map()),
  monitorLists: /** @type {Map<number, number[]>} */ (new Map()),
  hearing: /** @type {Map<number, pb.GroupHearing>} */ (new Map()),
  terminals: /** @type {Map<number, pb.Terminal>} */ (new Map()),
  topologies: /** @type {Map<number, pb.FieldTopology>} */ (new Map()),
  fieldMessages: /** @type {Map<string, pb.FieldMessage>} */ (new Map()),
  tasks: /** @type {Map<string, pb.Task>} */ (new Map()),
});

/** @typedef {ReturnType<typeof emptyState>} State */

export const state = emptyState();

/** @template K, V @param {Map<K, V>} map @param {K} key @param {V} value @param {unknown} [gone] */
const put = (map, key, value, gone) => (gone ? map.delete(key) : map.set(key, value));

/** @param {State} s @param {pb.Event} event */
export function apply(s, event) {
  const { line, trains, call, message, incident, emergency, alarm, patch, dynamicGroup, regrouping, monitorList, hearing } = event;
  if (line) put(s.lines, line.id, line);
  if (trains) moveTrains(s.trains, trains);
  if (call) put(s.calls, call.id, call, call.state === 'CALL_STATE_ENDED');
  if (message) put(s.messages, message.id, message);
  if (incident) put(s.incidents, incident.id, incident, incident.closeTime);
  if (emergency) put(s.emergencies, emergency.id, emergency, emergency.over);
  if (alarm) put(s.alarms, alarm.id, alarm, alarm.clearTime && alarm.acknowledgeTime);
  if (patch) put(s.patches, patch.number, patch, patch.removed);
  if (dynamicGroup) put(s.dynamicGroups, dynamicGroup.number, dynamicGroup, dynamicGroup.state === 'DYNAMIC_GROUP_STATE_GONE');
  if (regrouping) put(s.regroupings, `${regrouping.group} ${regrouping.radio}`, regrouping, regrouping.state === 'REGROUP_STATE_CANCELLED');
  if (monitorList) put(s.monitorLists, monitorList.desk, monitorList.groups);
  if (hearing) put(s.hearing, hearing.group, hearing, hearing.removed);
  if (s.messages.size > MAX_MESSAGES * 1.1) forgetOldMessages(s.messages);
  applyToField(s, event);
}

/** @param {State} s @param {pb.Event} event */
function applyToField(s, { terminal, topology, fieldMessage, task }) {
  if (terminal) {
    const track = [...s.terminals.get(terminal.number)?.track ?? [], ...terminal.track].sort((a, b) => ms(a.time) - ms(b.time)).slice(-MAX_TRACK);
    put(s.terminals, terminal.number, { ...terminal, track }, terminal.removed);
  }
  if (topology) put(s.topologies, topology.line, topology);
  if (fieldMessage) put(s.fieldMessages, fieldMessage.id, fieldMessage, fieldMessage.routine);
  if (task) put(s.tasks, task.id, task, task.over);
  if (s.fieldMessages.size > MAX_MESSAGES * 1.1) forgetOldMessages(s.fieldMessages);
}

/** @param {State['trains']} all @param {pb.TrainChange} change */
export function moveTrains(all, { line, whole, trains, removedKeys }) {
  const onLine = (!whole && all.get(line)) || new Map();
  for (const train of trains) onLine.set(train.key, train);
  for (const key of removedKeys) onLine.delete(key);
  all.set(line, onLine);
}

/** An open request stays. @param {Map<string, {id: string, createTime: string | null, answerKind?: string}>} messages */
function forgetOldMessages(messages) {
  const oldestFirst = [...messages.values()].sort((a, b) => ms(a.createTime) - ms(b.createTime));
  for (const { id, answerKind } of oldestFirst.slice(0, -MAX_MESSAGES)) if (!answerKind) messages.delete(id);
}

export const allLines = () => [...state.lines.values()].sort((a, b) => a.id - b.id);

export const allTrains = () => [...state.trains.values()].flatMap((onLine) => [...onLine.values()]);

export const alertingEmergencies = () => [...state.emergencies.values()].filter((e) => !e.acknowledgeTime);

export const unacknowledgedAlarms = () => [...state.alarms.values()].filter((alarm) => !alarm.acknowledgeTime);
