// Saving one frame's mask: at once, in order, and again and again until it works.

import { ask, download } from "./api.js";
import { forgetUnsaved, keepUnsaved } from "./rescue.js";
import { revisionOf } from "./runs.js";

const RETRY_MS = 1000;

/** Sends `change` when `isSaved`, `failure` or `status` does. */
export class Saver extends EventTarget {
  failure = null;
  #wanted = null;
  #sending = null;
  #timer = 0;
  #isKept = false;

  /** `bases` are the revisions that this tab may replace: what it read, and what it has sent. */
  constructor(name, bases, status) {
    super();
    Object.assign(this, { name, bases, status });
  }

  get isSaved() {
    return this.#wanted === null;
  }

  /** Without a status, the server keeps a finished frame so and makes any other a draft. */
  save(runs, status = undefined) {
    this.#wanted = { runs, status: status ?? this.#wanted?.status };
    if (this.failure) this.keep();
    if (!this.failure?.isConflict) this.flush();
  }

  /** Resolves to whether everything is saved. */
  async flush() {
    clearTimeout(this.#timer);
    await (this.#sending ??= this.#sendAll().finally(() => (this.#sending = null)));
    return this.isSaved;
  }

  /** Leave what is not saved with the browser. */
  keep() {
    if (this.#wanted) this.#isKept = keepUnsaved(this.name, { ...this.#wanted, bases: this.bases });
  }

  /** Go on with what an earlier visit left with the browser. */
  resume({ runs, bases, status }) {
    [this.bases, this.#isKept] = [bases, true];
    this.save(runs, status);
  }

  /** After a conflict: replace whatever is stored now. */
  async overrule() {
    this.bases = [(await download("mask", { name: this.name })).revision];
    await this.flush();
  }

  /** After a conflict: drop this tab's edits. */
  abandon() {
    [this.#wanted, this.failure] = [null, null];
    forgetUnsaved(this.name);
    this.dispatchEvent(new Event("change"));
  }

  async #sendAll() {
    while (this.#wanted) {
      this.dispatchEvent(new Event("change"));
      try {
        await this.#send(this.#wanted);
      } catch (error) {
        this.failure = error;
        this.keep();
        if (!error.isConflict) this.#timer = setTimeout(() => this.flush(), RETRY_MS);
        break;
      }
    }
    this.dispatchEvent(new Event("change"));
  }

  async #send(wanted) {
    // It may be stored even if no answer comes.
    const revision = revisionOf(wanted.runs);
    this.bases = [...new Set([...this.bases, revision])];
    const query = { name: this.name, bases: this.bases.join(), status: wanted.status };
    this.status = (await ask("mask", query, "PUT", wanted.runs)).status;
    [this.bases, this.failure] = [[revision], null];
    if (this.#wanted === wanted) this.#wanted = null;
    if (this.#isKept && this.isSaved) forgetUnsaved(this.name);
  }
}
