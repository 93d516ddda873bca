// Follows the event stream, and after a break takes it up where it left off. It is the page's only long request.

import { call, Refusal, stream } from './api.js';
import { refreshDirectory } from './directory.js';
import { nodeCount } from './nodes.js';
import { attempt } from './notices.js';
import { redraw, redrawSoon } from './redraw.js';
import { hasRole, refreshUser } from './session.js';
import { apply, emptyState, state } from './state.js';
import { MINUTE, now, pause, SECOND } from './time.js';

// The server says something at least every five seconds.
const SILENCE_LIMIT = 8 * SECOND;
const RECENT_MESSAGES = 500;

export const connection = {
  live: false,
  /** When the state was last known to be right; zero before the first snapshot. */
  heardAt: 0,
  epoch: '',
  refusal: /** @type {Refusal | null} */ (null),
};

/** @type {((event: pb.Event) => void)[]} */
const listeners = [];

/** The listener runs before each new event is applied, and not for a snapshot. @param {(event: pb.Event) => void} listener */
export const onEvent = (listener) => listeners.push(listener);

/** @type {pb.Cursor | null} */
let cursor = null;

export async function watch() {
  // The directory has no events. If this fails, the stream does too, and that is what the user is told.
  setInterval(() => connection.live && refreshDirectory().catch(() => {}), MINUTE);
  for (;;) {
    try {
      await follow();
    } catch (error) {
      if (error instanceof Refusal) connection.refusal = error;
      else reportError(error);
    }
    connection.live = false;
    redraw();
    await pause((SECOND * (0.5 + Math.random())) / nodeCount);
  }
}

async function follow() {
  const stop = new AbortController();
  const giveUp = () => stop.abort(new DOMException('', 'TimeoutError'));
  let watchdog = setTimeout(giveUp, SILENCE_LIMIT);
  let snapshot = null;
  try {
    for await (const response of stream('EventService/Watch', { after: cursor, omitRadios: true }, stop.signal)) {
      clearTimeout(watchdog);
      watchdog = setTimeout(giveUp, SILENCE_LIMIT);
      // The old state stays on the screen until the new one is whole.
      if (response.snapshotBegins) snapshot = emptyState();
      for (const event of response.events) {
        if (!snapshot) listeners.forEach((listener) => listener(event));
        apply(snapshot ?? state, event);
      }
      if (!response.cursor) continue;
      if (snapshot) {
        await Promise.all([refreshUser(), refreshDirectory()]);
        Object.assign(state, snapshot);
        attempt(loadRecentMessages);
      }
      [snapshot, cursor] = [null, response.cursor];
      Object.assign(connection, { live: true, heardAt: now(), epoch: cursor.epoch, refusal: null });
      redrawSoon();
    }
  } finally {
    clearTimeout(watchdog);
  }
}

/** A snapshot has only the messages that are unread or on their way. */
async function loadRecentMessages() {
  if (!hasRole('ROLE_DISPATCHER', 'ROLE_AUDITOR')) return;
  const known = state.messages;
  const { messages } = await call('MessageService/ListMessages', { pageSize: RECENT_MESSAGES });
  for (const message of messages) if (!known.has(message.id)) known.set(message.id, message);
}
