// What a click would change, shown before it is made.

import { $, percent } from "./dom.js";

export class Preview {
  #pixels = new Uint8Array(0);
  #box = null;

  constructor(viewer) {
    this.viewer = viewer;
  }

  /** Whether a pixel of the frame is among those that are shown. */
  has({ x, y }) {
    const { picture } = this.viewer;
    return this.#box !== null && picture.contains(x, y) && this.#pixels[y * picture.width + x] === 1;
  }

  /** The arguments are those of `frame.paint`. */
  show(frame, shape, code, over) {
    this.clear();
    if (this.#pixels.length !== frame.mask.length) this.#pixels = new Uint8Array(frame.mask.length);
    let count = 0;
    this.#box = frame.changes(shape, code, over, (index) => {
      count += 1 - this.#pixels[index];
      this.#pixels[index] = 1;
    });
    if (!this.#box) return;
    const share = percent(count / frame.mask.length);
    $("preview").textContent = `Changes ${count.toLocaleString("en")} pixels (${share})`;
    this.viewer.preview = { pixels: this.#pixels, code };
    this.viewer.redraw(this.#box);
  }

  clear() {
    if (!this.#box) return;
    this.#pixels.fill(0);
    $("preview").textContent = "";
    this.viewer.preview = null;
    this.viewer.redraw(this.#box);
    this.#box = null;
  }
}
