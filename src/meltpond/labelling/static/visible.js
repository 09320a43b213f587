// The pane beside the frame, with the photograph of the same second. An aligned photograph
// follows the frame's zoom and pointer.

import { download } from "./api.js";
import { $, setPressed } from "./dom.js";
import { Picture } from "./picture.js";
import { Viewer } from "./viewer.js";

function captionOf({ name, gap, hasTime, isAligned }) {
  if (isAligned) return name ? "The aligned photograph" : "No photograph was aligned with this frame.";
  if (name === undefined) {
    return hasTime
      ? "No photograph was taken within a second of this frame."
      : "This frame has no time, and no photograph has its name.";
  }
  if (gap === null || Math.abs(gap) < 0.005) return name;
  return `${name}, ${Math.abs(gap).toFixed(2)} s ${gap > 0 ? "later" : "earlier"}`;
}

export class VisiblePane {
  #viewer = new Viewer($("visible-canvas"));
  #query = null;
  #turns = 0;
  #isWanted = true;
  #asked = 0;
  #main;
  #isAligned = false;

  /** `main` is the frame's viewer, if that shows the whole frame. */
  constructor(main = null) {
    this.#main = main;
    main?.addEventListener("view", () => this.#follow());
    main?.canvas.addEventListener("pointermove", (event) => this.#point(main.pixelAt(event)));
    main?.canvas.addEventListener("pointerleave", () => this.#point(null));
    new ResizeObserver(() => this.#follow()).observe(this.#viewer.canvas);
    $("visible-toggle").onclick = () => {
      setPressed($("visible-toggle"), (this.#isWanted = !this.#isWanted));
      $("visible").hidden = !this.#isWanted;
    };
    $("visible-turn").onclick = () => {
      this.#turns = (this.#turns + 1) % 4;
      this.show(this.#query);
    };
  }

  /** `query` names the frame. */
  async show(query) {
    const number = ++this.#asked;
    this.#query = query;
    this.#viewer.show(null);
    $("visible-caption").textContent = "";
    const found = await download("visible", { ...query, turns: this.#turns }).catch((e) => e);
    if (number !== this.#asked || found.hasFolder === false) return;
    if (found instanceof Error) $("visible-caption").textContent = found.message;
    else {
      $("visible-controls").hidden = false;
      $("visible").hidden = !this.#isWanted;
      $("visible-caption").textContent = captionOf(found);
      if (found.name !== undefined) this.#viewer.show(new Picture(found));
      $("visible-turn").hidden = this.#isAligned = found.isAligned;
      $("visible").classList.toggle("aligned", found.isAligned);
      this.#follow();
    }
  }

  get #follows() {
    return this.#isAligned && this.#main?.picture && this.#viewer.picture;
  }

  #follow() {
    if (this.#follows) this.#viewer.follow(this.#main);
  }

  #point(pixel) {
    $("visible-pointer").hidden = !(pixel && this.#follows);
    if ($("visible-pointer").hidden) return;
    const { x, y } = this.#viewer.onScreen(pixel);
    $("visible-pointer").style.translate = `${x}px ${y}px`;
  }
}
