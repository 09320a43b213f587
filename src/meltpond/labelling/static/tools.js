// The painting tools: what the pointer does to the mask.

import { server } from "./api.js";
import { $, classButton, inWords, setPressed } from "./dom.js";
import { freeKey } from "./keys.js";
import { reporting } from "./notice.js";
import { Preview } from "./preview.js";
import { polygon, region, stroke } from "./shapes.js";
import { SmartTool } from "./smart_tool.js";

const HINTS = {
  smart: "Click or stroke an object to give it the class. Click with another class to take part back.",
  brush: "Drag to paint; Shift-click draws a line. To correct whole objects with a click, press C.",
  region: "Click to relabel the striped region. It stops at the edge map, if that is shown.",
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
  /** Resolves when the smart tool's clicks so far have been painted. */
  settled = Promise.resolve();
  #code = 0;
  #over = null;
  #path = null; // the pixels of the drag that is under way
  #last = null;
  #pointer = null;
  #smart = null;
  #preview;
  #hovered = null; // the pixel that the preview is for
  #isAsking = false;

  constructor(viewer) {
    super();
    this.viewer = viewer;
    this.#preview = new Preview(viewer);
    this.classButtons = server.classes.map((each, i) => {
      const key = i < 9 ? String(i + 1) : "";
      if (key) freeKey(key);
      return classButton(each, key, () => this.#chooseClass(i));
    });
    $("classes").append(...this.classButtons);
    for (const tool of Object.keys(HINTS)) $(tool).onclick = () => this.choose(tool);
    $("over").onclick = () => this.#nextOver();
    $("size").max = BRUSH_SIZES.length - 1;
    $("size").oninput = () => this.#showCursor();
    $("reach").oninput = () => this.refresh();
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

  get #smartReach() {
    return 2 ** ($("reach").valueAsNumber / 2);
  }

  use(frame) {
    [this.frame, this.#path, this.#last] = [frame, null, null];
    this.#smart = new SmartTool(frame);
    frame?.addEventListener("paint", () => this.refresh());
    this.refresh();
  }

  /** The first question about a frame takes the server longer, so it is asked before any click. */
  prepareSmart() {
    return this.#smart.shapeOf([{ x: 0, y: 0 }], this.#code, 1);
  }

  /** Work out the preview again, since the mask or a setting has changed. */
  refresh() {
    this.#hovered = null;
    this.#preview.clear();
    queueMicrotask(() => this.#showCursor()); // after the step that is under way has ended
  }

  choose(tool) {
    this.release();
    this.tool = tool;
    for (const name of Object.keys(HINTS)) setPressed($(name), name === tool);
    this.viewer.alwaysPans = tool === "hand";
    this.viewer.canvas.dataset.tool = tool;
    $("hint").textContent = HINTS[tool];
    [$("size-row").hidden, $("reach-row").hidden] = [tool === "smart", tool !== "smart"];
    this.refresh();
    this.dispatchEvent(new Event("tool"));
  }

  /** End the drag that is under way, if there is one. */
  release() {
    const path = this.#path;
    if (!path) return;
    this.#path = null;
    if (this.tool === "lasso") this.#paint((span) => polygon(path, span));
    if (this.tool === "smart") this.#correct(path);
    this.frame.commit();
    this.refresh();
  }

  /** Each click waits for the one before it, since it corrects the mask that that one leaves. */
  #correct(path) {
    const [frame, smart] = [this.frame, this.#smart];
    const [code, over, reach] = [this.#code, this.#over, this.#smartReach];
    const paint = reporting(async () => {
      const shape = await smart.shapeOf(path, code, reach);
      smart.remember(path, code);
      frame.paint(shape, code, over);
      frame.commit();
    });
    this.settled = this.settled.then(paint);
  }

  #chooseClass(index) {
    const { code, colour } = server.classes[index];
    this.#code = code;
    this.classButtons.forEach((button, i) => setPressed(button, i === index));
    $("marks").style.color = `rgb(${colour})`;
    this.refresh();
  }

  #nextOver() {
    const next = server.classes[server.classes.findIndex(({ code }) => code === this.#over) + 1];
    this.#over = next?.code ?? null;
    $("over-name").textContent = next ? `${inWords(next.name)} only` : "Anything";
    setPressed($("over"), next !== undefined);
    this.refresh();
  }

  #paint(shape) {
    this.frame.paint(shape, this.#code, this.#over);
  }

  #press(event) {
    if (!this.frame || !this.isEnabled || this.viewer.pans(event)) return;
    const pixel = this.viewer.pixelAt(event);
    this.viewer.canvas.setPointerCapture(event.pointerId);
    this.#path = [event.shiftKey && this.tool === "brush" ? (this.#last ?? pixel) : pixel];
    if (this.tool === "region") this.#paint(this.#regionAt(pixel));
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
    if (this.tool === "segment" && this.frame.segments) this.#paint(this.#segmentsOn(from, pixel));
    this.#path.push((this.#last = pixel));
  }

  #regionAt(seed) {
    const { mask, picture } = this.frame;
    const { sides } = this.viewer.layers;
    const start = seed.y * picture.width + seed.x;
    if (!picture.contains(seed.x, seed.y) || mask[start] === this.#code) return () => {};
    const [code, side] = [mask[start], sides?.[start]];
    const belongs = (i) => mask[i] === code && (!sides || sides[i] === side) && picture.hasData(i);
    return (span) => region(seed, picture, belongs, span);
  }

  #segmentsOn(from, to) {
    const { segments, picture } = this.frame;
    const met = new Set();
    stroke(from, to, 0.5, (y, left, right) => {
      for (let x = left; x < right; x++) if (picture.contains(x, y)) met.add(segments.at({ x, y }));
    });
    met.delete(0);
    return (span) => met.forEach((number) => segments.cover(number, span));
  }

  #showPreview() {
    const isHovering = this.#pointer && this.frame && this.isEnabled && !this.#path;
    const pixel = isHovering ? this.viewer.pixelAt(this.#pointer) : null;
    if (pixel && pixel.x === this.#hovered?.x && pixel.y === this.#hovered?.y) return;
    this.#hovered = pixel;
    const show = (shape) => this.#preview.show(this.frame, shape, this.#code, this.#over);
    if (!pixel) this.#preview.clear();
    else if (this.tool === "smart") this.#followPointer(show);
    else if (this.#preview.has(pixel)) return; // it is the same region or segment
    else if (this.tool === "region") show(this.#regionAt(pixel));
    else if (this.tool === "segment" && this.frame.segments) show(this.#segmentsOn(pixel, pixel));
  }

  /** One request at a time, until the preview has caught up with the pointer. */
  async #followPointer(show) {
    if (this.#isAsking) return;
    this.#isAsking = true;
    for (let asked = null; this.tool === "smart" && this.#hovered && asked !== this.#hovered; ) {
      await this.settled;
      if (!(asked = this.#hovered)) break;
      const state = this.frame.history.current;
      const asking = this.#smart.shapeOf([asked], this.#code, this.#smartReach);
      const shape = await asking.catch(() => () => {}); // a click will say what is wrong
      const isCurrent = this.tool === "smart" && state === this.frame?.history.current;
      if (isCurrent && this.#hovered) show(shape);
    }
    this.#isAsking = false;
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
    $("reach-value").textContent = `× ${this.#smartReach.toFixed(1)}`;
    $("loop").classList.toggle("line", this.tool === "smart");
    this.#showPreview();
    const corners = ["lasso", "smart"].includes(this.tool) ? (this.#path ?? []) : [];
    const points = corners.map((corner) => Object.values(viewer.onScreen(corner))).join(" ");
    if (points !== $("loop").getAttribute("points")) $("loop").setAttribute("points", points);
  }
}
