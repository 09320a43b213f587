// From a frame and its layers to the pixels of the screen. The cost follows the part of the
// screen that is drawn, whatever the size of the frame.

const pack = (red, green, blue) => (255 << 24) | (blue << 16) | (green << 8) | red;
const BACKDROP = pack(17, 21, 27);
const NO_DATA = [pack(38, 32, 44), pack(54, 45, 62)];
const EDGE = pack(255, 70, 70);
const CHOSEN = pack(255, 235, 59);
const UNCERTAIN = [255, 40, 70];
const PREVIEW_WEIGHTS = [90, 190]; // of 256, in stripes

/** The frame's column or row under each screen pixel from -2 on; -1 outside the frame. */
function lookUp(count, origin, scale, side) {
  return Int32Array.from({ length: count + 4 }, (_, i) => {
    const place = Math.floor((i - 1.5 - origin) / scale);
    return place >= 0 && place < side ? place : -1;
  });
}

export function placeOnScreen({ width, height }, picture, { x, y, scale }) {
  return {
    columns: lookUp(width, x, scale, picture.width),
    rows: lookUp(height, y, scale, picture.height),
  };
}

/** Whether a neighbouring screen pixel, at these steps through the frame, has another value. */
function differs(values, i, left, right, up, down) {
  const own = values[i];
  return (
    values[i + left] !== own ||
    values[i + right] !== own ||
    values[i + up] !== own ||
    values[i + down] !== own
  );
}

function drawRow(out, start, y, box, { columns, rows }, picture, layers) {
  const { levels, brightness, bands, width } = picture;
  const { mask, colours, lines, weights, sides, segments, showsSegments, chosen } = layers;
  const { uncertainty, preview } = layers;
  const row = rows[y + 2];
  const up = rows[y + 1] < 0 ? 0 : (rows[y + 1] - row) * width;
  const down = rows[y + 3] < 0 ? 0 : (rows[y + 3] - row) * width;
  const [toGreen, toBlue] = bands === 1 ? [0, 0] : [1, 2];
  for (let x = box.left; x < box.right; x++) {
    const column = columns[x + 2];
    if (row < 0 || column < 0) {
      out[start + x] = BACKDROP;
      continue;
    }
    const i = row * width + column;
    const first = i * bands;
    if (levels[first] === 0) {
      out[start + x] = NO_DATA[((x >> 3) + (y >> 3)) & 1];
      continue;
    }
    let red = brightness[levels[first]];
    let green = brightness[levels[first + toGreen]];
    let blue = brightness[levels[first + toBlue]];
    const left = columns[x + 1] < 0 ? 0 : columns[x + 1] - column;
    const right = columns[x + 3] < 0 ? 0 : columns[x + 3] - column;
    const isPreviewed = mask && preview?.pixels[i];
    if (mask) {
      const weight = isPreviewed ? PREVIEW_WEIGHTS[((x + y) >> 2) & 1] : weights[mask[i]];
      const colour = colours[isPreviewed ? preview.code : mask[i]];
      red += (((colour & 255) - red) * weight) >> 8;
      green += ((((colour >> 8) & 255) - green) * weight) >> 8;
      blue += ((((colour >> 16) & 255) - blue) * weight) >> 8;
    }
    if (uncertainty && !isPreviewed) {
      const weight = (uncertainty[i] * uncertainty[i] * 3) >> 10; // squared, so outlines stay thin
      red += ((UNCERTAIN[0] - red) * weight) >> 8;
      green += ((UNCERTAIN[1] - green) * weight) >> 8;
      blue += ((UNCERTAIN[2] - blue) * weight) >> 8;
    }
    let shown = pack(red, green, blue);
    if (left | right | up | down) {
      if (showsSegments && differs(segments, i, 0, right, 0, down)) {
        shown = pack((red + 230) >> 1, (green + 210) >> 1, blue >> 1);
      }
      if (lines && lines[mask[i]] && differs(mask, i, left, right, up, down)) shown = lines[mask[i]];
      if (sides && differs(sides, i, 0, right, 0, down)) shown = EDGE;
      if (mask && preview && differs(preview.pixels, i, left, right, up, down)) shown = CHOSEN;
      if (chosen && (segments[i] === chosen || segments[i + right + down] === chosen ||
          segments[i + left + up] === chosen) && differs(segments, i, left, right, up, down)) {
        shown = CHOSEN;
      }
    }
    out[start + x] = shown;
  }
}

/** Draw a box of the screen into an ImageData. */
export function render(image, box, places, picture, layers) {
  const out = new Int32Array(image.data.buffer);
  for (let y = box.top; y < box.bottom; y++) {
    drawRow(out, y * image.width, y, box, places, picture, layers);
  }
}

/** Packed colours by class code. */
export function colourTable(classes) {
  const table = new Int32Array(256);
  for (const { code, colour } of classes) table[code] = pack(...colour);
  return table;
}
