import { call } from '../../core/api.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { polling } from '../../core/poll.js';
import { MINUTE, ms, now, timeOfDay } from '../../core/time.js';

const SIZE = 1000;

/** @returns {Record<string, string>} */
const titles = () => ({
  calls: t('Calls in progress', '当前呼叫数'), setup_time: t('Set-up time', '呼叫建立时间'), loss: t('Packet loss', '丢包率'), load: t('Load', '负载'),
  clock_offset: t('Clock offset', '时钟偏差'), response_time: t('Response time', '响应时间'),
});

/** Returns a function that draws an element's figures, and keeps them fresh. @param {string} id */
export function figuresOf(id) {
  /** @type {pb.Figure[]} */
  let figures = [];
  const ref = polling(async () => ({ figures } = await call('ElementService/ListFigures', { elementIds: [id] })));
  return () => h('div.charts', { ref }, figures.map(chart));
}

export const charts = figuresOf('server');

/** The least of 1, 2, 5, 10, 20… that holds a value. @param {number} value */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return power * ([1, 2, 5].find((step) => step * power >= value) ?? 10);
}

/** @param {pb.Figure} figure */
function chart({ name, unit, points, threshold }) {
  const values = points.map(({ value }) => value);
  const show = (/** @type {number} */ value) => `${Number(value.toFixed(1))}${unit === 'calls' ? '' : ` ${unit}`}`;
  const [lowest, highest, latest] = [Math.min(0, ...values), Math.max(0, ...values), values.at(-1)];
  const [bottom, top] = [lowest < 0 ? -roundUp(-lowest) : 0, roundUp(highest)];
  const end = now();
  const start = Math.min(end - MINUTE, ...points.map(({ time }) => ms(time)));
  const y = (/** @type {number} */ value) => Math.round((SIZE * (top - value)) / (top - bottom));
  const trace = points.map(({ time, value }) => `${Math.round((SIZE * (ms(time) - start)) / (end - start))} ${y(value)}`);
  const over = threshold > 0 && (latest ?? 0) > threshold;
  return h('section.chart', { key: name, class: { over } },
    h('header', null, h('h2', null, titles()[name] ?? name),
      h('span.dim', null, threshold > 0 && t(`alarm above ${show(threshold)}`, `告警门限 ${show(threshold)}`)),
      h('strong', null, over && '▲ ', latest === undefined ? t('No data', '暂无数据') : show(latest))),
    h('div.scale', null, h('span', null, show(top)), h('span', null, show(bottom))),
    h('svg', { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': t(`Highest ${show(highest)}`, `最高 ${show(highest)}`) },
      threshold > 0 && threshold <= top && h('path.threshold', { d: `M0 ${y(threshold)}H${SIZE}` }),
      trace.length > 0 && [h('path.trace', { d: `M${trace.join('L')}` }), h('path.points', { d: `M${trace.join('h0M')}h0` })]),
    h('footer', null, h('time', null, timeOfDay(start)), h('time', null, timeOfDay(end))));
}
