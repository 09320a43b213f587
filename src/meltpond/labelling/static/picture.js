// A frame's levels, and the contrast at which they are shown. Level 0 is no data.

const SAMPLES_A_SIDE = 200;
const TAIL = 0.005;

export class Picture {
  constructor({ buffer, width, height, bands, offset, step, black, white }) {
    Object.assign(this, { width, height, bands, offset, step });
    this.levels = bands === 1 ? new Uint16Array(buffer) : new Uint8Array(buffer);
    this.usual = { black, white };
    this.brightness = new Uint8ClampedArray(bands === 1 ? 65536 : 256);
    this.setContrast(0, 1, false);
  }

  /** `black` and `white` are 0 and 1 at the usual contrast. */
  setContrast(black, white, isInverted) {
    const span = this.usual.white - this.usual.black;
    const [low, width] = [this.usual.black + black * span, Math.max(white - black, 1e-3) * span];
    for (let level = 0; level < this.brightness.length; level++) {
      const share = (level - low) / width;
      this.brightness[level] = 255 * (isInverted ? 1 - share : share);
    }
  }

  /** The black and white that suit a box of the frame, if it has any data. */
  contrastFor({ left, top, right, bottom }) {
    const found = [];
    const stride = Math.ceil(Math.max(right - left, bottom - top) / SAMPLES_A_SIDE);
    for (let y = top; y < bottom; y += stride) {
      for (let x = left; x < right; x += stride) {
        const first = (y * this.width + x) * this.bands;
        if (this.levels[first]) found.push(...this.levels.subarray(first, first + this.bands));
      }
    }
    if (!found.length) return [0, 1];
    const sorted = Uint16Array.from(found).sort();
    const tail = Math.floor(TAIL * sorted.length);
    const { black, white } = this.usual;
    return [sorted[tail], sorted.at(-1 - tail)].map((level) => (level - black) / (white - black));
  }

  contains(x, y) {
    return x >= 0 && y >= 0 && x < this.width && y < this.height;
  }

  hasData(index) {
    return this.levels[index * this.bands] !== 0;
  }

  /** A pixel of a frame of one band in the file's units, to the digits that are known. */
  valueAt(index) {
    if (this.bands !== 1 || !this.hasData(index)) return "";
    const digits = Math.min(Math.max(0, -Math.ceil(Math.log10(200 * this.step))), 8);
    return (this.offset + this.step * this.levels[index]).toFixed(digits);
  }
}
