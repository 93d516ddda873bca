// The form of each order, and how its values become the order's body. The server checks the ranges.

import { Refusal } from '../../core/api.js';
import { directory } from '../../core/directory.js';
import { h } from '../../core/dom.js';
import { t } from '../../core/language.js';
import { parseLocal, stampOf } from '../../core/time.js';
import { checkbox, choice, field } from '../../widgets/form.js';
import { termsOf } from './kinds.js';
import { marks } from './map.js';
import { placeText } from './projection.js';

/**
 * One member of a body. What reads as undefined is left out.
 * @typedef {{name: string, draw: () => import('../../core/dom.js').Child, read: (values: import('../../widgets/form.js').FormValues) => unknown}} Input
 */

/** @param {string} label @param {string} name @param {import('../../core/dom.js').Props} props @param {string} [content] */
export const textBox = (label, name, props, content) => h('label.field', null, h('span', null, label), h('textarea', { name, rows: 3, ...props }, content));

/** @param {string} text */
const linesOf = (text) => text.split('\n').map((line) => line.trim()).filter(Boolean);

/** Reads a latitude and a longitude, or part of a station's name. @param {string} text */
function parsePlace(text) {
  const numbers = /^(-?[\d.]+)[\s,]+(-?[\d.]+)$/.exec(text.normalize('NFKC'))?.slice(1).map(Number);
  if (numbers?.every(Number.isFinite)) return { lat: numbers[0], lon: numbers[1] };
  const stations = [...directory.stations.values()].flat().filter(({ name, place }) => place && name.toLowerCase().includes(text.toLowerCase()));
  const station = stations.find(({ name }) => name === text) ?? (new Set(stations.map(({ name }) => name)).size === 1 ? stations[0] : null);
  if (!station?.place) throw new Refusal('invalid', t(`“${text}” is neither a latitude and longitude, nor one station on the map.`, `“${text}”既不是纬度和经度，也不是地图上唯一的车站。`));
  return { lat: station.place.latitude, lon: station.place.longitude };
}

const placeHint = () => t('Latitude, longitude, or a station', '纬度, 经度，或车站名称');

/** @param {string} name @param {string} label @returns {Input} */
const line = (name, label) => ({ name, draw: () => field(label, name, { required: true }), read: (values) => values.text(name) });

/** @returns {Input} */
const text = () => ({ name: 'text', draw: () => textBox(t('Text', '内容'), 'text', {}), read: (values) => values.text('text') });

/** @param {string} name @param {string} label @param {number} [usual] makes it required @returns {Input} */
const whole = (name, label, usual) => ({
  name, draw: () => field(label, name, { type: 'number', value: usual, required: usual !== undefined }), read: (values) => (values.text(name) ? values.number(name) : undefined),
});

/** @param {string} name @param {string} label @returns {Input} */
const time = (name, label) => ({
  name, draw: () => field(label, name, { type: 'datetime-local' }), read: (values) => (values.text(name) ? stampOf(parseLocal(values.text(name))) : undefined),
});

/** @param {string} name @param {string} label @returns {Input} */
const term = (name, label, vocabulary = name) => ({ name, draw: () => choice(label, name, termsOf(vocabulary)), read: (values) => values.text(name) });

/** @param {string} name @param {unknown} value @returns {Input} */
const fixed = (name, value) => ({ name, draw: () => null, read: () => value });

/** @param {string} name @param {string} label @returns {Input} */
const place = (name, label) => ({
  name,
  draw: () => field(label, name, { required: true, placeholder: placeHint(), value: marks.slice(-1).map(placeText).join() }),
  read: (values) => parsePlace(values.text(name)),
});

/** @returns {Input} */
const places = () => ({
  name: 'places',
  draw: () => textBox(t('Places in order, one to a line', '位置（按顺序，每行一个）'), 'places', { required: true, placeholder: placeHint() }, marks.map(placeText).join('\n')),
  read: (values) => linesOf(values.text('places')).map(parsePlace),
});

