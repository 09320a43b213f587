// The painting tools: what the pointer does to the mask.

import { server } from "./api.js";
import { $, classButton, inWords, setPressed } from "./dom.js";
import { polygon, region, stroke } from "./shapes.js";

const HINTS = {
  brush: "Drag to paint. Shift-click draws a line from the last point.",
  region: "Click to relabel a connected region. It stops at the edge map, if that is shown.",
  segment: "Click or drag to relabel watershed segments.",
  lasso: "Drag around an area to relabel it.",
  hand: "Drag to pan. With any tool, hold Space or use the right button.",
};
const BRUSH_SIZES = [1, 2, 3, 4, 5, 7, 9, 12, 16, 21, 28, 37, 50, 70, 100, 140, 200, 280, 400];

/** Sends `tool` when another is taken. */
export class Tools extends EventTarget {
  frame = null;
  tool = "brush";
  isEnabled = true;
  #code = 0;
  #over = null;
  #path = null; // the pixels of the drag that is under way
  #last = null;
  #pointer = null;

  constructor(viewer) {
    super();
    this.viewer = viewer;
    this.classButtons = server.classes.map((each, i) =>
      classButton(each, String(i + 1), () => this.#chooseClass(i)),
    );
    $("classes").append(...this.classButtons);
    for (const tool of Object.keys(HINTS)) $(tool).onclick = () => this.choose(tool);
    $("over").onclick = () => this.#nextOver();
    $("size").max = BRUSH_SIZES.length - 1;
    $("size").oninput = () => this.#showCursor();
    viewer.addEventListener("view", () => this.#showCursor());
    const { canvas } = viewer;
    canvas.addEventListener("pointerdown", (event) => this.#press(event));
    canvas.addEventListener("pointermove", (event) => this.#move(event));
    canvas.addEventListener("lostpointercapture", () => this.release());
    canvas.addEventListener("pointerleave", () => this.#showCursor((this.#pointer = null)));
    this.#chooseClass(0);
    this.choose("brush");
  }

  get #size() {
    return BRUSH_SIZES[$("size").valueAsNumber];
  }

  use(frame) {
    [this.frame, this.#path, this.#last] = [frame, null, null];
  }

  choose(tool) {
    this.release();
    this.tool = tool;
    for (const name of Object.keys(HINTS)) setPressed($(name), name === tool);
    this.viewer.alwaysPans = tool === "hand";
    this.viewer.canvas.dataset.tool = tool;
    $("hint").textContent = HINTS[tool];
    this.#showCursor();
    this.dispatchEvent(new Event("tool"));
  }

  /** End the drag that is under way, if there is one. */
  release() {
    const path = this.#path;
    if (!path) return;
    this.#path = null;
    if (this.tool === "lasso") this.#paint((span) => polygon(path, span));
    this.frame.commit();
    this.#showCursor();
  }

  #chooseClass(index) {
    const { code, colour } = server.classes[index];
    this.#code = code;
    this.classButtons.forEach((button, i) => setPressed(button, i === index));
    $("marks").style.color = `rgb(${colour})`;
  }

  #nextOver() {
    const next = server.classes[server.classes.findIndex(({ code }) => code === this.#over) + 1];
    this.#over = next?.code ?? null;
    $("over-name").textContent = next ? `${inWords(next.name)} only` : "Anything";
    setPressed($("over"), next !== undefined);
  }

  #paint(shape) {
    this.frame.paint(shape, this.#code, this.#over);
  }

  #press(event) {
    if (!this.frame || !this.isEnabled || this.viewer.pans(event)) return;
    const pixel = this.viewer.pixelAt(event);
    this.viewer.canvas.setPointerCapture(event.pointerId);
    this.#path = [event.shiftKey && this.tool === "brush" ? (this.#last ?? pixel) : pixel];
    if (this.tool === "region") this.#fill(pixel);
    else this.#reach(pixel);
  }

  #move(event) {
    this.#pointer = event;
    const moves = event.getCoalescedEvents?.() ?? [];
    if (this.#path) {
      for (const move of moves.length ? moves : [event]) this.#reach(this.viewer.pixelAt(move));
    }
    this.#showCursor();
  }

  #reach(pixel) {
    const from = this.#path.at(-1);
    if (this.tool === "brush") this.#paint((span) => stroke(from, pixel, this.#size / 2, span));
    if (this.tool === "segment" && this.frame.segments) this.#paintSegments(from, pixel);
    this.#path.push((this.#last = pixel));
  }

  #fill(seed) {
    const { mask, picture } = this.frame;
    const { sides } = this.viewer.layers;
    const start = seed.y * picture.width + seed.x;
    if (!picture.contains(seed.x, seed.y) || mask[start] === this.#code) return;
    const [code, side] = [mask[start], sides?.[start]];
    const belongs = (i) => mask[i] === code && (!sides || sides[i] === side) && picture.hasData(i);
    this.#paint((span) => region(seed, picture, belongs, span));
  }

  #paintSegments(from, to) {
    const { segments, picture } = this.frame;
    const met = new Set();
    stroke(from, to, 0.5, (y, left, right) => {
      for (let x = left; x < right; x++) if (picture.contains(x, y)) met.add(segments.at({ x, y }));
    });
    met.delete(0);
    for (const number of met) this.#paint((span) => segments.cover(number, span));
  }

  #showCursor() {
    const { viewer } = this;
    const hasRing = this.#pointer && this.tool === "brush" && this.isEnabled;
    $("size-value").textContent = `${this.#size} px`;
    $("ring").style.display = hasRing ? "" : "none";
    if (hasRing) {
      const { x, y } = viewer.onScreen(viewer.pixelAt(this.#pointer));
      const diameter = Math.max(this.#size * viewer.view.scale, 3);
      const corner = [x, y].map((centre) => `${centre - diameter / 2}px`).join(" ");
      Object.assign($("ring").style, { width: `${diameter}px`, translate: corner });
    }
    const corners = this.tool === "lasso" ? (this.#path ?? []) : [];
    const points = corners.map((corner) => Object.values(viewer.onScreen(corner))).join(" ");
    if (points !== $("loop").getAttribute("points")) $("loop").setAttribute("points", points);
  }
}
