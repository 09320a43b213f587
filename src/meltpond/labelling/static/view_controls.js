// The controls of zoom and contrast, which both pages have.

import { $, setPressed } from "./dom.js";
import { isTyping } from "./keys.js";

const ZOOM_STEP = 1.4;
const PAN_PX = 120;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class ViewControls {
  #isInverted = false;

  constructor(viewer) {
    this.viewer = viewer;
    $("zoom-in").onclick = () => viewer.zoom(ZOOM_STEP);
    $("zoom-out").onclick = () => viewer.zoom(1 / ZOOM_STEP);
    $("fit").onclick = () => viewer.fit();
    $("black").oninput = $("white").oninput = () => this.#apply();
    $("stretch").onclick = () => {
      if (viewer.picture) this.#setContrast(...viewer.picture.contrastFor(viewer.visibleBox));
    };
    $("usual").onclick = () => this.reset();
    $("invert").onclick = () => {
      setPressed($("invert"), (this.#isInverted = !this.#isInverted));
      this.#apply();
    };
    viewer.addEventListener("view", () => {
      $("zoom").textContent = `${Math.round(100 * viewer.view.scale)} %`;
    });
    addEventListener("keydown", (event) => {
      if (!ARROWS[event.key] || isTyping(event) || event.target.matches("input")) return;
      event.preventDefault();
      viewer.pan(...ARROWS[event.key].map((direction) => direction * PAN_PX));
    });
  }

  reset() {
    this.#setContrast(0, 1);
  }

  #setContrast(black, white) {
    [$("black").value, $("white").value] = [black, white];
    this.#apply();
  }

  #apply() {
    const [black, white] = [$("black").valueAsNumber, $("white").valueAsNumber];
    this.viewer.picture?.setContrast(black, white, this.#isInverted);
    this.viewer.redraw();
    this.viewer.dispatchEvent(new Event("contrast"));
  }
}
