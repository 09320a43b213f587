// Edits that the server has not taken, kept in the browser until their frame is next opened.

import { server } from "./api.js";

const keyOf = (name) => `meltpond ${server.identity} ${name}`;

/** Returns whether the browser had room for it. */
export function keepUnsaved(name, { runs, bases, status }) {
  try {
    localStorage.setItem(keyOf(name), JSON.stringify({ runs: [...runs], bases, status }));
    return true;
  } catch {
    return false;
  }
}

export function findUnsaved(name) {
  try {
    const kept = JSON.parse(localStorage.getItem(keyOf(name)));
    return kept && { ...kept, runs: Uint32Array.from(kept.runs) };
  } catch {
    return null;
  }
}

export function forgetUnsaved(name) {
  try {
    localStorage.removeItem(keyOf(name));
  } catch {
    // A browser that stores nothing has nothing to forget.
  }
}
