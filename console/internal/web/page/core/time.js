// Times are the server's, shown in the site's zone, whatever this computer is set to.

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;

let skew = 0;
let format = formatIn('UTC');

/** Swedish writes times as 2026-07-20 17:05:00. @param {string} timeZone */
function formatIn(timeZone) {
  return new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
}

/** @param {string} zone @param {string | null} serverTime */
export function setClock(zone, serverTime) {
  format = formatIn(zone);
  skew = ms(serverTime) - Date.now();
}

export const now = () => Date.now() + skew;

/** Zero for an absent time. @param {string | null | undefined} stamp */
export const ms = (stamp) => (stamp ? Date.parse(stamp) : 0);

/** @param {number} time */
export const stampOf = (time) => new Date(time).toISOString();

/** @param {number} time */
export const dateAndTime = (time) => format.format(time);

/** @param {number} time */
export const timeOfDay = (time) => dateAndTime(time).slice(11);

/** With its date, unless it is today. @param {string | null} stamp */
export function when(stamp) {
  if (!stamp) return '';
  const text = dateAndTime(ms(stamp));
  return text.startsWith(dateAndTime(now()).slice(0, 10)) ? text.slice(11) : text;
}

/** Reads the value of a datetime-local field in the site's zone. @param {string} text */
export function parseLocal(text) {
  const asUTC = Date.parse(`${text}Z`);
  const offsetAt = (/** @type {number} */ time) => Date.parse(`${dateAndTime(time).replace(' ', 'T')}Z`) - time;
  return asUTC - offsetAt(asUTC - offsetAt(asUTC));
}

/** As 1:05 or 2:01:05. @param {number} length in ms */
export function duration(length) {
  const seconds = Math.max(0, Math.floor(length / SECOND));
  const two = (/** @type {number} */ n) => String(Math.floor(n) % 60).padStart(2, '0');
  return seconds < 3600 ? `${Math.floor(seconds / 60)}:${two(seconds)}` : `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

/** @param {string | null} stamp */
export const since = (stamp) => duration(now() - ms(stamp));

/** @param {number} length in ms */
export const pause = (length) => new Promise((resolve) => setTimeout(resolve, length));
