// The view Within: what lies in range of A.

import { OUT_OF_TIME, SLOW, pinsOf } from "./answers.js";
import * as format from "./format.js";
import { project } from "./geometry.js";

/** The steps of the radius slider. The radius grows with their square, so small ones are finer. */
const RADIUS_STEPS = 100;
/** An isochrone around more vertices takes too long to follow a slider. */
const MOST_OUTLINED = 30_000;

/** The slider keeps its range while a new answer is on its way. */
let farthest = 0;

const SIZES = { s: { s: 1, min: 60, h: 3600 }, m: { m: 1, km: 1000 } };

/** The units in which a radius can be typed, with their sizes. The file's own are first, from the smallest. */
export const unitsOf = ({ unit, info }) =>
  info.has_lengths ? { ...(SIZES[unit] ?? { [unit ?? "weight"]: 1 }), ...SIZES.m } : (SIZES[unit] ?? {});

/** What a radius that is shown in some unit is held in: metres, or else the unit of the file. */
export const baseUnit = (file, shown) => (shown in SIZES.m ? "m" : file.unit);

export function within(question) {
  const { file, state } = question;
  const unit = baseUnit(file, state.unit);
  const along = unit !== file.unit && { along: "length" };
  const conditions = along ? question.closures : question.conditions;
  const source = question.end("source")?.end;
  const sampled = source && sampledDistances(question, source, along);
  // A little more, since the sample may lack the farthest vertex.
  if (sampled) farthest = 1.1 * sampled.at(-1);
  const radius = state.radius ?? (sampled && openingRadius(file, unit, sampled)) ?? null;
  const view = {
    measure: "In range of A",
    pins: pinsOf(question),
    layer: null,
    clicks: "source",
    ends: ["source"],
    title: "In range of A",
    isTimeless: Boolean(along),
  };
  if (radius === null) return view;

  const how = along ? { ...along, minimize: "length" } : { method: "auto" };
  const range = source && conditions && { max_distance: radius, ...how, ...conditions };
  const { request, reply, problem } = range
    ? question.post("v1/within", { sources: [source], ...range }, [...SLOW, "too_large"])
    : {};
  const count = reply?.vertices.length;
  const outline = file.info.has_coordinates && count <= MOST_OUTLINED ? outlineOf(question, { source, ...range }) : [];
  const toItself =
    range && source.lon !== undefined && question.post("v1/distance", { source, target: source, ...conditions }, SLOW);
  const answer = reply
    ? {
        value: count,
        headline: format.counted(count, "vertex", "vertices"),
        exact: reply.exact,
        details: shareOf(count, file),
      }
    : problem && (problem.code === "timeout" ? OUT_OF_TIME : tooMany(file));
  const words = `within ${format.spoken(radius, unit)} of A${along ? ", by the shortest way" : ""}`;
  return {
    ...view,
    measure: format.capitalized(words),
    answer,
    command: request && ["these vertices", request],
    layer: range ? { within: { source, ...range } } : null,
    pins: pinsOf(question, toItself?.reply),
    outline,
    focus: outline.flat(),
    canClose: true,
    title: `${reply ? answer.headline : "Vertices"} ${words}`,
    text: `Six colours show how far each one is.${outline.length ? " The outline is the area in range." : ""}`,
    radius: { value: radius, unit },
    defaults: state.radius === null && { radius },
    slider: {
      label: "Distance from A",
      steps: RADIUS_STEPS,
      step: RADIUS_STEPS * Math.sqrt(radius / farthest || 0),
      changeAt: (step) => ({ radius: Number((farthest * (step / RADIUS_STEPS) ** 2).toPrecision(3)) }),
    },
  };
}

/** The distances from A to a sample of the vertices, in rising order. */
function sampledDistances(question, source, along) {
  const { sample, settings } = question.file;
  const targets = sample.slice(0, Math.min(settings.max_pairs, settings.max_matrix_cells));
  const { reply } = question.post("v1/matrix", { sources: [source], targets, method: "auto", ...along });
  return reply && [0, ...reply.distances[0].filter(Number.isFinite)].sort((one, other) => one - other);
}

/** It takes in about a third of the graph, or as much as can be outlined. */
function openingRadius({ info }, unit, sampled) {
  const share = Math.min(1 / 3, MOST_OUTLINED / 2 / info.vertices);
  const radius = Number(sampled[Math.ceil(share * (sampled.length - 1))].toPrecision(2));
  return unit === "s" && radius > 120 ? 60 * Math.round(radius / 60) : radius;
}

function outlineOf(question, body) {
  const area = question.post("v1/isochrone", body, SLOW).reply?.features[0].geometry;
  const rings = { Polygon: area?.coordinates, MultiPolygon: area?.coordinates.flat() }[area?.type] ?? [];
  return rings.map((ring) => ring.map(project));
}

const shareOf = (count, { info }) => `${format.roughly((100 * count) / info.vertices)}% of the graph`;

const tooMany = ({ settings }) => ({
  headline: "Too many to count",
  details: `The server lists at most ${format.counted(settings.max_results, "vertex", "vertices")}.`,
});
