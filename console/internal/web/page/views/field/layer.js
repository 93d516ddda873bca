// The site's GeoJSON, drawn beneath the map as two paths that are worked out once.

import { call } from '../../core/api.js';
import { h } from '../../core/dom.js';

// Degrees are drawn from the layer's first point and this much larger, since SVG keeps few digits.
const ENLARGED = 1e5;

const layer = { origin: /** @type {number[] | null} */ (null), lines: '', areas: '' };

export async function loadLayer() {
  const { geojson } = await call('FieldService/GetMapLayer', {});
  Object.assign(layer, { origin: null, lines: '', areas: '' });
  if (geojson) add(JSON.parse(geojson));
}

/** @param {any} object */
function add(object) {
  if (object?.coordinates) trace(object.coordinates, object.type);
  for (const part of object?.features ?? object?.geometries ?? (object?.geometry ? [object.geometry] : [])) add(part);
}

/** @param {number[]} position */
function units([longitude, latitude]) {
  layer.origin ??= [longitude, latitude];
  return `${((longitude - layer.origin[0]) * ENLARGED).toFixed(1)} ${((layer.origin[1] - latitude) * ENLARGED).toFixed(1)}`;
}

/** @param {any[]} coordinates @param {string} type */
function trace(coordinates, type) {
  if (typeof coordinates[0] === 'number') layer.lines += `M${units(coordinates)}h0`;
  else if (/Point$/.test(type) || typeof coordinates[0]?.[0] !== 'number') coordinates.forEach((part) => trace(part, type));
  else if (/Polygon$/.test(type)) layer.areas += `M${coordinates.map(units).join('L')}Z`;
  else layer.lines += `M${coordinates.map(units).join('L')}`;
}

/** @param {import('./projection.js').Projection} projection */
export function drawLayer(projection) {
  if (!layer.origin) return null;
  const corner = projection.toMap({ longitude: layer.origin[0], latitude: layer.origin[1] });
  return h('g.layer', { transform: `translate(${corner}) scale(${projection.scale.map((perDegree) => perDegree / ENLARGED)})` },
    h('path.areas', { d: layer.areas }), h('path', { d: layer.lines }));
}
