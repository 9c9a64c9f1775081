// Starts the page. Controls only change the model, and `render` draws everything from the model.

import { showAnswer } from "./answer.js";
import { byId, element, say } from "./dom.js";
import { Ends } from "./ends.js";
import { counted } from "./format.js";
import { askForKey } from "./key.js";
import { showLegend } from "./legend.js";
import { GraphMap } from "./map.js";
import { LASTING, LETTERS, Model } from "./model.js";
import { offerCopies, showCommand } from "./share.js";
import { VIEWS, viewsOf } from "./views.js";

/** Whether a click on the map closes an edge. */
let isClosing = false;
/** Whether the map must move to typed ends once their answer arrives. */
let mustReveal = false;
let refusal = null;

const change = (changes, gesture) => model.change(changes, gesture);

const model = new Model({ onChange: render, onOpen, onRetry: () => map.retry() });
const ends = new Ends({
  onChange(changes, gesture) {
    mustReveal = true;
    change(changes, gesture);
  },
  onToggle: render,
  suggest: (text) => model.file.ask("suggestions", { text }),
});
const map = new GraphMap({
  ask: (route, query) => model.file.ask(route, query),
  onPick: (point) => model.file && model.click(isClosing ? "edge" : ends.take(), point),
  onRest: (at) => String(at) === String(model.state.at) || model.amend({ at }),
  onDrawn: (problem) => model.report("picture", problem?.code === "unknown_vertex" ? null : problem),
});

function render() {
  showMessages();
  const { file, state } = model;
  if (!file) return;
  const [pair, reach] = [model.answer("pair"), model.answer("reach")];
  const view = VIEWS[state.view]({ file, state, pair, reach });
  const pinned = Object.keys(LETTERS).filter((end) => pair?.[end]);
  const pins = Object.fromEntries(pinned.map((end) => [LETTERS[end], pair[end].point]));
  isClosing &&= Boolean(view.canClose);

  showFile(file, state);
  ends.show(state, pair, isClosing, file.info.has_coordinates);
  showAnswer(file, state, pair, (method) => change({ method }));
  showLegend(view, file.unit, pair?.answers.exact?.distance, change);
  showCommand({ state, pair, view }, file);
  byId("close-edge").ariaPressed = isClosing;
  say("reopen", state.closed.length && `Open ${counted(state.closed.length, "closed edge")}`);
  map.show(view.layer, { routes: view.routes, pins, closed: pair?.closed, outline: reach?.outline });
  if (mustReveal && pair) {
    mustReveal = false;
    map.reveal();
  }
}

function showFile({ info, graphs, hierarchy }, { view }) {
  const facts = [counted(info.vertices, "vertex", "vertices"), counted(info.edges, "edge")];
  if (info.components > 1) facts.push(counted(info.components, "component"));
  if (info.directed) facts.push("directed");
  const summary = facts.map((fact) => fact.replace(" ", "\u00a0")).join(", ");
  say("facts", model.isSwitching ? "Reading the graph…" : summary);

  const picker = byId("graph");
  if (String([...picker.options].map(({ value }) => value)) !== String(graphs)) {
    picker.replaceChildren(...graphs.map((name) => element("option", { value: name }, name)));
  }
  Object.assign(picker, { value: model.graph ?? graphs[0], hidden: graphs.length < 2 });

  for (const choice of byId("views").querySelectorAll("input")) {
    choice.checked = choice.value === view;
    choice.parentElement.hidden = !viewsOf({ hierarchy }).includes(choice.value);
  }
}

function showMessages() {
  const { notice } = model;
  // Half of an id is no mistake while there are suggestions to complete it.
  const problem = ends.isSuggesting && model.problem?.code === "unknown_end" ? null : model.problem;
  const needsKey = problem?.code === "unauthorized";
  const message = needsKey ? "this server needs an API key" : problem?.message;
  say("notice-text", notice);
  byId("notice").hidden = !notice;
  say("problem-text", message && `${message[0].toUpperCase()}${message.slice(1)}.`);
  byId("problem").hidden = !problem;
  byId("retry").hidden = LASTING.includes(problem?.code);
  if (needsKey && problem !== refusal) askForKey(() => model.retry());
  refusal = problem;
}

function onOpen(reason) {
  const { file, state } = model;
  byId("panel").hidden = byId("views").hidden = false;
  if (reason === "history") map.lookAt(state.at);
  else map.open(file, reason === "swap" && String(file.bounds) !== String(map.bounds) ? null : state.at);
}

byId("views").addEventListener("change", ({ target }) => change({ view: target.value }));
byId("graph").addEventListener("change", ({ target }) => model.chooseGraph(target.value));
byId("retry").addEventListener("click", () => model.retry());
byId("dismiss").addEventListener("click", () => model.dismissNotice());
byId("reopen").addEventListener("click", () => change({ closed: [] }));
byId("close-edge").addEventListener("click", () => {
  isClosing = !isClosing;
  render();
});
offerCopies(() => model.link);
