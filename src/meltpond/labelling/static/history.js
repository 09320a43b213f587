// The states of a mask, for undo and redo.

const MOST_BYTES = 200e6;

export class History {
  #before = [];
  #after = [];

  constructor(current, before = [], after = []) {
    [this.current, this.#before, this.#after] = [current, before, after];
  }

  /** The arguments that make this history again, with the nearest states that fit in `bytes`. */
  nearest(bytes) {
    const fitting = (states) => {
      let [first, left] = [states.length, bytes];
      while (first > 0 && left > 0) left -= states[--first].byteLength;
      return states.slice(first);
    };
    return [this.current, fitting(this.#before), fitting(this.#after)];
  }

  get canUndo() {
    return this.#before.length > 0;
  }

  get canRedo() {
    return this.#after.length > 0;
  }

  push(runs) {
    this.#before.push(this.current);
    [this.current, this.#after] = [runs, []];
    let bytes = this.#before.reduce((sum, state) => sum + state.byteLength, 0);
    while (bytes > MOST_BYTES && this.#before.length > 1) bytes -= this.#before.shift().byteLength;
  }

  undo() {
    this.#after.push(this.current);
    this.current = this.#before.pop();
  }

  redo() {
    this.#before.push(this.current);
    this.current = this.#after.pop();
  }
}
