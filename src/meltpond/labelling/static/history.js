// The states of a mask, for undo and redo.

const MOST_BYTES = 200e6;

export class History {
  #before = [];
  #after = [];

  constructor(runs) {
    this.current = runs;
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
