// A pair's answer: the chosen method's in large, all methods side by side, and the route in words.

import { byId, element, say } from "./dom.js";
import * as format from "./format.js";

const PAPER = "Abraham, Chechik, Elkin, Filtser and Neiman, “Ramsey Spanning Trees and their Applications”";

/** What each method does, and when to choose it. */
const NOTES = {
  auto: ({ methods: { auto } }) => {
    if (auto.searches) return "The default. Always exact. On this file it may search the graph.";
    if (auto.exact) return "The default. It compares two stored lists of distances, and is always exact.";
    return "The default. Exact answers did not fit in this file, so it gives its best quick bounds.";
  },
  exact: ({ methods: { exact } }) =>
    exact.searches
      ? "Always exact, by searching the graph. Choose it when a bound will not do."
      : "Always exact. On this file it is the same as auto.",
  ramsey: ({ info }) =>
    `A bound in constant time, at most ${info.stretch_bound} times the true distance. It is for ` +
    `graphs too large for exact answers. From ${PAPER}.`,
  tree: () =>
    "The distance along one spanning tree, the home tree of B. Choose it to forward packets " +
    `with small tables. From ${PAPER}.`,
  bunches: ({ info }) =>
    `A tighter bound than ramsey, at most ${2 * info.k - 1} times the true distance, with no ` +
    `routes. From ${PAPER}.`,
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
  showHeadline(file, answers && pair, answers?.[method], route);
  for (const name in file.methods) showRow(name, answers, name === method);

  const hasBars = Object.values(file.methods).some(({ exact }) => !exact);
  const key = hasBars ? " Each bar spans a method’s bounds, and its mark is the true distance." : "";
  const closing = "With closed edges, every method searches the graph and is exact.";
  byId("methods").classList.toggle("with-bars", hasBars);
  say("method-note", pair?.closed.length ? closing : NOTES[method](file) + key);
  showRoute(route, isTree ? "home-tree route" : "shortest route", file.unit);
}

/** The rows stay as long as the methods do, so that the keyboard's focus stays in them. */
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
  const hasLength = route?.distance === distance && route.length !== null && unit !== "m";
  const parts = [
    !exact && `At least ${format.spoken(lower, unit)}`,
    hasLength && format.metres(route.length),
    exact && precise !== format.spoken(distance, unit) && precise,
  ];
  return parts.filter(Boolean).join(" · ");
}

function withoutDistance({ directed }, pair, answer) {
  if (!pair) return ["–", ""];
  if (!answer) return ["Out of time", "The search passed the server’s time limit."];
  if (pair.routes.usual) return ["No path", "Every way from A to B takes a closed edge."];
  return ["No path", directed ? "No edges lead from A to B." : "A and B are not connected."];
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
