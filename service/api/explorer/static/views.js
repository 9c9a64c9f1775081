// The views. Each takes a `Question`, and returns as much of the following as it has:
//
// measure, answer, command   The large number with its title, and the request that gives it
// rows, route                Each method's answer, and the route whose directions are listed
// layer                      What the server colours in, or null until that is known
// routes, pins, outline      What is drawn on top. `focus` has the points that must be large enough to see
// title, text, slider        The legend, which also shows a `radius`
// clicks, ends, canClose     What a click on the map sets, which fields matter, and whether edges can be closed
// isTimeless                 Whether it takes no time of departure
// defaults                   Parts of the state that the view has chosen

import {
  OUT_OF_TIME,
  SLOW,
  answerOf,
  distanceOf,
  drawable,
  focusOn,
  pairOf,
  pinsOf,
  stepsOf,
  usualRoute,
} from "./answers.js";
import { tour, trace } from "./fleet.js";
import * as format from "./format.js";
import { within } from "./range.js";

const OPENING_CLUSTERS = 6;
const NOT_OF_CLOSURES = "It cannot follow closed edges, so this picture is of the graph with all edges open.";

export const VIEWS = { route, alternatives, within, tour, trace, tree, clusters };

/** Trees and clusters need the paper's structures, which a directed or a live file lacks. */
export function viewsOf({ methods, info }) {
  const lacks = { tree: !methods.tree, clusters: !methods.ramsey, trace: !info.has_coordinates };
  return Object.keys(VIEWS).filter((view) => !lacks[view]);
}

function route(question) {
  const view = distanceOf(question);
  const { exact, tree, approximate, usual } = view.routes;
  const unlessShortest = (other) => (other?.distance === exact?.distance ? null : other);
  let text = question.file.info.directed ? "The graph is directed, so the way back may differ." : "";
  if (tree)
    text =
      "The home-tree route keeps to one fixed set of edges. It may be longer, but a router needs only a small table to follow it.";
  if (question.closed?.length) text = "Edges are closed in both directions, and only on this page.";
  const routes = { exact, tree, approximate: unlessShortest(approximate), usual: unlessShortest(usual) };
  return { ...view, routes, canClose: true, title: "From A to B", text };
}

function alternatives(question) {
  const { file } = question;
  const isMap = file.info.has_coordinates;
  const pair = pairOf(question);
  delete pair?.depart_at;
  const { source, target, ...conditions } = pair ?? {};
  const body = { sources: [source], targets: [target], count: 3, ...(isMap && { alternatives: true }) };
  const { request, reply, problem } = pair
    ? question.post("v1/routes", { ...body, ...conditions, ...stepsOf(file) }, SLOW)
    : {};
  const [exact, second, third] = reply?.routes[0].map((found) => drawable(question, found)) ?? [];
  const usual = pair?.avoid_edges && usualRoute(question, pair);
  const [title, alone, text] = isMap
    ? ["Alternative routes", "No good alternative", "An alternative must differ clearly, and be at most 25% longer."]
    : [`The ${format.best(file.unit)} routes`, "There is only one route", "Up to three, with no vertex twice."];
  return {
    measure: `${format.measure(file.unit)} from A to B, by the ${format.best(file.unit)} route`,
    answer: problem ? OUT_OF_TIME : reply && answerOf(file, exact ?? {}, exact, usual),
    command: request && ["these routes", request],
    routes: { exact, second, third },
    route: exact && { ...exact, kind: "exact" },
    pins: pinsOf(question, exact),
    ...focusOn(exact, usual),
    canClose: true,
    isTimeless: true,
    title: exact && !second ? alone : title,
    text,
  };
}

function tree(question) {
  const view = distanceOf(question);
  const source = question.ends.target?.end;
  const home = source && question.post("explorer/home", { source }).reply;
  const about =
    home &&
    "Each vertex has a home tree: a set of edges that joins everything with no loop. This one is home to " +
      `${format.counted(home.residents, "vertex", "vertices")}, and the method tree routes to them along it. ` +
      "Thicker branches carry more routes.";
  const isClosed = question.closed?.length;
  return {
    ...view,
    layer: home ? { tree: home.tree } : null,
    routes: isClosed || question.state.depart ? { exact: view.routes.exact } : { tree: view.routes.tree },
    clicks: "target",
    title: `The home tree of B${home && home.of > 1 ? `: tree ${home.tree + 1} of ${home.of}` : ""}`,
    text: isClosed
      ? `The tree is fixed when the file is built. ${NOT_OF_CLOSURES} The answer and its route avoid them.`
      : about,
  };
}

function clusters(question) {
  const { file, state } = question;
  const { unit, info } = file;
  const view = { ...distanceOf(question), layer: null, routes: {}, focus: null, title: "Clusters" };
  const levels = question.get("explorer/levels").reply;
  if (!levels) return view;
  const opening = levels.find((each) => each.clusters >= info.components + OPENING_CLUSTERS) ?? levels.at(-1);
  const shown = levels.find(({ level }) => level === state.level) ?? opening;
  const lacking = state.level === null || state.level === shown.level ? "" : `This graph has no level ${state.level}. `;
  const width =
    shown === levels.at(-1)
      ? "They split no further."
      : `No cluster is more than ${format.precise(shown.diameter, unit)} across.`;
  const about = question.closed?.length
    ? `The clustering is fixed when the file is built. ${NOT_OF_CLOSURES} The answer avoids them.`
    : "The method ramsey finds the smallest cluster that holds both ends, and answers with its width. " +
      "A file may have several sets of clusters, and this is the first.";
  return {
    ...view,
    layer: { level: shown.level },
    title: `Level ${shown.level}: ${format.counted(shown.clusters, "cluster")}`,
    text: `${lacking}${width} ${about}`,
    slider: {
      label: "Level of the clusters",
      steps: levels.length - 1,
      step: levels.indexOf(shown),
      changeAt: (step) => ({ level: levels[step].level }),
    },
  };
}
