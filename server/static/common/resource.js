// An answer from the service that follows what the page wants. A late answer is never shown.

import { call } from "./api.js";
import { redraw } from "./view.js";

const RETRY_MS = 2000;

export class Resource {
  value = null;
  error = null;
  loading = false;
  #url;
  #subject;
  #asked;
  #text;
  #abort;
  #prepare;
  #pause;

  /** `prepare(document, previous)` makes the value. A request waits `pause` ms for a later one. */
  constructor({ prepare = (document) => document, pause = 0 } = {}) {
    this.#prepare = prepare;
    this.#pause = pause;
  }

  /**
   * Follow `url`, or nothing if it is empty, and ask again whenever `stamp` changes.
   * While `subject` is the same, the old value stays until the new one is there.
   * A question with a `body` is posted.
   */
  want(url, stamp, subject = url, body = undefined) {
    const asked = JSON.stringify([url, stamp, body]);
    if (asked === this.#asked) return this;
    this.#asked = asked;
    this.#abort?.abort();
    if (!url || subject !== this.#subject) this.value = this.error = this.#text = null;
    this.#url = url;
    this.#subject = subject;
    this.loading = Boolean(url);
    if (url) this.#load(url, body, (this.#abort = new AbortController()).signal, this.#pause);
    return this;
  }

  async #load(url, body, signal, pause) {
    if (pause) await new Promise((resolve) => setTimeout(resolve, pause));
    let document, error;
    try {
      document = await call(body ? "POST" : "GET", url, { body, signal });
    } catch (caught) {
      error = caught;
    }
    if (signal.aborted) return;
    // An unchanged answer keeps its identity, so that nothing is drawn again for it.
    const text = JSON.stringify(document ?? error.message);
    if (text !== this.#text) {
      this.value = error ? null : this.#prepare(document, this.value);
      this.error = error ?? null;
      this.#text = text;
    }
    this.loading = false;
    if (error?.passing) this.#load(url, body, signal, RETRY_MS);
    redraw();
  }

  /** As `want`, with a clock for a stamp: a tick does not cut short a slow request. */
  poll(url, tick, subject = url) {
    return this.loading && url === this.#url ? this : this.want(url, tick, subject);
  }
}
