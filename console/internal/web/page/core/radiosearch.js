import { call } from './api.js';
import { attempt } from './notices.js';

const MAX_QUERY = 64;

/** Searches the server's radios as somebody types, with one request at a time. */
export class RadioSearch {
  /** @type {pb.Radio[]} */
  radios = [];
  total = 0;
  #wanted = '';
  #asking = false;
  #limit;

  /** @param {number} limit */
  constructor(limit) {
    this.#limit = limit;
  }

  /** @param {string} text */
  async find(text) {
    this.#wanted = text.slice(0, MAX_QUERY);
    if (this.#asking) return;
    this.#asking = true;
    for (let asked = null; asked !== this.#wanted;) {
      const query = asked = this.#wanted;
      await attempt(async () => Object.assign(this, await call('NetworkService/FindRadios', { text: query, limit: this.#limit })));
    }
    this.#asking = false;
  }
}
