// The set's frames down the side of the page, in the order in which they are worth labelling.

import { ask } from "./api.js";
import { $, element } from "./dom.js";

function describe({ status, confidence, overlaps, split }) {
  const isGuess = status === "model-labelled" && confidence;
  const remark = overlaps ? "overlaps" : isGuess && `${Math.round(100 * confidence)} % sure`;
  return [status, split === "test" && "test", remark].filter(Boolean).join(" · ");
}

export class FrameList {
  frames = [];
  current = null;

  constructor(onChoose) {
    this.onChoose = onChoose;
  }

  async load() {
    const { frames, remaining } = await ask("frames");
    this.frames = frames;
    $("more").disabled = remaining === 0;
    $("remaining").textContent = `${remaining.toLocaleString("en")} more in the input`;
    this.#show();
  }

  find(name) {
    return this.frames.find((frame) => frame.name === name);
  }

  /** The name of the frame so many places from the open one, if there is one. */
  beside(step) {
    return this.frames[this.frames.indexOf(this.find(this.current)) + step]?.name;
  }

  /** The next frame that is not finished, going round; those of this input come first. */
  nextUnfinished() {
    const after = this.frames.indexOf(this.find(this.current)) + 1;
    const round = [...this.frames.slice(after), ...this.frames.slice(0, after)];
    const open = round.filter(({ status }) => status !== "finished");
    return (open.find(({ isOfInput }) => isOfInput) ?? open[0])?.name;
  }

  mark(name, status = this.find(name).status) {
    if (name === this.current && status === this.find(name).status) return;
    [this.current, this.find(name).status] = [name, status];
    this.#show();
    $("frames").querySelector("[aria-current=true]").scrollIntoView({ block: "nearest" });
  }

  #show() {
    $("frames").replaceChildren(...this.frames.map((frame) => this.#item(frame)));
    const finished = this.frames.filter(({ status }) => status === "finished").length;
    $("progress").textContent = `${finished} of ${this.frames.length} finished`;
  }

  #item(frame) {
    const title = frame.name + (frame.overlaps ? `, which overlaps ${frame.overlaps}` : "");
    const button = element(
      "button",
      { title, onclick: () => this.onChoose(frame.name), ariaCurrent: frame.name === this.current },
      element("span", { className: "name" }, element("bdi", {}, frame.name)),
      element("small", {}, describe(frame)),
    );
    button.dataset.status = frame.status;
    return element("li", {}, button);
  }
}