/** @param {Input[]} inputs @param {import('../../widgets/form.js').FormValues} values */
export const bodyOf = (inputs, values) => Object.fromEntries(inputs.map((input) => [input.name, input.read(values)]));

/** @param {string} name @param {string} layout @param {Input[]} inputs @returns {Input} */
const object = (name, layout, ...inputs) => ({ name, draw: () => h(layout, null, inputs.map((input) => input.draw())), read: (values) => bodyOf(inputs, values) });

/** @param {number} radius */
const circle = (radius) => object('area', 'div.pair', fixed('shape', 'circle'), place('centre', t('Centre', '圆心')), whole('radius', t('Radius (m)', '半径（米）'), radius));

const weather = () => object('weather', 'div.trio', term('kind', t('Weather', '天气'), 'weather'), term('wind_from', t('Wind from', '风向'), 'wind'),
  whole('wind_force', t('Wind force', '风力')), whole('low', t('Low (°C)', '最低温度（℃）')), whole('high', t('High (°C)', '最高温度（℃）')),
  whole('rain', t('Rain (mm)', '降水量（毫米）')), whole('visibility', t('Visibility (km)', '能见度（公里）')), whole('humidity', t('Humidity (%)', '湿度（%）')));

/** @param {string} category @param {Input} subject @param {number} radius */
const environment = (category, subject, radius) => [fixed('category', category), subject, circle(radius), time('start', t('From', '开始')), time('end', t('Until', '结束'))];

/** By kind, and for an environment notice by category too. @param {number[]} cards of the recipients @returns {Record<string, Input[]>} */
export const orderForms = (cards, radius = 1000) => ({
  task: [line('name', t('Name', '任务名称')), places(), text()],
  assemble: [place('place', t('Place', '集结位置')), time('time', t('Time', '集结时间')), text()],
  depart: [place('place', t('For', '任务位置')), time('depart', t('Leave at', '出发时间')), time('arrive', t('Arrive by', '到达时间'))],
  task_change: [places(), text()],
  progress_query: [],
  progress_notice: [time('time', t('As at', '时间')), text()],
  route: [places()],
  joint_action: [term('action', t('Action', '行动类型')), circle(radius), time('time', t('At', '开始时间')), text()],
  'environment weather': environment('weather', weather(), radius),
  'environment disaster': environment('disaster', term('disaster', t('Disaster', '灾害种类')), radius),
  ...Object.fromEntries(termsOf('category').slice(2).map(([category]) => [`environment ${category}`, environment(category, text(), radius)])),
  evacuation: [term('disaster', t('Disaster', '灾害种类')), whole('radius', t('Safe beyond (m)', '安全半径（米）'), 500), text()],
  shelters: [{
    name: 'shelters', draw: () => textBox(t('Shelters, one to a line', '安置点（每行一个）'), 'shelters', { required: true }), read: (values) => linesOf(values.text('shelters')),
  }],
  task_message: [text()],
  position_request: [whole('period', t('Seconds between reports', '发送频度（秒）'), 60), fixed('count', 1), fixed('cards', cards), time('until', t('Until', '结束时间'))],
  inspection: [term('organisation', t('For', '上级单位')), time('start', t('From', '开始')), time('end', t('Until', '结束'))],
  read_monitoring: [],
  set_monitoring: [
    whole('heartbeat_period', t('Seconds between heartbeats', '平安报频度（秒）')), whole('message_period', t('Seconds between messages', '消息频度（秒）')),
    whole('service_centre', t('Card of the service centre', '监测服务中心号')),
    { name: 'restart', draw: () => checkbox(t('Restart it', '重启终端'), 'restart', false), read: (values) => values.has('restart') },
  ],
  remote_adjustment: [line('data', t('Bytes, in hex', '透传数据（十六进制）'))],
});
