// All that the page knows, and the requests that keep it up to date. It touches no element.
//
// `state` is the user's question, which the link holds. Each answer is kept with the question and
// the file that it is for, and is given out only while both are still those. So nothing stale shows.

import { openFile } from "./api.js";
import { quoted } from "./format.js";
import { graphInLink, linkTo, readLink, writeLink } from "./link.js";
import { oneAtATime, pause } from "./pacing.js";

const TYPING_MILLISECONDS = 200;
const CHECK_MILLISECONDS = 5000;
const MOST_CLOSED = 100;
export const LETTERS = { source: "A", target: "B" };
/** Asking again would not help with these. */
export const LASTING = ["invalid_request", "method_unavailable", "unknown_graph", "too_large"];

/** The parameters of each request that a state needs, or null if it needs none. */
const QUESTIONS = {
  pair: ({ source, target, view, closed }) => ({
    source,
    target,
    closed: JSON.stringify(["route", "alternatives"].includes(view) ? closed : []),
    alternatives: view === "alternatives",
  }),
  reach: ({ view, source, method, radius }) => (view === "within" ? { source, method, radius } : null),
};

export class Model {
  /** Both are null until a file is open. */
  file = null;
  state = null;
  notice = "";
  /** By who met them. Each is cleared by its own next success. */
  #problems = { answer: null, picture: null, check: null };
  #answers = {};
  #clicks = [];
  /** What the file must be opened again for: "link", "graph", "swap", or null. */
  #opening = "link";
  #wasSwapped = false;
  #gesture = null;
  #typedAt = -Infinity;
  #asksAgain = false;
  #listeners;
  #update = oneAtATime(
    () => this.#catchUp(),
    (problem) => this.report("answer", problem),
  );

  /** `onChange` follows every change. `onOpen` gets why a file was opened, `onRetry` nothing. */
  constructor(listeners) {
    this.#listeners = listeners;
    addEventListener("popstate", () => this.#followLink());
    setInterval(() => document.hidden || this.#check(), CHECK_MILLISECONDS);
    this.#update();
  }

  get link() {
    return linkTo(this.state);
  }

  /** The server's answer to the present question, or null. */
  answer(name) {
    const held = this.#answers[name];
    return held && !this.#opening && held.key === this.#keyOf(name) ? held.body : null;
  }

  /** What has gone wrong with a request, or else with an end. */
  get problem() {
    const [met, pair] = [Object.values(this.#problems).find(Boolean), this.answer("pair")];
    const lacking = Object.keys(LETTERS).filter((end) => pair && !pair[end] && this.state[end].trim());
    if (met || !lacking.length) return met ?? null;
    const where = this.#wasSwapped ? "the new file" : "this graph";
    const sentence = (end) => `${LETTERS[end]}, ${quoted(this.state[end])}, is not in ${where}`;
    return { code: "invalid_request", message: lacking.map(sentence).join(". ") };
  }

  /** Changes of one `gesture` in a row, such as typing in one field, are one step of the history. */
  change(changes, gesture = null) {
    if (!this.state) return;
    const isNewStep = gesture === null || gesture !== this.#gesture;
    Object.assign(this.state, changes);
    writeLink(this.link, isNewStep);
    if (gesture in LETTERS) this.#typedAt = performance.now();
    // Pressing Enter on the same ids must notice a new file too.
    this.#asksAgain ||= gesture !== "slider";
    this.#gesture = gesture;
    this.notice = "";
    this.#wasSwapped = false;
    this.#changed();
  }

  /** For what is not a step of its own: where the camera rests, or a radius that the server chose. */
  amend(changes) {
    if (!this.#opening) writeLink(linkTo(Object.assign(this.state, changes)), false);
  }

  /** `what` is "source", "target" or "edge". A click is kept until the server has placed it. */
  click(what, point) {
    this.#clicks.push({ what, point });
    this.#changed();
  }

  chooseGraph(graph) {
    writeLink(linkTo({ ...this.state, graph, closed: [], at: null }), true);
    this.#opening = "graph";
    this.#changed();
  }

  retry() {
    this.#asksAgain = true;
    this.#listeners.onRetry();
    this.#update();
  }

  /** How a kind of request has ended: with a problem, or with null. */
  report(who, problem) {
    if (problem?.code === "swapped") {
      this.#opening ??= "swap";
      this.#changed();
      return;
    }
    this.#problems[who] = problem;
    if (!problem) {
      // The server answers, so whatever could not reach it may now.
      this.#problems.check = null;
      const failed = Object.values(this.#problems).some((met) => met?.code === "unreachable");
      if (failed && who !== "answer") this.#update();
      if (failed && who !== "picture") this.#listeners.onRetry();
    }
    this.#listeners.onChange();
  }

  #changed() {
    this.#listeners.onChange();
    this.#update();
  }

  #keyOf(name) {
    return JSON.stringify([this.file.info.id, QUESTIONS[name](this.state)]);
  }

  #followLink() {
    this.#gesture = null;
    if (this.file && !this.#opening && graphInLink() === this.file.graph) this.#readLink("history");
    else this.#opening = "link";
    this.#changed();
  }

  #readLink(reason) {
    const { state, complaints } = readLink(this.file);
    const news = reason === "swap" ? ["The server has loaded a new file."] : [];
    this.state = state;
    this.notice = [...news, ...(reason === "graph" ? [] : complaints)].join(" ");
    this.#wasSwapped = reason === "swap";
    this.#listeners.onOpen(reason);
  }

  async #catchUp() {
    while (performance.now() < this.#typedAt + TYPING_MILLISECONDS) await pause(20);
    if (this.#opening) await this.#open();
    while (this.#clicks.length) {
      await this.#place(this.#clicks[0]).catch((problem) => {
        if (LASTING.includes(problem.code)) this.#clicks.shift();
        throw problem;
      });
      this.#clicks.shift();
    }
    const asksAgain = this.#asksAgain || this.#problems.answer;
    this.#asksAgain = false;
    if (asksAgain || !this.answer("pair")) await this.#ask("pair");
    if (this.state.view === "within" && this.answer("pair")?.source && !this.answer("reach")) {
      const { radius } = await this.#ask("reach");
      // The radius is chosen once, and then stays when the method or A changes.
      if (this.answer("reach") && this.state.radius === null) {
        this.amend({ radius });
        this.#answers.reach.key = this.#keyOf("reach");
      }
    }
    this.report("answer", null);
  }

  async #ask(name) {
    const key = this.#keyOf(name);
    const body = await this.file.ask(name, QUESTIONS[name](this.state));
    this.#answers[name] = { key, body };
    return body;
  }

  async #open() {
    let file;
    do file = await openFile(graphInLink());
    while (file.graph !== graphInLink());
    const reason = this.#opening;
    [this.file, this.#opening] = [file, null];
    this.#readLink(reason);
    if (reason === "graph") {
      // Graphs of one area mostly share their ids. Where they do not, start afresh.
      const { source, target } = await this.#ask("pair");
      const { opening } = file;
      this.amend(source && target ? {} : { source: opening.source, target: opening.target });
    }
    this.#listeners.onChange();
  }

  async #place({ what, point }) {
    if (what !== "edge") {
      const { notice } = this;
      this.change({ [what]: (await this.file.ask("end", point)).end });
      this.notice = notice.startsWith("The server has loaded") ? notice : "";
      return;
    }
    const { ends } = await this.file.ask("edge", { ...point, ...QUESTIONS.pair(this.state) });
    const { closed } = this.state;
    const others = closed.filter((edge) => !ends || !edge.every((id) => ends.includes(id)));
    if (!ends) this.notice = "There is no edge there.";
    else if (others.length < closed.length) this.change({ closed: others });
    else if (closed.length < MOST_CLOSED) this.change({ closed: [...closed, ends] });
    else this.notice = `At most ${MOST_CLOSED} edges can be closed here.`;
  }

  /** Notices a new file, or a server that has gone or come back, while nobody asks anything. */
  async #check() {
    if (!this.file) return;
    const { file } = this;
    const problem = await file.check().then(() => null, (met) => met);
    if (file === this.file) this.report("check", problem);
  }
}
