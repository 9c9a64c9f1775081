// The panel: a large number, a table of the methods, and a route's directions.

import { isUnbuilt } from "./answers.js";
import { byId, element, say } from "./dom.js";
import * as format from "./format.js";

const MOST_LISTED = 200;
const ROUTE_NAMES = {
  tree: "home-tree route",
  approximate: "approximate route",
  tour: "tour",
  match: "matched route",
};

/** What each method does, and when to choose it. */
const NOTES = {
  auto: ({ searches }) =>
    `The true distance, and the best choice for most uses. ${
      searches
        ? "On this file it may have to search the graph."
        : "It is looked up in tables that were made with the file."
    }`,
  exact: () => "Another name for auto.",
  approximate: ({ stretch }) =>
    stretch
      ? `The closest answer that needs no search. It is never too short, and at most ${stretch} times too long.`
      : "On this file it is the same as auto.",
  ramsey: ({ stretch }) =>
    `A rough answer that takes the same time on a graph of any size. It is never too short, and at most ${stretch} times too long.`,
  tree: () =>
    "The distance along one fixed set of edges that leads to B. A router can follow it with only a small table.",
  bunches: ({ stretch }) =>
    `A rough answer that is closer than ramsey’s, and has no route. It is never too short, and at most ${stretch} times too long.`,
};

/** The numbers are blank while there is no answer to this question. */
export function showPanel({ file, state, conditions }, { measure, answer, rows, route }, onChoose) {
  byId("results").hidden = false;
  say("measure", measure);
  say("distance", answer?.headline ?? "–");
  byId("distance").value = answer?.value ?? "";
  say("proof", answer?.exact !== undefined && (answer.exact ? "Exact" : "Upper bound"));
  byId("proof").classList.toggle("exact", Boolean(answer?.exact));
  byId("details").textContent = answer?.details ?? "";
  byId("comparison").hidden = !rows;
  if (rows) showMethods(file, state.method, rows, Object.keys(conditions ?? {}).length > 0, onChoose);
  showRoute(route, file.unit);
}

function showMethods({ unit, methods }, chosen, rows, hasConditions, onChoose) {
  listMethods(Object.keys(rows), onChoose);
  const suffix = unit && unit !== "hops" ? ` (${unit})` : "";
  say("lower-title", `At least${suffix}`);
  say("upper-title", `At most${suffix}`);
  for (const name in rows) showRow(name, rows, name === chosen, unit);
  const hasBars = !hasConditions && Object.values(methods).some(({ stretch }) => stretch);
  const key = hasBars
    ? " Each bar shows where a method says that the true distance lies, and the mark where it does."
    : "";
  const wait = Object.values(methods).some(isUnbuilt)
    ? " Since an update, the other methods are prepared again when you choose one."
    : "";
  byId("methods").classList.toggle("with-bars", hasBars);
  say(
    "method-note",
    hasConditions
      ? "For this question, every method gives the same exact answer."
      : NOTES[chosen](methods[chosen]) + key + wait,
  );
}

/** The sets of weights that count in place of the file's own, such as a traffic feed. */
export function showLayers(layers = []) {
  const items = layers.map(({ name, edges, expires_at: end }) => {
    const facts = [format.counted(edges, "edge"), end && `until ${format.moment(end)}`];
    return element(
      "li",
      {},
      element("span", { dir: "auto" }, name),
      element("span", { className: "note" }, facts.filter(Boolean).join(", ")),
    );
  });
  byId("layers").hidden = !items.length;
  byId("layers-list").replaceChildren(...items);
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

function showRow(method, rows, isChosen, unit) {
  const [row, { reply, problem, seconds }] = [byId(`by-${method}`), rows[method] ?? {}];
  const bounds = reply?.reachable ? [reply.lower_bound, reply.distance] : [];
  const texts = bounds.length ? bounds.map((bound) => format.number(bound, unit)) : ["–", reply ? "no path" : "–"];
  texts.push(seconds ? format.duration(seconds) : problem ? "too long" : "–");
  texts.forEach((text, column) => (row.cells[column + 1].textContent = text));
  row.querySelector("input").checked = isChosen;

  const interval = row.querySelector(".interval");
  const truth = rows.auto?.reply?.distance;
  const longest = Math.max(...Object.values(rows).map((each) => each?.reply?.distance ?? 0));
  interval.hidden = !bounds.length || !(longest > 0);
  for (const [name, value] of Object.entries({ lower: bounds[0], upper: bounds[1], truth })) {
    interval.style.setProperty(`--${name}`, `${(100 * value) / longest}%`);
  }
}

function showRoute(route, unit) {
  const stepOf = ({ instruction, distance, length }) => {
    const amount = length === null ? format.spoken(distance, unit) : format.metres(length);
    const note = element("span", { className: "note" }, distance > 0 ? amount : "");
    return element("li", {}, element("span", { dir: "auto" }, instruction), note);
  };
  const name = ROUTE_NAMES[route?.kind] ?? `${format.best(unit)} route`;
  showList("steps", route?.steps, stepOf, () => `Directions for the ${name}`);
  const titleOf = (count) => `${format.counted(count, "vertex", "vertices")} on the ${name}`;
  showList("stops", route?.vertices, (id) => element("li", { dir: "auto" }, id), titleOf);
}

/** What each list holds now. */
const listed = {};

function showList(id, values, itemOf, titleOf) {
  byId(id).hidden = !values?.length;
  if (!values?.length) return;
  say(`${id}-title`, titleOf(values.length));
  if (listed[id] === values) return;
  listed[id] = values;
  const items = values.slice(0, MOST_LISTED).map(itemOf);
  if (items.length < values.length) items.push(element("li", {}, `… ${values.length - items.length} more`));
  byId(`${id}-list`).replaceChildren(...items);
}
