// Requests to the server. Paths are relative, so the page works under a proxy's prefix too.

import { authorization } from "./key.js";

/** `code` is the server's, or "unreachable", or "swapped" when another file has answered. */
export class Problem extends Error {
  constructor({ code, detail, vertex }) {
    super(detail);
    Object.assign(this, { code, vertex });
  }
}

let fileId = null;
const latest = new Map();

/** Start afresh with whichever file is being served. */
export async function open() {
  fileId = null;
  latest.clear();
  const overview = await ask("overview");
  fileId = overview.info.id;
  return overview;
}

/** Asking a route the same thing twice in a row costs one request. */
export async function ask(route, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value !== null);
  const url = `explorer/${route}?${new URLSearchParams(given)}`;
  if (latest.get(route)?.url === url) return latest.get(route).body;
  const body = await request(url);
  latest.set(route, { url, body });
  return body;
}

async function request(url) {
  const reply = await fetch(url, { headers: authorization() }).catch(() => {
    throw new Problem({ code: "unreachable", detail: "the server cannot be reached" });
  });
  const answeredBy = reply.headers.get("Oracle-Id");
  if (fileId && answeredBy && answeredBy !== fileId) throw new Problem({ code: "swapped" });
  const body = await reply.json().catch(() => null);
  if (reply.ok && body) return body;
  throw new Problem(
    body?.code ? body : { detail: `the server's reply (${reply.status}) is broken` },
  );
}
