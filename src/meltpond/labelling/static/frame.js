// The frame that is open: its picture, its mask, and what has been done to that.

import { download } from "./api.js";
import { History } from "./history.js";
import { findHistory, keepHistory } from "./kept_history.js";
import { Picture } from "./picture.js";
import { findUnsaved } from "./rescue.js";
import { decodeRuns, encodeRuns, sameRuns } from "./runs.js";
import { Saver } from "./saver.js";
import { Segments } from "./segments.js";

export const UNSURE = 255;

/** Sends `paint` with the box that has changed as its `detail`, and `edit` when a step ends. */
export class Frame extends EventTarget {
  /** Which side of the edge map's threshold each pixel is on, once that is loaded. */
  sides = null;
  segments = null;
  /** The model's `levels` of uncertainty and its most uncertain `places`, once they are loaded. */
  uncertainty = null;
  #isTouched = false;
  #segmenting = null;

  static async open(name) {
    const [shown, stored] = await Promise.all(
      ["picture", "mask"].map((route) => download(route, { name })),
    );
    return new Frame(name, new Picture(shown), stored, await findHistory(name));
  }

  constructor(name, picture, { buffer, revision, status }, kept) {
    super();
    Object.assign(this, { name, picture });
    this.history = new History(new Uint32Array(buffer));
    this.saver = new Saver(name, [revision], status);
    const unsaved = findUnsaved(name);
    if (unsaved) {
      this.history.push(unsaved.runs);
      this.saver.resume(unsaved);
    }
    // Steps that led to another mask than this one, as after an edit elsewhere, are dropped.
    if (kept && sameRuns(kept.current, this.history.current)) this.history = kept;
    this.mask = decodeRuns(this.history.current, new Uint8Array(picture.width * picture.height));
  }

  /** Call `visit(index)` for the pixels that `paint` would change. Returns their box, if any. */
  changes(shape, code, over, visit) {
    const { mask, picture } = this;
    const box = { left: picture.width, top: picture.height, right: 0, bottom: 0 };
    shape((y, from, to) => {
      const [left, right] = [Math.max(from, 0), Math.min(to, picture.width)];
      if (y < 0 || y >= picture.height || left >= right) return;
      for (let i = y * picture.width + left; i < y * picture.width + right; i++) {
        if (mask[i] !== code && (over === null || mask[i] === over) && picture.hasData(i)) visit(i);
      }
      box.left = Math.min(box.left, left);
      box.top = Math.min(box.top, y);
      box.right = Math.max(box.right, right);
      box.bottom = Math.max(box.bottom, y + 1);
    });
    return box.left < box.right ? box : null;
  }

  /** Give a class to the pixels that `shape(span)` tells of, or only to those of class `over`. */
  paint(shape, code, over = null) {
    const box = this.changes(shape, code, over, (index) => (this.mask[index] = code));
    if (!box) return;
    this.#isTouched = true;
    this.dispatchEvent(new CustomEvent("paint", { detail: box }));
  }

  /** End a step: what has been painted since the last one is saved, and is undone as one. */
  commit() {
    if (!this.#isTouched) return;
    this.#isTouched = false;
    const runs = encodeRuns(this.mask);
    if (sameRuns(runs, this.history.current)) return;
    this.history.push(runs);
    this.#saveStep();
  }

  undo() {
    this.commit();
    if (!this.history.canUndo) return;
    this.history.undo();
    this.#restore();
  }

  redo() {
    this.commit();
    if (!this.history.canRedo) return;
    this.history.redo();
    this.#restore();
  }

  /** A step that replaces the whole mask, which makes a finished frame a draft again. */
  async startFrom(start) {
    const runs =
      start === "prediction"
        ? new Uint32Array((await download("prediction", { name: this.name })).buffer)
        : Uint32Array.of(UNSURE, this.mask.length);
    this.commit();
    if (sameRuns(runs, this.history.current)) return;
    this.history.push(runs);
    this.#restore("draft");
  }

  setStatus(status) {
    this.commit();
    this.saver.save(this.history.current, status);
  }

  /** Returns the threshold, which the server chooses if none is given. */
  async loadEdges(level = undefined) {
    const found = await download("edges", { name: this.name, level });
    this.sides = decodeRuns(new Uint32Array(found.buffer), new Uint8Array(this.mask.length));
    return found.level;
  }

  async loadSegments() {
    if (this.segments) return;
    this.#segmenting ??= download("segments", { name: this.name });
    const found = await this.#segmenting.finally(() => (this.#segmenting = null));
    this.segments ??= new Segments(found, this.picture);
  }

  async loadUncertainty() {
    if (this.uncertainty) return;
    const { buffer, places } = await download("uncertainty", { name: this.name });
    this.uncertainty = { levels: new Uint8Array(buffer), places };
  }

  #restore(status = undefined) {
    decodeRuns(this.history.current, this.mask);
    this.dispatchEvent(new CustomEvent("paint"));
    this.#saveStep(status);
  }

  #saveStep(status = undefined) {
    keepHistory(this.name, this.history);
    this.saver.save(this.history.current, status);
    this.dispatchEvent(new Event("edit"));
  }
}
