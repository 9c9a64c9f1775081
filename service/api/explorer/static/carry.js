// Takes a question over to another graph. Two maps of one area may share few ids, but all positions.

import { counted } from "./format.js";
import { metresAlong, project } from "./geometry.js";
import { LETTERS } from "./question.js";
import { baseUnit, unitsOf } from "./range.js";
import { viewsOf } from "./views.js";

const SAME_METRES = 1;

/** The `state` for the new file, and as `news` a sentence for each thing that had to change. */
export async function carryOver(old, before, file) {
  const areMaps = old.info.has_coordinates && file.info.has_coordinates;
  const [state, news] = [{ ...before, graph: file.graph, level: null }, []];

  /** The text for the same place in the new file, or "" if it has none. */
  async function carried(text, title) {
    if (!text.trim()) return "";
    const was = await old.get("explorer/end", { text }).catch(() => null);
    const same = await file.get("explorer/end", { text });
    if (!was?.end || !areMaps) return same.end ? text : "";
    const moved = ({ position }) => metresAlong([was.position, position].map(project));
    if (same.end && moved(same) < SAME_METRES) return text;
    const spelled = typeof was.end === "string" ? was.position.map((degrees) => degrees.toFixed(6)).join(",") : text;
    const there = await file.get("explorer/end", { text: spelled });
    if (!there.end) return "";
    const metres = Math.round(moved(there));
    if (metres) news.push(`${title} has moved ${metres} m, to the nearest edge of this graph.`);
    else news.push(`${title} is at the same position, but this graph has no vertex there.`);
    return spelled;
  }

  for (const [end, letter] of Object.entries(LETTERS)) state[end] = await carried(before[end], letter);
  const dropped = Object.keys(LETTERS).filter((end) => before[end].trim() && !state[end]);
  const startsAfresh = !state.source && !state.target;
  if (startsAfresh) [state.source, state.target] = file.ends;
  if (dropped.length === 2) news.push("A and B are not in this graph, so two other ends are shown.");
  else if (dropped.length) news.push(`${LETTERS[dropped[0]]} is not in this graph, and was dropped.`);

  state.via = (await Promise.all(before.via.map((text) => carried(text, "A stop")))).filter(Boolean);
  const edges = await Promise.all(before.closed.map(([one, other]) => file.get("explorer/edge", { one, other })));
  state.closed = before.closed.filter((_, index) => !startsAfresh && edges[index].lines.length);
  for (const [name, noun] of Object.entries({ via: "stop", closed: "closed edge" })) {
    const lost = before[name].length - state[name].length;
    if (lost) news.push(`Dropped ${counted(lost, noun)} that this graph lacks.`);
  }

  if (!areMaps || startsAfresh) state.at = null;
  const hasUnit = state.unit === null || state.unit in unitsOf(file);
  if (!hasUnit || baseUnit(old.info, state.unit) !== baseUnit(file.info, state.unit) || startsAfresh) {
    if (state.view === "within" && !startsAfresh) news.push("This graph has another unit, so the radius is new.");
    state.radius = state.unit = null;
  }
  if (state.depart && !file.info.has_schedule) {
    news.push("This graph has no schedule, so the time of departure was dropped.");
    state.depart = null;
  }
  if (!(state.method in file.methods)) {
    news.push(`This graph lacks the method ${state.method}.`);
    state.method = file.settings.default_method;
  }
  if (!viewsOf(file).includes(state.view)) {
    news.push("This graph lacks that view.");
    state.view = "route";
  }
  return { state, news: [...new Set(news)] };
}
