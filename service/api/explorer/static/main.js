// The page is a function of one state, which the link holds. Every control only changes that.

import { listMethods, showAnswer } from "./answer.js";
import * as api from "./api.js";
import { byId } from "./dom.js";
import { Ends } from "./ends.js";
import { askForKey } from "./key.js";
import { showLegend } from "./legend.js";
import { linkTo, readLink, writeLink } from "./link.js";
import { GraphMap } from "./map.js";
import { clearProblem, showFacts, showNotice, showProblem } from "./messages.js";
import { oneAtATime } from "./pacing.js";
import { offerCopies, showCommand } from "./share.js";
import { VIEWS } from "./views.js";

/** Null until the file is open, and again when it has been swapped. */
let overview = null;
let state = null;
let wasSwapped = false;
let mustReveal = false;
const picks = [];

const refresh = oneAtATime(update, report);
const ends = new Ends((changes) => {
  mustReveal = true;
  change(changes);
});
const map = new GraphMap({
  onPick(point) {
    picks.push({ end: ends.take(), point });
    refresh();
  },
  onRest(at) {
    if (String(at) !== String(state.at)) writeLink(Object.assign(state, { at }));
  },
  onError: report,
});
const viewChoices = [...byId("views").querySelectorAll("input")];

function change(changes) {
  writeLink(Object.assign(state, changes));
  showNotice("");
  refresh();
}

async function update() {
  if (!overview) await openFile();
  for (const {
    end,
    point: [x, y],
  } of picks.splice(0)) {
    change({ [end]: (await api.ask("nearest", { x, y })).id });
  }
  const [file, asked] = [overview, { ...state }];
  const { source, target, method, radius } = asked;
  ends.show(asked);
  for (const choice of viewChoices) choice.checked = choice.value === asked.view;
  showCommand(asked);
  const pair = await api.ask("pair", { source, target }).catch(withdrawAnswer);
  const reach = asked.view === "within" ? await api.ask("reach", { source, method, radius }) : null;
  if (file !== overview) return;
  if (reach) showCommand({ ...asked, radius: reach.radius });
  present(asked, pair, reach);
}

function present(asked, pair, reach) {
  const view = VIEWS[asked.view]({ overview, state: asked, pair, reach });
  const points = { A: pair.source.point, B: pair.target.point };
  const pins = Object.fromEntries((view.pins ?? ["A", "B"]).map((pin) => [pin, points[pin]]));
  clearProblem();
  ends.markUnknown(null);
  byId("results").hidden = false;
  showAnswer(overview, pair, asked.method);
  showLegend(view, overview.info.unit, pair.answers.exact?.distance, change);
  map.show(view.layer, { routes: view.routes, pins });
  if (mustReveal) map.reveal();
  mustReveal = wasSwapped = false;
}

async function openFile() {
  overview = await api.open();
  state = readLink(overview);
  if (wasSwapped && String(overview.bounds) !== String(map.bounds)) state.at = null;
  showFacts(overview.info);
  listMethods(overview.methods, (method) => change({ method }));
  for (const choice of viewChoices) {
    choice.disabled = !overview.hierarchy && ["tree", "clusters"].includes(choice.value);
    choice.title = choice.disabled ? "The paper’s trees and clusters need an undirected graph" : "";
  }
  byId("panel").hidden = byId("views").hidden = false;
  map.open(overview, state.at);
}

function reopen() {
  overview = null;
  refresh();
}

function report(problem) {
  if (problem.code === "swapped") {
    wasSwapped = true;
    showNotice("The server has loaded a new file. This is its graph.");
    reopen();
  } else if (problem.code === "unknown_vertex" && wasSwapped && overview) {
    wasSwapped = false;
    writeLink(Object.assign(state, overview.opening));
    refresh();
  } else if (problem.code === "unauthorized") {
    showProblem({ message: "this server needs an API key" });
    askForKey(refresh);
  } else {
    showProblem(problem);
  }
}

/** The last pair's answer must not stand beside ids that it is not for. */
function withdrawAnswer(problem) {
  ends.markUnknown(problem.vertex);
  byId("results").hidden = byId("legend").hidden = true;
  map.show({ layer: "route" }, { routes: {}, pins: {} });
  throw problem;
}

byId("views").addEventListener("change", ({ target }) => change({ view: target.value }));
byId("retry").addEventListener("click", refresh);
addEventListener("hashchange", reopen);
offerCopies(() => linkTo(state));
refresh();
