// A canvas that shows a picture with its layers, and can be zoomed and panned.

import { whileHeld } from "./keys.js";
import { placeOnScreen, render } from "./render.js";

const MOST_SCALE = 64;
const MARGIN_PX = 12;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function union(first, second) {
  if (!first || !second) return first ?? second;
  return {
    left: Math.min(first.left, second.left),
    top: Math.min(first.top, second.top),
    right: Math.max(first.right, second.right),
    bottom: Math.max(first.bottom, second.bottom),
  };
}

/** Sends `view` when the zoom or the place changes. `view.x` and `.y` are the frame's corner. */
export class Viewer extends EventTarget {
  picture = null;
  layers = {};
  /** The `pixels` that a click would give the class `code`. */
  preview = null;
  view = { x: 0, y: 0, scale: 1 };
  /** Whether the left button pans. The others always do, and so does any while Space is held. */
  alwaysPans = true;
  #isSpaceHeld = false;
  #isFitted = true;
  #stale = null;
  #image = new ImageData(1, 1);
  #places = null;

  constructor(canvas) {
    super();
    this.canvas = canvas;
    this.context = canvas.getContext("2d", { alpha: false });
    new ResizeObserver(() => this.#resize()).observe(canvas);
    canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    canvas.addEventListener("pointerdown", (event) => this.pans(event) && this.#drag(event));
    canvas.addEventListener("contextmenu", (event) => event.preventDefault());
    whileHeld(" ", (isHeld) => {
      this.#isSpaceHeld = isHeld;
      canvas.classList.toggle("panning", isHeld);
    });
  }

  show(picture) {
    this.picture = picture;
    this.canvas.classList.toggle("empty", !picture);
    this.#resize();
    this.fit();
  }

  pans(event) {
    return this.alwaysPans || this.#isSpaceHeld || event.button !== 0;
  }

  /** The frame's pixel under a pointer, which may lie outside the frame. */
  pixelAt(event) {
    const { left, top } = this.canvas.getBoundingClientRect();
    const { x, y, scale } = this.view;
    return {
      x: Math.floor((event.clientX - left - x) / scale),
      y: Math.floor((event.clientY - top - y) / scale),
    };
  }

  /** Where the centre of a frame's pixel is on the canvas. */
  onScreen(pixel) {
    const { x, y, scale } = this.view;
    return { x: x + (pixel.x + 0.5) * scale, y: y + (pixel.y + 0.5) * scale };
  }

  /** The box of the frame that is in view. */
  get visibleBox() {
    const [{ x, y, scale }, { width, height }] = [this.view, this.picture];
    return {
      left: clamp(Math.floor(-x / scale), 0, width),
      top: clamp(Math.floor(-y / scale), 0, height),
      right: clamp(Math.ceil((this.canvas.width - x) / scale), 0, width),
      bottom: clamp(Math.ceil((this.canvas.height - y) / scale), 0, height),
    };
  }

  get #fittingScale() {
    const [canvas, { width, height }] = [this.canvas, this.picture];
    const room = (side) => Math.max(side - 2 * MARGIN_PX, 1);
    return Math.min(room(canvas.width) / width, room(canvas.height) / height, MOST_SCALE);
  }

  fit() {
    if (!this.picture) return;
    const { width, height } = this.picture;
    this.centreOn({ x: (width - 1) / 2, y: (height - 1) / 2 }, this.#fittingScale);
    this.#isFitted = true;
  }

  centreOn({ x, y }, scale) {
    const { width, height } = this.canvas;
    this.#setView(width / 2 - (x + 0.5) * scale, height / 2 - (y + 0.5) * scale, scale);
  }

  /** Show the same pixels as another viewer, whose picture has the same size. */
  follow({ view, canvas }) {
    const centre = (side, corner) => (side / 2 - corner) / view.scale - 0.5;
    this.centreOn({ x: centre(canvas.width, view.x), y: centre(canvas.height, view.y) }, view.scale);
  }

  /** About a point of the canvas. */
  zoom(factor, atX = this.canvas.width / 2, atY = this.canvas.height / 2) {
    if (!this.picture) return;
    const { x, y, scale } = this.view;
    const ratio = clamp(scale * factor, Math.min(this.#fittingScale / 2, 1), MOST_SCALE) / scale;
    this.#setView(atX + (x - atX) * ratio, atY + (y - atY) * ratio, scale * ratio);
  }

  pan(across, down) {
    if (this.picture) this.#setView(this.view.x + across, this.view.y + down, this.view.scale);
  }

  /** Draw a box of the frame again, or everything, before the screen next refreshes. */
  redraw(box = null) {
    const [{ x, y, scale }, { width, height }] = [this.view, this.canvas];
    const part = box && {
      left: clamp(Math.floor(x + box.left * scale) - 2, 0, width),
      top: clamp(Math.floor(y + box.top * scale) - 2, 0, height),
      right: clamp(Math.ceil(x + box.right * scale) + 2, 0, width),
      bottom: clamp(Math.ceil(y + box.bottom * scale) + 2, 0, height),
    };
    if (!this.#stale) requestAnimationFrame(() => this.#draw());
    this.#stale = union(this.#stale, part ?? { left: 0, top: 0, right: width, bottom: height });
  }

  #draw() {
    const { left, top, right, bottom } = this.#stale ?? {};
    const { width, height } = this.#image;
    const box = { left, top, right: Math.min(right, width), bottom: Math.min(bottom, height) };
    this.#stale = null;
    if (!this.picture || left === undefined) return;
    this.#places ??= placeOnScreen(this.canvas, this.picture, this.view);
    render(this.#image, box, this.#places, this.picture, { ...this.layers, preview: this.preview });
    this.context.putImageData(this.#image, 0, 0, left, top, right - left, bottom - top);
  }

  /** Some of the frame always stays in view. */
  #setView(x, y, scale) {
    const [canvas, { width, height }] = [this.canvas, this.picture];
    const within = (place, side, room) => clamp(place, room / 8 - side * scale, (room * 7) / 8);
    this.view = { x: within(x, width, canvas.width), y: within(y, height, canvas.height), scale };
    [this.#places, this.#isFitted] = [null, false];
    this.redraw();
    this.dispatchEvent(new Event("view"));
  }

  #resize() {
    const { canvas } = this;
    const [width, height] = [Math.max(canvas.clientWidth, 1), Math.max(canvas.clientHeight, 1)];
    if (width === this.#image.width && height === this.#image.height) return;
    const shift = [(width - canvas.width) / 2, (height - canvas.height) / 2];
    Object.assign(canvas, { width, height });
    this.#image = new ImageData(width, height);
    if (this.#isFitted) this.fit();
    else this.pan(...shift);
    this.#draw();
  }

  #wheel(event) {
    event.preventDefault();
    const distance = event.deltaY * (event.deltaMode ? 30 : 1);
    const rate = event.ctrlKey ? 0.01 : 0.002; // a pinch on a touchpad comes with Ctrl
    this.zoom(Math.exp(clamp(-distance * rate, -0.4, 0.4)), event.offsetX, event.offsetY);
  }

  #drag(down) {
    down.preventDefault();
    const dragging = new AbortController();
    const { signal } = dragging;
    let last = down;
    const move = (event) => {
      this.pan(event.clientX - last.clientX, event.clientY - last.clientY);
      last = event;
    };
    this.canvas.setPointerCapture(down.pointerId);
    this.canvas.addEventListener("pointermove", move, { signal });
    this.canvas.addEventListener("lostpointercapture", () => dragging.abort(), { signal });
  }
}
