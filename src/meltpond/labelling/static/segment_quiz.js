// OSSP's way of labelling: one segment after another is shown, and given a class with one key.

import { ask, download, server } from "./api.js";
import { $, classButton, element, inWords } from "./dom.js";
import { reporting } from "./notice.js";
import { union } from "./viewer.js";

// The first four have the keys that they have when painting.
const LABELS = ["pond", "ice", "ocean", "unknown", "grey_ice", "shadow", "mixed"];
const TRIES = 20_000;
const CONTEXT = 4; // the view is at least this many times as wide as the segment
const LEAST_VIEW_PX = 160;

export class SegmentQuiz {
  #frame = null;
  #labels = new Map(); // by segment
  #asked = [];
  #isBusy = false;

  constructor(viewer, overlay) {
    Object.assign(this, { viewer, overlay });
    $("skip").onclick = () => this.#propose();
    $("back").onclick = () => this.#show(this.#asked.pop());
    $("clear").onclick = reporting(() => this.#give(""));
    $("export").onclick = reporting(() => this.#export());
    viewer.canvas.addEventListener("pointerdown", (down) => {
      const pick = (up) => Math.hypot(up.x - down.x, up.y - down.y) < 4 && this.#pick(up);
      if (down.button === 0) viewer.canvas.addEventListener("pointerup", pick, { once: true });
    });
  }

  async start(frame) {
    [this.#frame, this.#asked, this.pixel] = [null, [], null];
    await frame.loadSegments();
    const stored = await ask("segment-labels", { name: frame.name });
    const { labels } = frame.segments;
    if (!labels.length) throw new Error("A table takes images of 1, 3 or 8 bands. Use --bands.");
    this.#frame = frame;
    this.buttons = new Map();
    LABELS.forEach((name, i) => {
      const { colour } = server.classes.find((each) => each.name === name.replace("unknown", "unsure")) ?? {};
      const button = classButton({ name, colour }, String(i + 1), reporting(() => this.#give(name)));
      if (labels.includes(name)) this.buttons.set(name, button);
    });
    $("segment-classes").replaceChildren(...this.buttons.values());
    this.#take(stored);
    this.#propose();
  }

  stop() {
    [this.#frame, this.overlay.chosen] = [null, null];
    this.overlay.update();
  }

  #take({ labelled, counts }) {
    const { segments } = this.#frame;
    this.#labels = new Map(labelled.map(([y, x, label]) => [segments.at({ x, y }), label]));
    const row = (name, count) =>
      element("tr", {}, element("th", {}, name), element("td", {}, String(count)));
    const rows = [...this.buttons.keys()].map((name) => row(inWords(name), counts[name] ?? 0));
    const total = Object.values(counts).reduce((sum, count) => sum + count, 0);
    $("segment-counts").replaceChildren(...rows, row("In the table", total));
  }

  /** Each of the mask's classes comes up as often, or ponds would hardly ever be asked about. */
  #propose() {
    if (!this.#frame) return;
    const { mask, segments } = this.#frame;
    const byClass = new Map();
    for (let tried = 0; tried < TRIES; tried++) {
      const index = Math.floor(Math.random() * mask.length);
      const number = segments.numbers[index];
      const isNew = number && number !== this.overlay.chosen && !this.#labels.has(number);
      if (isNew) byClass.set(mask[index], index);
    }
    const index = [...byClass.values()][Math.floor(Math.random() * byClass.size)];
    if (index === undefined) {
      this.#show(this.pixel, false);
      $("hint").textContent = "No other segment is left in this frame. Go on to the next.";
      return;
    }
    if (this.pixel) this.#asked.push(this.pixel);
    this.#show({ x: index % segments.width, y: Math.floor(index / segments.width) });
  }

  #pick(event) {
    const pixel = this.viewer.pixelAt(event);
    if (!this.#frame?.picture.contains(pixel.x, pixel.y) || !this.#frame.segments.at(pixel)) return;
    if (this.pixel) this.#asked.push(this.pixel);
    this.#show(pixel, false);
  }

  #show(pixel, zooms = true) {
    if (!pixel || !this.#frame) return;
    const number = this.#frame.segments.at(pixel);
    [this.pixel, this.overlay.chosen] = [pixel, number];
    this.overlay.update();
    for (const [name, button] of this.buttons) button.ariaPressed = name === this.#labels.get(number);
    $("hint").textContent = "What is inside the yellow line? Click to choose another segment.";
    if (zooms) this.#zoomTo(number);
  }

  #zoomTo(number) {
    let box = null;
    this.#frame.segments.cover(number, (top, left, right) => {
      box = union(box, { left, top, right, bottom: top + 1 });
    });
    const { left, top, right, bottom } = box;
    const [{ canvas }, { picture }] = [this.viewer, this.#frame];
    const wanted = Math.max(CONTEXT * (right - left), CONTEXT * (bottom - top), LEAST_VIEW_PX);
    if (wanted > Math.min(picture.width, picture.height)) return this.viewer.fit();
    const centre = { x: (left + right - 1) / 2, y: (top + bottom - 1) / 2 };
    this.viewer.centreOn(centre, Math.min(canvas.width, canvas.height) / wanted);
  }

  async #give(label) {
    const frame = this.#frame;
    if (this.#isBusy || !frame || !this.pixel) return;
    const { name } = frame;
    const before = this.#labels.get(this.overlay.chosen) ?? "";
    const query = { name, row: this.pixel.y, column: this.pixel.x, label, before };
    this.#isBusy = true;
    try {
      const stored = await ask("segment-labels", query, "PUT");
      if (frame !== this.#frame) return;
      this.#take(stored);
      if (label) this.#propose();
      else this.#show(this.pixel, false);
    } catch (error) {
      if (error.isConflict) this.#take(await ask("segment-labels", { name }));
      throw new Error(`Not saved. ${error.message}`);
    } finally {
      this.#isBusy = false;
    }
  }

  async #export() {
    const href = URL.createObjectURL(new Blob([(await download("segments.h5")).buffer]));
    element("a", { href, download: "segments.h5" }).click();
  }
}
