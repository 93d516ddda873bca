import { call } from '../../core/api.js';
import { allTalkgroups, lineName, nameOf, trainName } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { listOf, t } from '../../core/language.js';
import { attempt } from '../../core/notices.js';
import { allLines } from '../../core/state.js';
import { dateAndTime, duration, HOUR, MINUTE, ms, now, parseLocal, stampOf, when } from '../../core/time.js';
import { whyOffline } from '../../desk/rights.js';
import { button, lineBadge, spacer, toolbar } from '../../widgets/controls.js';
import { checkbox, choice, field, form } from '../../widgets/form.js';
import { Table } from '../../widgets/table.js';
import { loadKinds } from '../field/kinds.js';
import { placeText } from '../field/projection.js';
import { exportButton } from './export.js';
import { orderText } from './history.js';
import { openTimeline } from './timeline.js';

const MAX_RESULTS = 5000;
// A record with no audio is shown among what happened this long before and after it.
const CONTEXT = MINUTE;
const AUDIO = 'call line_recording';

/** @typedef {Partial<pb.RecordFilter>} Filter */

const table = new Table();
/** What the form last held. @type {Record<string, string>} */
let asked = {};
/** @type {Filter | null} */
let filter = null;
/** @type {pb.Record[]} */
let results = [];
let nextPage = '';

/** @returns {Record<string, string>} */
const kindNames = () => ({
  call: t('Call', '通话'), line_recording: t('Line’s recording', '线路录音'), message: t('Message', '消息'), emergency: t('Emergency', '紧急呼叫'),
  incident: t('Incident', '应急事件'), activity: t('Line’s call report', '线路呼叫活动'), movement: t('Train movement', '列车移动'),
  positions: t('Train positions', '列车位置'), action: t('Operator’s action', '操作日志'), gap: t('Gap', '记录缺失'), housekeeping: t('Housekeeping', '系统维护'),
  field: t('Order or report', '指令与报告'), location: t('Team’s position', '队伍位置'),
});

/** @param {Record<string, string>} fields */
async function search(fields) {
  asked = fields;
  const { from, to, kinds, line, group, who, unit, service, text, emergency } = fields;
  const one = (/** @type {string} */ value) => (value ? [Number(value)] : []);
  const isNumber = /^\d{1,8}$/.test(who);
  const own = filter = {
    startTime: stampOf(parseLocal(from)), endTime: stampOf(to ? parseLocal(to) : now()),
    // Recordings have no text, so whoever asks for some wants messages.
    kinds: text && kinds === AUDIO ? ['message'] : kinds.split(' ').filter(Boolean),
    lines: one(line), groups: one(group), radios: isNumber ? one(who) : [], name: isNumber ? '' : who,
    unit: Number(unit || 0), serviceNumber: service, text, emergency: Boolean(emergency),
  };
  [results, nextPage] = [[], ''];
  await loadMore(own);
}

/** @param {Filter} own */
async function loadMore(own) {
  const { records, nextPageToken } = await call('RecordService/SearchRecords', { filter: own, pageToken: nextPage, pageSize: 200 });
  if (records.some((record) => record.fieldMessage)) await loadKinds();
  if (filter === own) [results, nextPage] = [[...results, ...records], nextPageToken];
}

export function searchPage() {
  const own = filter;
  const first = () => search({ from: dateAndTime(now() - HOUR).replace(' ', 'T').slice(0, 16), kinds: AUDIO, who: '' });
  return [
    h('div.query', { ref: () => filter ?? attempt(first) }, own && queryForm()),
    own && toolbar(
      h('span.dim', null, t(`Records: ${results.length}`, `${results.length} 条记录`), nextPage && '+'),
      nextPage && button(t('More', '加载更多'), () => loadMore(own), {
        obstacle: results.length < MAX_RESULTS ? null : { text: t('Narrow the search, or export it.', '请缩小搜索范围，或导出结果。') },
      }),
      spacer(),
      exportButton(own),
      button(t('Timeline of this search', '按时间轴回放'), () => openTimeline({ ...own, kinds: [], text: '' }, ms(own.startTime), ms(own.endTime)), { icon: 'play', look: 'primary' })),
    resultTable(),
  ];
}

