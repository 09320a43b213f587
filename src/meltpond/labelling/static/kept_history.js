// Each frame's undo history, kept in the browser so that it outlasts a reload.

import { server } from "./api.js";
import { History } from "./history.js";

const STORE = "histories";
const MOST_BYTES = 8e6; // about a hundred steps on a thermal frame
const MOST_FRAMES = 30;

const keyOf = (name) => `${server.identity} ${name}`;

function resultOf(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = request.onblocked = () => reject(request.error);
  });
}

async function openDatabase() {
  const request = indexedDB.open("meltpond", 1);
  request.onupgradeneeded = () => request.result.createObjectStore(STORE).createIndex("time", "time");
  return resultOf(request);
}

// A browser that stores nothing still has undo until the frame is left.
const database = await openDatabase().catch(() => null);

export async function keepHistory(name, history) {
  try {
    const store = database.transaction(STORE, "readwrite").objectStore(STORE);
    store.put({ time: Date.now(), states: history.nearest(MOST_BYTES) }, keyOf(name));
    const oldestFirst = await resultOf(store.index("time").getAllKeys());
    for (const key of oldestFirst.slice(0, -MOST_FRAMES)) store.delete(key);
  } catch {
    // The mask itself is saved by the server.
  }
}

export async function findHistory(name) {
  try {
    const kept = await resultOf(database.transaction(STORE).objectStore(STORE).get(keyOf(name)));
    return new History(...kept.states);
  } catch {
    return null;
  }
}
