// The values of an order or a report, in words.

import { listOf, t } from '../../core/language.js';
import { when } from '../../core/time.js';
import { termsOf } from './kinds.js';
import { circleRound, placeText } from './projection.js';

/** @typedef {import('./projection.js').Point} Point */

/** @returns {Record<string, string>} */
const valueNames = () => ({
  name: t('Name', '任务名称'), time: t('As at', '时间'), start: t('From', '开始'), end: t('Until', '结束'), until: t('Until', '结束时间'), date: t('Date', '日期'),
  depart: t('Leave at', '出发时间'), arrive: t('Arrive by', '到达时间'), place: t('Place', '位置'), places: t('Places', '位置'), route: t('Route', '路径'),
  area: t('Area', '区域'), cards: t('Cards', '卡号'), action: t('Action', '行动类型'), category: t('Subject', '类别'), disaster: t('Disaster', '灾害种类'),
  radius: t('Safe beyond (m)', '安全半径（米）'), traveller: t('Travelling by', '通行方式'), long_rest: t('Long rest', '大休息'), level: t('Level', '等级'),
  kind: t('Weather', '天气'), wind_from: t('Wind from', '风向'), wind_force: t('Wind force', '风力'), low: t('Low (°C)', '最低温度（℃）'), high: t('High (°C)', '最高温度（℃）'),
  feels_like: t('Feels like (°C)', '体感温度（℃）'), pressure: t('Pressure (hPa)', '气压（百帕）'), rain: t('Rain (mm)', '降水量（毫米）'),
  visibility: t('Visibility (km)', '能见度（公里）'), humidity: t('Humidity (%)', '湿度（%）'),
  period: t('Seconds between reports', '发送频度（秒）'), count: t('Positions in a report', '每报位置数'), organisation: t('For', '上级单位'), operator: t('Operator', '值班员'),
  heartbeat_period: t('Seconds between heartbeats', '平安报频度（秒）'), message_period: t('Seconds between messages', '消息频度（秒）'),
  service_centre: t('Card of the service centre', '监测服务中心号'), control_centres: t('Cards of the control centres', '监测控制中心号'), restart: t('Restart it', '重启终端'),
  data: t('Bytes, in hex', '透传数据（十六进制）'), serial: t('Serial number', '设备序列号'), battery: t('Battery (%)', '电量（%）'), mains: t('On mains power', '市电供电'),
  abnormal: t('Faulty', '设备异常'), link_fault: t('Link fault', '链路故障'), antenna_fault: t('Antenna fault', '天线故障'), storage_fault: t('Storage fault', '存储故障'),
  mismatch: t('The management information did not match', '管理信息不匹配'),
});

/** Where a value's name is not that of its vocabulary. @type {Record<string, string>} */
const VOCABULARIES = { kind: 'weather', wind_from: 'wind', level: 'alarm_level' };
// The message's own task and text have these.
const TOLD_ELSEWHERE = ['task', 'text', 'shelters', 'outcome', 'teams', 'equipment', 'receipts'];
// What a list shows of a message, besides its text.
const GIST = ['name', 'action', 'category', 'disaster', 'level', 'kind'];

/** @param {any[]} places @returns {Point[]} */
const pointsOf = (places) => places.filter((p) => typeof p?.lat === 'number' && typeof p.lon === 'number').map(({ lat, lon }) => ({ latitude: lat, longitude: lon }));

/** A request for a route has places where others have times. @param {string} body @returns {Record<string, any>} */
function valuesOf(body) {
  const { weather, ...values } = JSON.parse(body || '{}');
  if (!('via' in values)) return { ...values, ...weather };
  const { start, via, end, ...rest } = values;
  return { route: [start, ...via ?? [], end], ...rest };
}

/** @param {string} name @param {any} value @returns {string} */
function inWords(name, value) {
  if (value === null || value === false) return '';
  if (value === true) return t('Yes', '是');
  if (Array.isArray(value)) return typeof value[0] === 'object' ? pointsOf(value).map(placeText).join(' → ') : listOf(value);
  if (value.centre) return t(`${value.radius} m round ${inWords(name, value.centre)}`, `${inWords(name, value.centre)} 周围 ${value.radius} 米`);
  if (typeof value === 'object') return inWords(name, value.corners ?? [value]);
  if (/^\d{4}-\d\d-\d\dT/.test(value) && name !== 'name') return when(value);
  return termsOf(VOCABULARIES[name] ?? name).find(([term]) => term === value)?.[1] ?? String(value);
}

/** Those that are absent are left out. @param {string} body @returns {string[][]} a title and a text for each */
export function factsOf(body) {
  const names = valueNames();
  return Object.entries(valuesOf(body)).filter(([name]) => !TOLD_ELSEWHERE.includes(name))
    .map(([name, value]) => [names[name] ?? name, inWords(name, value)]).filter(([, text]) => text);
}

/** One line for a list. @param {string} body @param {string} text */
export function gistOf(body, text) {
  const values = valuesOf(body);
  const size = /^(?:\w+ of (\d+) bytes|(\d+) bytes in \d+ part\(s\))$/.exec(body ? '' : text);
  const words = [...GIST.map((name) => inWords(name, values[name] ?? null)), size ? t(`${size[1] ?? size[2]} bytes`, `${size[1] ?? size[2]} 字节`) : text];
  if (!text) words.push(...['area', 'places', 'route', 'place', 'data'].map((name) => inWords(name, values[name] ?? null)));
  return words.filter(Boolean).join(' · ');
}

/** What can be drawn of it. @param {string} body */
export function shapeOf(body) {
  const { place, places, route, area } = valuesOf(body);
  const [centre] = pointsOf([area?.centre]);
  // A quadrilateral's corners come row by row.
  const ring = centre ? circleRound(centre, area.radius) : pointsOf([0, 1, 3, 2].map((i) => area?.corners?.[i]));
  return { places: pointsOf([place, ...places ?? route ?? []]), ring, centre, radius: /** @type {number | undefined} */ (area?.radius) };
}