function queryForm() {
  const names = ['from', 'to', 'kinds', 'line', 'group', 'who', 'unit', 'service', 'text', 'emergency'];
  /** @type {[string, string]} */
  const any = ['', t('Any', '不限')];
  const input = (/** @type {string} */ label, /** @type {string} */ name, props = {}) => field(label, name, { value: asked[name], ...props });
  return form((values) => search(Object.fromEntries(names.map((name) => [name, values.text(name)]))),
    input(t('From', '开始时间'), 'from', { type: 'datetime-local', required: true }),
    input(t('To (empty for now)', '结束时间（留空为现在）'), 'to', { type: 'datetime-local' }),
    choice(t('Kind', '类型'), 'kinds', [[AUDIO, t('Recordings', '录音')], any, ...Object.entries(kindNames())], asked.kinds),
    choice(t('Line', '线路'), 'line', [any, ...allLines().map(({ id }) => /** @type {[number, string]} */ ([id, lineName(id)]))], asked.line),
    choice(t('Group', '通话组'), 'group', [any, ...allTalkgroups().map(({ number, name }) => /** @type {[number, string]} */ ([number, name]))], asked.group),
    input(t('Radio number, or name', '电台号码或名称'), 'who'),
    input(t('Message text', '消息内容'), 'text'),
    input(t('Service', '车次'), 'service'),
    input(t('Unit', '车组'), 'unit', { type: 'number', min: 1, max: 1023 }),
    h('div.buttons', null,
      checkbox(t('Emergency', '仅紧急'), 'emergency', Boolean(asked.emergency)), spacer(),
      button(t('Search', '搜索'), 'submit', { icon: 'search', obstacle: whyOffline() })));
}

/** @param {pb.RecordedParty | null} party */
const partyName = (party) => (party?.number ? nameOf(party.number, party.name) : '');

/** @param {pb.Record} record */
function gist(record) {
  if (record.fieldMessage) return orderText(record, record.fieldMessage);
  if (record.place && !record.text) return placeText(record.place);
  if (!record.speech) return record.text || listOf(record.trains.slice(0, 3).map(trainName));
  const speech = duration(Math.ceil(parseFloat(record.speech)) * 1000);
  return [
    t(`${speech} of speech · bursts: ${record.burstCount}`, `语音 ${speech} · 讲话 ${record.burstCount} 次`),
    record.live && t('live', '进行中'), record.interrupted && t('interrupted', '已中断'), record.gaps.length > 0 && t('has gaps', '有缺失'),
  ].filter(Boolean).join(' · ');
}

/** @param {pb.Record} record */
function open({ id, kind, speech, lines, startTime, endTime }) {
  if (speech) return openTimeline({ ids: [id] }, ms(startTime), ms(endTime) || now());
  const [from, to] = kind === 'incident' ? [ms(startTime), ms(endTime) || now()] : [ms(startTime) - CONTEXT, Math.min(now(), ms(startTime) + CONTEXT)];
  return openTimeline({ startTime: stampOf(from), endTime: stampOf(to), lines }, from, to);
}

const resultTable = () => table.render(results, [
  { title: t('Time', '时间'), width: '11rem', value: (r) => ms(r.startTime), show: (r) => when(r.startTime) },
  { title: t('Kind', '类型'), width: '9rem', value: (r) => r.kind, show: (r) => [kindNames()[r.kind] ?? r.kind, r.emergency && r.kind !== 'emergency' && h('span.tag.urgent', null, t('Emergency', '紧急'))] },
  { title: t('Lines', '线路'), width: '6.5rem', value: (r) => r.lines.join(), show: (r) => h('span.badges', null, r.lines.toSorted((a, b) => a - b).slice(0, 3).map(lineBadge)) },
  { title: t('From', '主叫'), width: '1fr', value: (r) => partyName(r.from) || r.user },
  { title: t('To', '被叫'), width: '1fr', value: (r) => partyName(r.to) },
  { title: t('Content', '内容'), width: '1.1fr', value: gist },
], { key: (r) => r.id, open, none: t('No records match.', '没有符合条件的记录。') });
