// The smart tool: the server says which pixels belong to the object under a click or a stroke.

import { download } from "./api.js";
import { covered } from "./shapes.js";

const MOST_PIXELS = 200; // of a stroke, and of the earlier clicks, in one request

function thinned(pixels) {
  const step = Math.ceil(pixels.length / MOST_PIXELS);
  return pixels.filter((_, i) => i % step === 0 || i === pixels.length - 1);
}

const inWords = (pixels) => pixels.map(({ x, y }) => `${y},${x}`).join(" ");

export class SmartTool {
  #clicks = [];

  constructor(frame) {
    this.frame = frame;
  }

  /** The shape that a stroke of a class would change, in the mask as it is now. */
  async shapeOf(path, code, reach) {
    const { name, picture, mask, history } = this.frame;
    const stroke = thinned(path.filter(({ x, y }) => picture.contains(x, y)));
    if (!stroke.length) return () => {};
    // A click that was undone or painted over no longer counts.
    const kept = this.#clicks.filter(({ x, y, code }) => mask[y * picture.width + x] === code);
    const earlier = inWords(kept.slice(-MOST_PIXELS));
    const query = { name, code, reach, stroke: inWords(stroke), earlier };
    const { buffer } = await download("correction", query, history.current);
    return (span) => covered(new Uint32Array(buffer), picture.width, span);
  }

  /** Later clicks of other classes leave the ground near this stroke as it is. */
  remember(path, code) {
    const inside = path.filter(({ x, y }) => this.frame.picture.contains(x, y));
    const step = Math.ceil(inside.length / 10);
    this.#clicks.push(...inside.filter((_, i) => i % step === 0).map((p) => ({ ...p, code })));
  }
}
