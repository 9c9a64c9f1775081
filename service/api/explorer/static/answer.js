// A pair's answer: the chosen method's in large, all methods side by side, and the route's stops.

import { byId, element, say } from "./dom.js";
import * as format from "./format.js";

const NOTES = {
  auto: (info) => {
    if (info.exact) return "Hub labels. They are complete, so every answer is exact.";
    if (info.label_entries === null) return "This file has no hub labels, so this is ramsey.";
    return "The better of the thinned hub labels and the Ramsey oracle.";
  },
  ramsey: (info) =>
    `The paper’s oracle: constant time, and at most ${info.stretch_bound} times the truth.`,
  tree: () => "Along the target’s home Ramsey tree, in constant time.",
  bunches: (info) => `The paper’s second oracle: at most ${2 * info.k - 1} times the truth.`,
  exact: (info) => (info.exact ? "The hub labels again." : "A search, pruned by the bounds."),
};

const hasPath = (answer) => Number.isFinite(answer?.distance);

/** The rows are made once for a file, so that the keyboard's focus stays in them. */
export function listMethods(methods, onChoose) {
  const rows = methods.map((method) => {
    const radio = element("input", { type: "radio", name: "method", value: method });
    const interval = element("div", { className: "interval" });
    interval.style.setProperty("--key", `var(--route-${method === "tree" ? "tree" : "exact"})`);
    const name = element("th", { scope: "row" }, element("label", {}, radio, method), interval);
    const cells = [0, 1, 2].map(() => element("td", {}));
    return element("tr", { id: `by-${method}`, onclick: () => onChoose(method) }, name, ...cells);
  });
  byId("methods").replaceChildren(...rows);
}

export function showAnswer({ info, methods }, { answers, routes }, method) {
  const route = method === "tree" ? routes.tree : routes.exact;
  showHeadline(info, answers[method], route);
  for (const name of methods) showRow(name, answers, name === method);
  const hasBars = answers.exact?.distance > 0 && Object.values(answers).some(({ exact }) => !exact);
  const key = hasBars ? " Each bar is a proven interval; its mark is the truth." : "";
  byId("methods").classList.toggle("with-bars", hasBars);
  say("method-note", NOTES[method](info) + key);
  showStops(route, method === "tree" ? "home-tree route" : "shortest route");
}

function showHeadline({ unit, directed }, answer, route) {
  byId("proof").classList.toggle("exact", Boolean(answer?.exact));
  if (!hasPath(answer)) {
    const why = directed ? "No arcs lead from A to B." : "A and B are in different components.";
    say("distance", answer ? "No path" : "Out of time");
    say("proof", "");
    say("details", answer ? why : "The search passed the server’s time limit.");
    return;
  }
  const { distance, lower_bound: lower, exact, seconds } = answer;
  const length = route?.distance === distance && route.length !== null && unit !== "m";
  const details = [
    exact ? format.spoken(distance, unit) : `At least ${format.distance(lower, unit)}`,
    length && format.metres(route.length),
    `answered in ${format.duration(seconds)}`,
  ];
  const text = details.filter(Boolean).join(" · ");
  say("distance", format.distance(distance, unit));
  say("proof", exact ? "Exact" : "Upper bound");
  say("details", text[0].toUpperCase() + text.slice(1));
}

function showRow(method, answers, isChosen) {
  const [row, answer] = [byId(`by-${method}`), answers[method]];
  const bounds = hasPath(answer) ? [answer.lower_bound, answer.distance] : [];
  const texts = bounds.length ? bounds.map(format.number) : ["–", answer ? "no path" : "–"];
  texts.push(answer ? format.duration(answer.seconds) : "too long");
  texts.forEach((text, column) => (row.cells[column + 1].textContent = text));
  row.querySelector("input").checked = isChosen;

  const interval = row.querySelector(".interval");
  const truth = answers.exact?.distance;
  const longest = Math.max(...Object.values(answers).map(({ distance }) => distance));
  for (const [name, value] of Object.entries({ lower: bounds[0], upper: bounds[1], truth })) {
    interval.style.setProperty(`--${name}`, `${(100 * value) / longest}%`);
  }
}

function showStops(route, name) {
  byId("stops").hidden = !route;
  if (!route) return;
  const count = route.edges + 1;
  const stops = route.vertices.map((id) => element("li", { dir: "auto" }, id));
  if (stops.length < count) stops.push(element("li", {}, `… ${count - stops.length} more`));
  say("stops-title", `${format.counted(count, "vertex", "vertices")} on the ${name}`);
  byId("stops-list").replaceChildren(...stops);
}
