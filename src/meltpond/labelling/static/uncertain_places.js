// Going through the places where the model is least sure, the worst first.

import { $ } from "./dom.js";

const VIEW_PX = 200; // of the frame, across the shorter side of the canvas

export class UncertainPlaces {
  #frame = null;
  #number = -1;

  constructor(viewer) {
    this.viewer = viewer;
    viewer.addEventListener("view", () => this.#mark());
  }

  use(frame) {
    [this.#frame, this.#number] = [frame, -1];
    $("place").textContent = "";
    this.#mark();
  }

  /** After the last place, the whole frame is shown again. */
  async next() {
    await this.#frame.loadUncertainty();
    const { places } = this.#frame.uncertainty;
    const { viewer } = this;
    if (++this.#number === places.length) {
      this.#number = -1;
      $("place").textContent = places.length ? "no more places" : "no uncertain place";
      return viewer.fit();
    }
    const [y, x] = places[this.#number];
    $("place").textContent = `place ${this.#number + 1} of ${places.length}`;
    viewer.centreOn({ x, y }, Math.min(viewer.canvas.width, viewer.canvas.height) / VIEW_PX);
  }

  #mark() {
    $("spot").hidden = this.#number < 0;
    if (this.#number < 0) return;
    const [row, column] = this.#frame.uncertainty.places[this.#number];
    const { x, y } = this.viewer.onScreen({ x: column, y: row });
    $("spot").style.translate = `${x}px ${y}px`;
  }
}
