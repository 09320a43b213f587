// A frame's watershed segments, numbered from 1.

import { decodeRuns } from "./runs.js";

export class Segments {
  /** `labels` are those that a table of such segments takes. */
  constructor({ buffer, labels }, { width, height }) {
    const runs = new Uint32Array(buffer);
    let count = 1;
    for (let i = 0; i < runs.length; i += 2) count = Math.max(count, runs[i] + 1);
    Object.assign(this, { labels, width });
    this.numbers = decodeRuns(runs, new Uint32Array(width * height));
    this.first = new Int32Array(count).fill(-1);
    this.last = new Int32Array(count);
    for (let i = 0, start = 0; i < runs.length; start += runs[i + 1], i += 2) {
      if (this.first[runs[i]] < 0) this.first[runs[i]] = start;
      this.last[runs[i]] = start + runs[i + 1] - 1;
    }
  }

  at({ x, y }) {
    return this.numbers[y * this.width + x];
  }

  /** Tell `span(row, from, to)` of a segment's pixels. */
  cover(number, span) {
    const { numbers, width } = this;
    for (let from = this.first[number]; from <= this.last[number]; from++) {
      if (numbers[from] !== number) continue;
      const y = Math.floor(from / width);
      let to = from + 1;
      while (to < (y + 1) * width && numbers[to] === number) to++;
      span(y, from - y * width, to - y * width);
      from = to - 1;
    }
  }
}
