// Masks as (value, length) pairs along the rows, as in runs.py.

export function encodeRuns(mask) {
  const words = new Uint32Array(mask.buffer, 0, mask.length >> 2);
  const runs = [];
  for (let start = 0, end = 0; start < mask.length; start = end) {
    const value = mask[start];
    const fourOfThem = (value * 0x01010101) >>> 0;
    while (end & 3 && mask[end] === value) end++;
    if (!(end & 3)) while (end >> 2 < words.length && words[end >> 2] === fourOfThem) end += 4;
    while (end < mask.length && mask[end] === value) end++;
    runs.push(value, end - start);
  }
  return Uint32Array.from(runs);
}

export function decodeRuns(runs, target) {
  for (let i = 0, start = 0; i < runs.length; start += runs[i + 1], i += 2) {
    target.fill(runs[i], start, start + runs[i + 1]);
  }
  return target;
}

/** Pixels by class code. */
export function countRuns(runs) {
  const counts = new Float64Array(256);
  for (let i = 0; i < runs.length; i += 2) counts[runs[i]] += runs[i + 1];
  return counts;
}

export function sameRuns(first, second) {
  return first.length === second.length && first.every((word, i) => word === second[i]);
}

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

/** The CRC-32 of the runs, which is what the server will call this mask. */
export function revisionOf(runs) {
  const bytes = new Uint8Array(runs.buffer);
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ bytes[i]) & 255];
  return String(~crc >>> 0);
}
