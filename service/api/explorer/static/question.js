// What a view asks of the server. A view is a function that asks for all it needs, and shows what it
// has. The model fetches the rest and calls it again. A reply is handed out only for the very request
// that got it, so a stale answer never shows, and the curl command is the request itself.

import { project } from "./geometry.js";
import { quoted } from "./format.js";

export const LETTERS = { source: "A", target: "B" };
const MOST_LISTED = 4;

export class Question {
  /** The requests that have no outcome yet, by their keys, and the keys of all. */
  missing = new Map();
  used = new Set();
  /** The first refusal that the view did not expect. */
  problem = null;
  /** What the server has made of A and of B, as far as the view has asked. */
  ends = {};
  #outcomes;

  constructor(file, state, outcomes) {
    Object.assign(this, { file, state });
    this.#outcomes = outcomes;
  }

  /** Each gives the `request`, and later its `reply` or its `problem`. */
  get(path, query, expected) {
    return this.#ask({ path, query }, expected);
  }

  post(path, body, expected) {
    return this.#ask({ path, body }, expected);
  }

  /** A GET if that has room for the values, since it is shorter. */
  either(path, values, expected) {
    const isPlain = !values.depart_at && Object.values(values).every((value) => typeof value !== "object");
    return isPlain ? this.get(path, values, expected) : this.post(path, values, expected);
  }

  /** "source" or "target". Null until the text is known to name just one place. */
  end(name) {
    this.ends[name] = this.#found(this.state[name], LETTERS[name]);
    return this.ends[name]?.end ? this.ends[name] : null;
  }

  /** The same for any text. */
  stop(text, title) {
    const found = this.#found(text, title);
    return found?.end ? found : null;
  }

  /** The closed edges that this graph has. Null until all are known. */
  get closed() {
    const edges = this.state.closed.map(([one, other]) => this.get("explorer/edge", { one, other }).reply);
    return edges.every(Boolean) ? edges.filter(({ lines }) => lines.length) : null;
  }

  /** The closed edges, as a request's body has them. Null until they are known. */
  get closures() {
    const { closed } = this;
    return closed && { ...(closed.length && { avoid_edges: closed.flatMap(({ directions }) => directions) }) };
  }

  /** Those, and the time of departure. */
  get conditions() {
    const { closures, state } = this;
    return closures && { ...closures, ...(state.depart && { depart_at: state.depart }) };
  }

  #found(text, title) {
    const found = text.trim() ? this.get("explorer/end", { text }).reply : null;
    if (found && !found.end) {
      const detail = `${title}, ${quoted(text)}, ${this.#faultOf(found)}`;
      const before = this.problem?.code === "unknown_end" ? `${this.problem.message}. ` : "";
      this.problem = { code: "unknown_end", message: before + detail };
    }
    return found?.end ? { ...found, point: found.point ?? project(found.position) } : found;
  }

  #faultOf({ matches, similar }) {
    const listed = (all) =>
      all
        .slice(0, MOST_LISTED)
        .map(([text]) => quoted(text))
        .join(", ") + (all[MOST_LISTED] ? " and more" : "");
    if (similar.length) return `is only part of a name: ${listed(similar)}. Choose one`;
    if (!matches.length) return "is not in this graph";
    if (matches.length === 1) return "is not within 1 km of an edge. Longitude comes first";
    return `fits ${matches.length} ${matches[0][1]}s: ${listed(matches)}. Choose one`;
  }

  #ask(request, expected = []) {
    const key = JSON.stringify(request);
    const outcome = this.#outcomes.get(key);
    this.used.add(key);
    if (!outcome) this.missing.set(key, request);
    if (outcome?.problem && !expected.includes(outcome.problem.code)) this.problem ??= outcome.problem;
    return { request, ...outcome };
  }
}
