// For what the event stream does not carry.

import { Refusal } from './api.js';
import { redraw } from './redraw.js';

const PAUSE_MS = 2000;

/** Returns a `ref` that keeps loading for as long as its element is drawn. @param {() => Promise<unknown>} load */
export function polling(load) {
  let due = 0;
  return async () => {
    if (performance.now() < due) return;
    due = Infinity;
    try {
      await load();
    } catch (error) {
      // The frame already shows that the server is away.
      if (!(error instanceof Refusal)) throw error;
    } finally {
      due = performance.now() + PAUSE_MS;
    }
    redraw();
  };
}
