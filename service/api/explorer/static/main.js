// Starts the page. Controls only change the model, and `render` draws everything from the model.

import { byId, element, say } from "./dom.js";
import { Ends } from "./ends.js";
import { capitalized, counted } from "./format.js";
import { acceptTraces } from "./gpx.js";
import { askForKey } from "./key.js";
import { showLegend } from "./legend.js";
import { GraphMap } from "./map.js";
import { LASTING, Model } from "./model.js";
import { showLayers, showPanel } from "./panel.js";
import { offerCopies, showCommand } from "./share.js";
import { viewsOf } from "./views.js";
import { showWhen } from "./when.js";

/** Whether a click on the map closes an edge. */
let isClosing = false;
/** What the map must show once the answer is whole: "all" of it, its "ends", or a small "focus" or "detour". */
let mustReveal = null;
let refusal = null;

/** A change whose result may lie out of sight, or be too small to see. */
const revealing = (what) => (changes, gesture) => {
  if (gesture !== "slider") mustReveal = what;
  model.change(changes, gesture);
};

const model = new Model({ onChange: render, onOpen, onRetry: () => map.retry() });
const ends = new Ends({ onChange: revealing("ends"), onToggle: render, file: () => model.file });
const map = new GraphMap({
  draw: (query) => model.file.post("explorer/viewport", query),
  onPick(point) {
    const what = isClosing ? "edge" : ends.take();
    if (!model.file || !what) return;
    model.click(what, point);
    mustReveal = isClosing ? "detour" : null;
  },
  onRest: (at) => String(at) === String(model.state.at) || model.amend({ at }),
  // The view says why its question is refused, and the picture need not say so again.
  onDrawn: (problem) => model.report("picture", LASTING.includes(problem?.code) ? null : problem),
});

function render() {
  const { file, state } = model;
  if (!file) return showMessages(model.problem);
  const { question, view } = model.look();
  isClosing &&= Boolean(view.canClose);

  showFile(file, state);
  ends.show(question, view, isClosing);
  showMessages(model.problem ?? question.problem);
  showPanel(question, view, (method) => model.change({ method }));
  showWhen(question, view, (changes, gesture) => model.change(changes, gesture));
  showLayers(view.layers);
  showLegend(question, view, revealing("focus"));
  showCommand(view.command, file.graph);
  byId("close-edge").ariaPressed = isClosing;
  // A picture is not drawn without its colours while those are on their way.
  const layer = view.layer === null && question.missing.size ? null : (view.layer ?? {});
  map.show({ ...view, layer, closed: question.closed ?? [] });
  if (mustReveal && model.isSettled && !question.missing.size) {
    if (mustReveal !== "detour" || view.isDetour) map.reveal(mustReveal);
    mustReveal = null;
  }
}

function showFile(file, { view }) {
  const { info, graphs } = file;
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
    choice.parentElement.hidden = !viewsOf(file).includes(choice.value);
  }
}

function showMessages(met) {
  // Half of a name is no mistake while there are suggestions to complete it.
  const problem = ends.isSuggesting && met?.code === "unknown_end" ? null : met;
  const needsKey = problem?.code === "unauthorized";
  const message = needsKey ? "this server needs an API key" : problem?.message;
  say("notice-text", model.notice);
  byId("notice").hidden = !model.notice;
  say("problem-text", message && `${capitalized(message)}.`);
  byId("problem").hidden = !problem;
  byId("retry").hidden = LASTING.includes(problem?.code);
  if (needsKey && problem !== refusal) askForKey(() => model.retry());
  refusal = problem;
}

function onOpen(reason) {
  const { file, state } = model;
  const isSamePicture = String(file.bounds) === String(map.bounds);
  byId("panel").hidden = byId("views").hidden = false;
  if (reason === "history") map.lookAt(state.at);
  else if (reason === "swap" && isSamePicture) map.refresh();
  else map.open(file, reason === "swap" ? null : state.at);
  mustReveal = reason === "link" && !state.at ? "focus" : null;
}

/** A button that vanishes when it is pressed hands the focus on. */
function onPress(id, action, heirs) {
  byId(id).addEventListener("click", () => {
    action();
    heirs
      .map(byId)
      .find((heir) => heir.offsetParent)
      .focus({ preventScroll: true });
  });
}

byId("views").addEventListener("change", ({ target }) => {
  isClosing = false;
  revealing("focus")({ view: target.value });
});
byId("graph").addEventListener("change", ({ target }) => model.chooseGraph(target.value));
onPress("retry", () => model.retry(), ["map"]);
onPress("dismiss", () => model.tell(""), ["map"]);
onPress("reopen", () => model.change({ closed: [] }), ["close-edge", "map"]);
onPress("any-time", () => model.change({ depart: null }), ["map"]);
onPress("drop-stop", () => model.change({ via: model.state.via.slice(0, -1) }), ["drop-stop", "map"]);
byId("returns").addEventListener("change", ({ target }) => model.change({ returns: target.checked }));
acceptTraces(
  (trace) => {
    if (model.file?.info.has_coordinates) revealing("all")({ trace, view: "trace" });
    else model.tell("A trace needs a graph with coordinates.");
  },
  (fault) => model.tell(fault),
);
byId("close-edge").addEventListener("click", () => {
  isClosing = !isClosing;
  render();
});
offerCopies(() => model.link);
