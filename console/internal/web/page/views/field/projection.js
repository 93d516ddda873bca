// The part of the world that a map shows. A city is small enough to be flat.

const METRES_IN_DEGREE = 111_320;
// Metres in one unit of the map.
const [CLOSEST, FARTHEST, CLOSEST_FITTED] = [0.05, 5_000, 2.5];
// Units kept free round what is fitted, for its labels and the buttons.
const MARGIN = [70, 55];

/** @typedef {{latitude: number, longitude: number}} Point */

export class Projection {
  centre = { latitude: 0, longitude: 0 };
  metresInUnit = CLOSEST_FITTED;
  size = [730, 640];

  /** Units of the map in one degree east, and in one north. */
  get scale() {
    const north = METRES_IN_DEGREE / this.metresInUnit;
    return [north * Math.cos((this.centre.latitude * Math.PI) / 180), north];
  }

  /** @param {Point} point */
  toMap({ latitude, longitude }) {
    const [east, north] = this.scale;
    return [this.size[0] / 2 + (longitude - this.centre.longitude) * east, this.size[1] / 2 - (latitude - this.centre.latitude) * north];
  }

  /** @param {number[]} at @returns {Point} */
  toWorld([x, y]) {
    const [east, north] = this.scale;
    return { latitude: this.centre.latitude - (y - this.size[1] / 2) / north, longitude: this.centre.longitude + (x - this.size[0] / 2) / east };
  }

  /** Moves the map so that a point of the world comes to a point of the map. @param {Point} point @param {number[]} at */
  pin(point, at) {
    const there = this.toWorld(at);
    const latitude = this.centre.latitude + point.latitude - there.latitude;
    this.centre = { latitude: Math.max(-85, Math.min(85, latitude)), longitude: this.centre.longitude + point.longitude - there.longitude };
  }

  /** @param {number} factor @param {number[]} at */
  zoom(factor, at = this.size.map((length) => length / 2)) {
    const point = this.toWorld(at);
    this.metresInUnit = Math.max(CLOSEST, Math.min(FARTHEST, this.metresInUnit * factor));
    this.pin(point, at);
  }

  /** @param {Point[]} points */
  fit(points) {
    if (points.length === 0) return;
    const range = (/** @type {keyof Point} */ axis) => [Math.min, Math.max].map((pick) => points.reduce((best, p) => pick(best, p[axis]), points[0][axis]));
    const [[south, north], [west, east]] = [range('latitude'), range('longitude')];
    this.centre = { latitude: (south + north) / 2, longitude: (west + east) / 2 };
    const degrees = [(east - west) * Math.cos((this.centre.latitude * Math.PI) / 180), north - south];
    const needed = degrees.map((span, axis) => (span * METRES_IN_DEGREE) / Math.max(this.size[axis] / 2, this.size[axis] - 2 * MARGIN[axis]));
    this.metresInUnit = Math.min(FARTHEST, Math.max(CLOSEST_FITTED, ...needed));
  }

  /** @param {Point[]} points */
  path = (points) => points.map((point, i) => (i ? 'L' : 'M') + this.toMap(point).map((n) => n.toFixed(1)).join(' ')).join('');
}

/** @param {Point} point */
export const placeText = ({ latitude, longitude }) => `${latitude.toFixed(5)}, ${longitude.toFixed(5)}`;

/** @param {Point} centre @param {number} metres @returns {Point[]} */
export const circleRound = ({ latitude, longitude }, metres) => Array.from({ length: 48 }, (_, i) => ({
  latitude: latitude + (Math.cos((i * Math.PI) / 24) * metres) / METRES_IN_DEGREE,
  longitude: longitude + (Math.sin((i * Math.PI) / 24) * metres) / METRES_IN_DEGREE / Math.cos((latitude * Math.PI) / 180),
}));
