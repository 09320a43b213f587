// What is drawn over the frame: the classes, their outlines, the edge map, the segments and the
// model's uncertainty.

import { server } from "./api.js";
import { $, setPressed } from "./dom.js";
import { whileHeld } from "./keys.js";
import { reporting } from "./notice.js";
import { colourTable } from "./render.js";

const COLOURS = colourTable(server.classes);
// Ice needs no outline, since it is what the others lie in.
const LINES = colourTable(server.classes.filter(({ name }) => name !== "ice"));

/** Each class's opacity, of 256. Ice's comes late: white over cold, dark ice hides its edges. */
function weightTable(opacity) {
  const table = new Int32Array(256);
  for (const { code, name } of server.classes) {
    table[code] = Math.round(256 * opacity ** (name === "ice" ? 3 : 1));
  }
  return table;
}

/** Sends `change` when its layers do. */
export class Overlay extends EventTarget {
  #frame = null;
  #showsOutlines = true;
  #showsEdges = false;
  #showsUncertainty = false;
  #isHidden = false;
  #isLoadingEdges = false;
  showsSegments = false;
  /** The segment that is being asked about. While there is one, the mask is not shown. */
  chosen = null;

  constructor(viewer) {
    super();
    this.viewer = viewer;
    $("opacity").oninput = () => this.update();
    $("outlines").onclick = () => {
      setPressed($("outlines"), (this.#showsOutlines = !this.#showsOutlines));
      this.update();
    };
    $("edges").onclick = reporting(() => this.showEdges(!this.#showsEdges));
    $("uncertainty").onclick = reporting(() => this.#showUncertainty(!this.#showsUncertainty));
    $("level").oninput = reporting(() => this.#followLevel());
    const hide = (isHidden) => {
      setPressed($("hide"), (this.#isHidden = isHidden));
      this.update();
    };
    whileHeld("h", hide);
    $("hide").onclick = () => hide(!this.#isHidden);
  }

  async use(frame, showsEdges) {
    this.#frame = frame;
    this.update();
    await this.showEdges(showsEdges);
    await this.#showUncertainty(this.#showsUncertainty);
  }

  async #showUncertainty(isShown) {
    setPressed($("uncertainty"), (this.#showsUncertainty = false));
    if (isShown) await this.#frame?.loadUncertainty();
    setPressed($("uncertainty"), (this.#showsUncertainty = isShown));
    this.update();
  }

  async showEdges(isShown) {
    const frame = this.#frame;
    setPressed($("edges"), (this.#showsEdges = isShown));
    $("level-row").hidden = !isShown;
    if (isShown && frame && !frame.sides) $("level").value = await frame.loadEdges();
    this.update();
  }

  update() {
    const frame = this.#frame;
    if (!frame) return;
    const isShown = !this.#isHidden;
    const showsMask = isShown && this.chosen === null;
    this.viewer.layers = {
      mask: showsMask ? frame.mask : null,
      colours: COLOURS,
      lines: showsMask && this.#showsOutlines ? LINES : null,
      weights: weightTable($("opacity").valueAsNumber),
      sides: showsMask && this.#showsEdges ? frame.sides : null,
      uncertainty: showsMask && this.#showsUncertainty ? frame.uncertainty?.levels : null,
      segments: frame.segments?.numbers ?? null,
      showsSegments: showsMask && this.showsSegments && frame.segments !== null,
      chosen: isShown && frame.segments ? (this.chosen ?? 0) : 0,
    };
    this.viewer.redraw();
    this.dispatchEvent(new Event("change"));
  }

  /** One request at a time, until the map has caught up with the slider. */
  async #followLevel() {
    if (this.#isLoadingEdges) return;
    this.#isLoadingEdges = true;
    try {
      for (let level = null; level !== $("level").valueAsNumber; this.update()) {
        level = await this.#frame.loadEdges($("level").valueAsNumber);
      }
    } finally {
      this.#isLoadingEdges = false;
    }
  }
}
