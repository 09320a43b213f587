// Requests to the server. Each one names the folder that this page was opened for.

export class Refusal extends Error {
  constructor(message, status = 0) {
    super(message);
    this.isConflict = status === 409;
    this.isUnreachable = status === 0;
  }
}

const MOST_KEEPALIVE_BYTES = 60_000;

export const server = await (await fetch("/api/server")).json();

async function request(method, route, query, body) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  const headers = { "Meltpond-Folder": server.identity };
  if (body) headers["Content-Type"] = "application/octet-stream";
  // A small save goes on even if the tab is closed.
  const keepalive = method === "PUT" && body?.byteLength < MOST_KEEPALIVE_BYTES;
  let response;
  try {
    const address = `/api/${route}?${new URLSearchParams(given)}`;
    response = await fetch(address, { method, headers, body, keepalive });
  } catch {
    throw new Refusal("The server does not answer. Run the same command again.");
  }
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new Refusal(error ?? "The server failed. Its terminal says why.", response.status);
}

export async function ask(route, query = {}, method = "GET", body = undefined) {
  return (await request(method, route, query, body)).json();
}

/** Bytes as `buffer`, with what the server says about them. */
export async function download(route, query = {}, body = undefined) {
  const response = await request(body ? "POST" : "GET", route, query, body);
  const facts = JSON.parse(response.headers.get("Meltpond-Facts"));
  return { ...facts, buffer: await response.arrayBuffer() };
}
