// The page's state, and the requests that keep it up to date. It touches no element.
//
// `state` is the user's question, and the link holds a copy. Each answer is stored with its question
// and its file's id, and is handed out only while both still match. So a stale answer never shows.

import { openFile } from "./api.js";
import { quoted } from "./format.js";
import { graphInLink, linkTo, readLink, writeLink } from "./link.js";
import { oneAtATime, pause } from "./pacing.js";

const TYPING_MILLISECONDS = 200;
const CHECK_MILLISECONDS = 5000;
const MOST_CLOSED = 100;
export const LETTERS = { source: "A", target: "B" };
/** The codes of problems that trying again would not solve. */
export const LASTING = ["invalid_request", "method_unavailable", "too_large", "unknown_graph", "unknown_end"];
/** The gestures that are typing. Their requests wait for a pause. */
const TYPING = ["source", "target", "radius"];
const LON_LAT = /^\s*-?[\d.]+\s*,\s*-?[\d.]+\s*$/;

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
  /** The last problem of each kind of request. The next success of that kind clears it. */
  #problems = { answer: null, picture: null, check: null };
  #answers = {};
  #clicks = [];
  /** Why the file must be opened again: "link", "graph", "swap", or null. */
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

  /** Calls `onChange` after every change, `onOpen(reason)` for each file, and `onRetry` to redraw. */
  constructor(listeners) {
    this.#listeners = listeners;
    addEventListener("popstate", () => this.#followLink());
    setInterval(() => document.hidden || this.#check(), CHECK_MILLISECONDS);
    this.#update();
  }

  get link() {
    return linkTo(this.state);
  }

  /** Whether the user has picked another graph, which is not open yet. */
  get isSwitching() {
    return this.#opening === "graph";
  }

  /** The name of the graph that is open or about to be, or null for the server's first. */
  get graph() {
    return this.isSwitching ? graphInLink() : this.file.graph;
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
    const sentence = (end) => {
      const isPoint = this.file.info.has_coordinates && LON_LAT.test(this.state[end]);
      const fault = isPoint ? "is not within 1 km of an edge. Longitude comes first" : `is not in ${where}`;
      return `${LETTERS[end]}, ${quoted(this.state[end])}, ${fault}`;
    };
    return { code: "unknown_end", message: lacking.map(sentence).join(". ") };
  }

  /** Changes of one `gesture` in a row, such as typing in one field, are one step of the history. */
  change(changes, gesture = null) {
    if (!this.state || this.isSwitching) return;
    const isNewStep = gesture === null || gesture !== this.#gesture;
    Object.assign(this.state, changes);
    writeLink(this.link, isNewStep);
    this.#typedAt = TYPING.includes(gesture) ? performance.now() : -Infinity;
    // Pressing Enter on the same ids must notice a new file too.
    this.#asksAgain ||= gesture !== "slider";
    this.#gesture = gesture;
    this.notice = "";
    this.#wasSwapped = false;
    this.#changed();
  }

  /** A change that Back does not undo: the camera's position, or a radius that the server chose. */
  amend(changes) {
    if (!this.#opening) writeLink(linkTo(Object.assign(this.state, changes)), false);
  }

  /** `what` is "source", "target" or "edge". A click is kept until the server has placed it. */
  click(what, point) {
    // The picture is still that of the graph before.
    if (this.isSwitching) return;
    this.#clicks.push({ what, point });
    this.#changed();
  }

  chooseGraph(graph) {
    writeLink(linkTo({ ...this.state, graph, closed: [], at: null }), true);
    this.#opening = "graph";
    this.#clicks = [];
    this.#changed();
  }

  dismissNotice() {
    this.notice = "";
    this.#listeners.onChange();
  }

  retry() {
    this.#asksAgain = true;
    this.#listeners.onRetry();
    this.#update();
  }

  /** Records how a kind of request ended: with a problem, or with null for success. */
  report(who, problem) {
    if (problem?.code === "swapped") {
      this.#opening ??= "swap";
      this.#changed();
      return;
    }
    this.#problems[who] = problem;
    if (!problem) {
      // The server is back, so repeat the requests that could not reach it.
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
    let complaint = null;
    do {
      const graph = graphInLink();
      file = await openFile(graph).catch((problem) => {
        if (problem.code !== "unknown_graph") throw problem;
        complaint = `This server has no graph named ${quoted(graph)}, so its first is shown.`;
        writeLink(new URL("#", location.href).href, false);
      });
    } while (!file || file.graph !== graphInLink());
    const reason = this.#opening;
    [this.file, this.#opening] = [file, null];
    this.#readLink(complaint ? "link" : reason);
    this.notice = complaint ?? this.notice;
    if (reason === "graph") {
      // Graphs of one area mostly share their ids. Where they do not, start afresh.
      const { source, target } = await this.#ask("pair");
      const { opening } = file;
      this.amend(source && target ? {} : { source: opening.source, target: opening.target, radius: null });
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
    if (!ends) this.notice = "There is no edge there. Click closer to one.";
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
