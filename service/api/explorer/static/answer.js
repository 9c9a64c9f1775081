// The answer for A and B: a headline, a table of all methods, and the route's directions.

import { byId, element, say } from "./dom.js";
import * as format from "./format.js";

const PAPER = "Abraham, Chechik, Elkin, Filtser and Neiman, “Ramsey Spanning Trees and their Applications”";

/** What each method does, and when to choose it. */
const NOTES = {
  auto: ({ methods: { auto } }) => {
    const advice = "The best choice for most uses.";
    if (auto.searches) return `${advice} It is exact, and on this file it may search the graph.`;
    if (auto.exact) return `${advice} It looks up the exact distance in precomputed labels.`;
    return `${advice} Exact labels did not fit in this file, so it gives the best quick bounds.`;
  },
  exact: ({ methods: { exact } }) =>
    exact.searches
      ? "Always exact, by searching the graph. Choose it when a bound will not do."
      : "Always exact. On this file it is the same as auto.",
  ramsey: ({ info }) =>
    `An upper bound in constant time, at most ${info.stretch_bound} times the true distance. ` +
    `Choose it for graphs too large for exact answers. From ${PAPER}.`,
  tree: () =>
    "The distance along the spanning tree that is assigned to B, its home tree. Choose it to " +
    `forward packets with small routing tables. From ${PAPER}.`,
  bunches: ({ info }) =>
    `An upper bound of at most ${2 * info.k - 1} times the true distance. Choose it when ramsey ` +
    `is too loose and you need no routes. From ${PAPER}.`,
};

const hasPath = (answer) => Number.isFinite(answer?.distance);

/** `pair` is null while there is no answer to this question. The numbers are then blank. */
export function showAnswer(file, { method }, pair, onChoose) {
  const answers = pair?.source && pair.target ? pair.answers : null;
  const isTree = method === "tree" && pair?.routes.tree;
  const route = isTree ? pair.routes.tree : pair?.routes.exact;
  listMethods(Object.keys(file.methods), onChoose);
  byId("results").hidden = false;
  say("measure", `${format.measure(file.unit)} from A to B`);
  const unit = file.unit && file.unit !== "hops" ? ` (${file.unit})` : "";
  say("lower-title", `At least${unit}`);
  say("upper-title", `At most${unit}`);
  showHeadline(file, answers && pair, answers?.[method], route);
  for (const name in file.methods) showRow(name, answers, name === method);

  const hasBars = Object.values(file.methods).some(({ exact }) => !exact);
  const key = hasBars ? " Each bar runs from a method’s lower to its upper bound. The mark is the true distance." : "";
  const closing = "With closed edges, every method gives the same exact answer.";
  byId("methods").classList.toggle("with-bars", hasBars);
  say("method-note", pair?.closed.length ? closing : NOTES[method](file) + key);
  showRoute(route, isTree ? "home-tree route" : "shortest route", file.unit);
}

/** The rows are rebuilt only when the methods change, since that loses the keyboard's focus. */
function listMethods(methods, onChoose) {
  const table = byId("methods");
  if (table.dataset.methods === String(methods)) return;
  table.dataset.methods = methods;
  const rows = methods.map((method) => {
    const radio = element("input", { type: "radio", name: "method", value: method });
    const interval = element("div", { className: "interval" });
    interval.style.setProperty("--key", `var(--route-${method === "tree" ? "tree" : "exact"})`);
    const name = element("th", { scope: "row" }, element("label", {}, radio, method), interval);
    const cells = [0, 1, 2].map(() => element("td", {}));
    return element("tr", { id: `by-${method}`, onclick: () => onChoose(method) }, name, ...cells);
  });
  table.replaceChildren(...rows);
}

function showHeadline({ unit, info }, pair, answer, route) {
  const [headline, details] = hasPath(answer)
    ? [format.spoken(answer.distance, unit), detailsOf(pair, answer, route, unit)]
    : withoutDistance(info, pair, answer);
  say("distance", headline);
  byId("distance").value = hasPath(answer) ? answer.distance : "";
  say("proof", hasPath(answer) && (answer.exact ? "Exact" : "Upper bound"));
  byId("proof").classList.toggle("exact", Boolean(answer?.exact));
  byId("details").textContent = details;
}

function detailsOf({ source, target }, { distance, lower_bound: lower, exact }, route, unit) {
  if (source.id !== null && source.id === target.id) return "A and B are the same vertex.";
  const precise = format.precise(distance, unit);
  const { length = null, metres_on_map: onMap } = route?.distance === distance && unit !== "m" ? route : {};
  const parts = [
    !exact && `At least ${format.spoken(lower, unit)}`,
    length === null ? onMap && `About ${format.metres(onMap)} on the map` : format.metres(length),
    exact && precise !== format.spoken(distance, unit) && precise,
  ];
  return parts.filter(Boolean).join(" · ");
}

function withoutDistance({ directed }, pair, answer) {
  if (!pair) return ["–", ""];
  if (!answer) return ["Out of time", "The search passed the server’s time limit."];
  if (pair.routes.usual) return ["No path", "Every route from A to B uses a closed edge."];
  return ["No path", directed ? "The graph is directed, and no route leads from A to B." : "A and B are not connected."];
}

function showRow(method, answers, isChosen) {
  const [row, answer] = [byId(`by-${method}`), answers?.[method]];
  const bounds = hasPath(answer) ? [answer.lower_bound, answer.distance] : [];
  const texts = bounds.length ? bounds.map(format.number) : ["–", answer ? "no path" : "–"];
  texts.push(answer ? format.duration(answer.seconds) : answers ? "too long" : "–");
  texts.forEach((text, column) => (row.cells[column + 1].textContent = text));
  row.querySelector("input").checked = isChosen;

  const interval = row.querySelector(".interval");
  const truth = answers?.exact?.distance;
  const longest = Math.max(...Object.values(answers ?? {}).map(({ distance }) => distance));
  interval.hidden = !bounds.length || !(longest > 0);
  for (const [name, value] of Object.entries({ lower: bounds[0], upper: bounds[1], truth })) {
    interval.style.setProperty(`--${name}`, `${(100 * value) / longest}%`);
  }
}

function showRoute(route, name, unit) {
  const stepOf = ({ text, distance, length }) => {
    const amount = length === null ? format.spoken(distance, unit) : format.metres(length);
    const note = element("span", { className: "note" }, distance > 0 ? amount : "");
    return element("li", {}, element("span", { dir: "auto" }, text), note);
  };
  const stops = route?.vertices.map((id) => element("li", { dir: "auto" }, id));
  showList("steps", route?.steps.map(stepOf), route?.step_count, () => `Directions for the ${name}`);
  showList("stops", stops, route?.vertex_count, (count) => {
    return `${format.counted(count, "vertex", "vertices")} on the ${name}`;
  });
}

function showList(id, items, count, title) {
  byId(id).hidden = !count;
  if (!count) return;
  if (items.length < count) items.push(element("li", {}, `… ${count - items.length} more`));
  say(`${id}-title`, title(count));
  byId(`${id}-list`).replaceChildren(...items);
}
