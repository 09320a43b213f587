// The pixels that each tool covers. A shape is told to `span(row, from, to)`, `to` excluded.

/** The pixels whose centres are within `radius` of the line between two pixels. */
export function stroke(from, to, radius, span) {
  const [across, down] = [to.x - from.x, to.y - from.y];
  const lengthSquared = across * across + down * down || 1;
  const share = (value) => Math.min(Math.max(value, 0), 1);
  const covers = (x, y) => {
    const t = share(((x - from.x) * across + (y - from.y) * down) / lengthSquared);
    const [dx, dy] = [x - from.x - t * across, y - from.y - t * down];
    return dx * dx + dy * dy <= radius * radius + 1e-9;
  };
  const reach = Math.floor(radius);
  for (let y = Math.min(from.y, to.y) - reach; y <= Math.max(from.y, to.y) + reach; y++) {
    const ends = down ? [y - radius, y + radius].map((row) => share((row - from.y) / down)) : [0, 1];
    const columns = ends.map((t) => from.x + t * across);
    let [left, right] = [Math.min(...columns) - radius, Math.max(...columns) + radius];
    [left, right] = [Math.floor(left), Math.ceil(right)];
    while (left <= right && !covers(left, y)) left++;
    while (right > left && !covers(right, y)) right--;
    if (left <= right) span(y, left, right + 1);
  }
}

/** The pixels inside a ring of pixels, by the even-odd rule. */
export function polygon(corners, span) {
  const crossings = new Map();
  corners.forEach((from, i) => {
    const to = corners[(i + 1) % corners.length];
    for (let y = Math.min(from.y, to.y); y < Math.max(from.y, to.y); y++) {
      if (!crossings.has(y)) crossings.set(y, []);
      crossings.get(y).push(from.x + ((y - from.y) * (to.x - from.x)) / (to.y - from.y));
    }
  });
  for (const [y, columns] of crossings) {
    columns.sort((a, b) => a - b);
    for (let i = 0; i < columns.length; i += 2) {
      span(y, Math.ceil(columns[i]), Math.floor(columns[i + 1]) + 1);
    }
  }
}

/** The pixels that `belongs(index)` and that share sides all the way to the seed. */
export function region(seed, { width, height }, belongs, span) {
  const isDone = new Uint8Array(width * height);
  const isOpen = (index) => !isDone[index] && belongs(index);
  const waiting = [seed.y * width + seed.x];
  while (waiting.length) {
    const index = waiting.pop();
    if (!isOpen(index)) continue;
    const y = Math.floor(index / width);
    const rowStart = y * width;
    let [from, to] = [index, index + 1];
    while (from > rowStart && isOpen(from - 1)) from--;
    while (to < rowStart + width && isOpen(to)) to++;
    isDone.fill(1, from, to);
    for (const step of [y > 0 ? -width : 0, y < height - 1 ? width : 0]) {
      for (let i = from + step, wasOpen = false; step && i < to + step; i++) {
        const open = isOpen(i);
        if (open && !wasOpen) waiting.push(i);
        wasOpen = open;
      }
    }
    span(y, from - rowStart, to - rowStart);
  }
}

/** The pixels of the (value, length) runs whose value is not 0, in a frame of this width. */
export function covered(runs, width, span) {
  for (let i = 0, start = 0; i < runs.length; start += runs[i + 1], i += 2) {
    const end = start + runs[i + 1];
    for (let y = Math.floor(start / width); runs[i] && y * width < end; y++) {
      span(y, Math.max(start - y * width, 0), Math.min(end - y * width, width));
    }
  }
}
