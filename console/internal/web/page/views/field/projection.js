// The part of the world that a map shows. A city is small enough to be flat.

export const [WIDTH, HEIGHT] = [1000, 640];
const METRES_IN_DEGREE = 111_320;
// Of the map's width, in metres.
const [NARROWEST, WIDEST, LEAST_FITTED] = [50, 5_000_000, 800];

/** @typedef {{latitude: number, longitude: number}} Point */

export class Projection {
  centre = { latitude: 0, longitude: 0 };
  width = LEAST_FITTED;

  /** Units of the map in one degree east, and in one north. */
  get scale() {
    const north = (WIDTH * METRES_IN_DEGREE) / this.width;
    return [north * Math.cos((this.centre.latitude * Math.PI) / 180), north];
  }

  /** @param {Point} point */
  toMap({ latitude, longitude }) {
    const [east, north] = this.scale;
    return [WIDTH / 2 + (longitude - this.centre.longitude) * east, HEIGHT / 2 - (latitude - this.centre.latitude) * north];
  }

  /** @param {number[]} at @returns {Point} */
  toWorld([x, y]) {
    const [east, north] = this.scale;
    return { latitude: this.centre.latitude - (y - HEIGHT / 2) / north, longitude: this.centre.longitude + (x - WIDTH / 2) / east };
  }

  /** Moves the map so that a point of the world comes to a point of the map. @param {Point} point @param {number[]} at */
  pin(point, at) {
    const there = this.toWorld(at);
    const latitude = this.centre.latitude + point.latitude - there.latitude;
    this.centre = { latitude: Math.max(-85, Math.min(85, latitude)), longitude: this.centre.longitude + point.longitude - there.longitude };
  }

  /** @param {number} factor @param {number[]} at */
  zoom(factor, at = [WIDTH / 2, HEIGHT / 2]) {
    const point = this.toWorld(at);
    this.width = Math.max(NARROWEST, Math.min(WIDEST, this.width * factor));
    this.pin(point, at);
  }

  /** @param {Point[]} points */
  fit(points) {
    if (points.length === 0) return;
    const range = (/** @type {keyof Point} */ axis) => [Math.min, Math.max].map((pick) => points.reduce((best, p) => pick(best, p[axis]), points[0][axis]));
    const [[south, north], [west, east]] = [range('latitude'), range('longitude')];
    this.centre = { latitude: (south + north) / 2, longitude: (west + east) / 2 };
    const across = Math.max((east - west) * Math.cos((this.centre.latitude * Math.PI) / 180), ((north - south) * WIDTH) / HEIGHT);
    this.width = Math.min(WIDEST, Math.max(LEAST_FITTED, 1.25 * across * METRES_IN_DEGREE));
  }

  /** @param {Point[]} points */
  path = (points) => points.map((point, i) => (i ? 'L' : 'M') + this.toMap(point).map((n) => n.toFixed(1)).join(' ')).join('');
}

/** @param {Point} point */
export const placeText = ({ latitude, longitude }) => `${latitude.toFixed(5)}, ${longitude.toFixed(5)}`;
