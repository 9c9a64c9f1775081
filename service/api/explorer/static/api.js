// Requests to the server. Paths are relative, so the page works under a proxy's prefix too.

import { authorization } from "./key.js";

/** The time allowed for the first request, which lays out the whole graph. */
const OPENING_SECONDS = 300;
/** How long a request may take beyond the server's own time limit. */
const SLACK_SECONDS = 5;

/** `code` is the server's, or "unreachable", or "swapped" when another file has answered. */
export class Problem extends Error {
  constructor({ code, detail }) {
    super(detail);
    this.code = code;
  }
}

/** Opens the file now served under a name, or the first if null. Its `ask` makes later requests. */
export async function openFile(graph) {
  const overview = await request("explorer/overview", { graph }, OPENING_SECONDS);
  const { graphs } = await request("v1/graphs", {}, OPENING_SECONDS);
  const seconds = overview.search_seconds + SLACK_SECONDS;
  const ask = (path, query) => request(path, { ...query, graph }, seconds, overview.info.id);
  return {
    ...overview,
    graph,
    graphs: graphs.map(({ name }) => name),
    unit: overview.counts_hops ? "hops" : overview.info.unit,
    ask: (route, query) => ask(`explorer/${route}`, query),
    check: () => ask("v1/info"),
  };
}

async function request(path, query, seconds, fileId) {
  const given = Object.entries(query).filter(([, value]) => value !== null);
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), seconds * 1000);
  const options = { headers: authorization(), signal: patience.signal, cache: "no-store" };
  let reply, text;
  try {
    reply = await fetch(`${path}?${new URLSearchParams(given)}`, options);
    text = await reply.text();
  } catch {
    const detail = patience.signal.aborted ? "did not answer in time" : "cannot be reached";
    throw new Problem({ code: "unreachable", detail: `the server ${detail}` });
  } finally {
    clearTimeout(timer);
  }
  const answeredBy = reply.headers.get("Oracle-Id");
  if (fileId && answeredBy && answeredBy !== fileId) throw new Problem({ code: "swapped" });
  const body = parsed(text);
  if (reply.ok && body) return body;
  const broken = { code: "unreachable", detail: `the server's reply (${reply.status}) is broken` };
  throw new Problem(body?.code ? body : broken);
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}
