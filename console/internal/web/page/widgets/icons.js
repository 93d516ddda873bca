import { h } from '../core/dom.js';

/** Strokes on a 24 by 24 grid. */
const PATHS = {
  alarm: 'M6 17v-6a6 6 0 0 1 12 0v6l2 2H4zM10 22h4',
  back: 'M14 5l-7 7 7 7',
  bargeIn: 'M13 2L5 14h6l-1 8 9-13h-6z',
  broadcast: 'M3 10v4h4l11 5V5L7 10zM7 14l2 6h2M21 10v4',
  call: 'M4 4h4l2 5-2 2q2 3.5 5 5l2-2 5 2v4C11 20 4 13 4 4z',
  check: 'M4 13l5 5L20 6',
  checks: 'M2 13l4 5L16 6M12 17l1 1L23 6',
  clock: 'M3 12a9 9 0 1 0 18 0 9 9 0 1 0-18 0M12 7v5l3 2',
  close: 'M6 6l12 12M18 6L6 18',
  desk: 'M3 5h18v11H3zM8 20h8M12 16v4',
  download: 'M12 3v12M7 10l5 5 5-5M4 20h16',
  emergency: 'M12 3l10 18H2zM12 10v5M12 18v.1',
  eye: 'M2 12q10-13 20 0-10 13-20 0M9.5 12a2.5 2.5 0 1 0 5 0 2.5 2.5 0 1 0-5 0',
  group: 'M3 4h8v7H3zM14 4h7v7h-7zM3 14h8v7H3zM14 14h7v7h-7z',
  hangUp: 'M2 13q10-9 20 0l-2 3-4-2v-2q-4-1.5-8 0v2l-4 2z',
  headset: 'M4 15v-3a8 8 0 0 1 16 0v3M4 14h3v6H4zM17 14h3v6h-3z',
  lock: 'M5 11h14v10H5zM8 11V7a4 4 0 0 1 8 0v4',
  message: 'M3 5h18v12H10l-5 4v-4H3z',
  microphone: 'M9 6a3 3 0 0 1 6 0v5a3 3 0 0 1-6 0zM5 11a7 7 0 0 0 14 0M12 18v4',
  minus: 'M5 12h14',
  more: 'M4 12h1M11.5 12h1M19 12h1',
  mute: 'M3 9v6h4l5 4V5L7 9zM16 9l6 6M22 9l-6 6',
  patch: 'M9 7H7a5 5 0 0 0 0 10h2M15 7h2a5 5 0 0 1 0 10h-2M8 12h8',
  pause: 'M8 5v14M16 5v14',
  place: 'M12 22C2 11 6 3 12 3s10 8 0 19zM10 10a2 2 0 1 0 4 0 2 2 0 1 0-4 0',
  play: 'M7 4l13 8-13 8z',
  plus: 'M5 12h14M12 5v14',
  radio: 'M7 8h10v14H7zM9 8V2M10 12h4M12 17v.1',
  recall: 'M3 4v5h5M3.5 9A9 9 0 1 1 3.5 15',
  search: 'M3 10a7 7 0 1 0 14 0 7 7 0 1 0-14 0M15 15l6 6',
  send: 'M3 11l18-8-7 18-3-7zM11 14l4-5',
  settings: 'M3 6h18M3 12h18M3 18h18M8 3.5v5M16 9.5v5M10 15.5v5',
  sound: 'M3 9v6h4l5 4V5L7 9zM16 9q2 3 0 6M19 6q4 6 0 12',
  topology: 'M9 3h6v5H9zM2 16h6v5H2zM16 16h6v5h-6zM12 8v4M5 16v-4h14v4',
  train: 'M5 6a3 3 0 0 1 3-3h8a3 3 0 0 1 3 3v11H5zM5 10h14M9 13.5v.1M15 13.5v.1M8 17l-2 4M16 17l2 4',
  user: 'M8 7a4 4 0 1 0 8 0 4 4 0 1 0-8 0M4 21a8 7 0 0 1 16 0',
};

/** @typedef {keyof typeof PATHS} Icon */

/** @param {Icon} name */
export const icon = (name) => h('svg.icon', { viewBox: '0 0 24 24', 'aria-hidden': true }, h('path', { d: PATHS[name] }));
