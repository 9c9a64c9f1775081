// The four views. Each says what the map colours in, which marks it shows, and what that means.

import * as format from "./format.js";

/** The slider of a range has this many steps, which grow as squares do: near is finer than far. */
const RADIUS_STEPS = 100;

const takesDetour = ({ auto, exact }) => auto?.distance !== exact?.distance;

export const VIEWS = {
  route: ({ overview: { info }, pair }) => ({
    layer: { layer: "route" },
    routes: { ...pair.routes, auto: takesDetour(pair.routes) ? pair.routes.auto : null },
    title: "From A to B",
    text: info.directed
      ? "The graph is directed: the way back may differ, and there are no trees or clusters."
      : "The home-tree route keeps to one spanning tree, so each hop is found in constant time.",
  }),

  tree({ overview: { info }, state, pair }) {
    const residents = format.counted(pair.home.residents, "vertex", "vertices");
    return {
      layer: { layer: "tree", vertex: state.target },
      routes: { tree: pair.routes.tree },
      title: `The home tree of B${info.trees > 1 ? `: ${pair.home.tree + 1} of ${info.trees}` : ""}`,
      text:
        `This Ramsey tree is home to ${residents}. A packet for any of them follows it, from ` +
        "wherever it starts. The thicker a branch, the more of the graph it carries.",
    };
  },

  clusters({ overview: { info, hierarchy }, state: { level } }) {
    const { levels, padded } = hierarchy;
    const step = levels.findIndex((each) => each.level === level);
    const { clusters, diameter } = levels[step];
    const width =
      step === levels.length - 1
        ? "Here they split no further."
        : `None is over ${format.distance(diameter, info.unit)} across.`;
    return {
      layer: { layer: "clusters", level },
      routes: {},
      title: `Level ${level}: ${format.counted(clusters, "cluster")}`,
      text:
        `${width} The oracle answers from the smallest cluster that holds both ends. ` +
        `This hierarchy is home to ${format.counted(padded, "vertex", "vertices")}.`,
      slider: {
        label: "Level of the clusters",
        steps: levels.length - 1,
        step,
        changeAt: (to) => ({ level: levels[to].level }),
      },
    };
  },

  within({ overview: { info }, state: { source, method }, reach }) {
    const { radius, farthest, count, sampled } = reach;
    const vertices = sampled
      ? `About ${format.roughly(count)} vertices`
      : format.counted(count, "vertex", "vertices");
    const isExact = method === "exact" || (method === "auto" && info.exact);
    const doubt = isExact ? "" : ` That is by the upper bounds of ${method}; more may truly be.`;
    const radiusAt = (step) => farthest * (step / RADIUS_STEPS) ** 2;
    return {
      layer: { layer: "within", vertex: source, radius, method },
      routes: {},
      pins: ["A"],
      title: `${vertices} within ${format.distance(radius, info.unit)} of A`,
      text: `The colour changes with each sixth of the distance.${doubt}`,
      radius,
      slider: {
        label: "Distance from the source",
        steps: RADIUS_STEPS,
        step: RADIUS_STEPS * Math.sqrt(radius / farthest || 0),
        changeAt: (step) => ({
          radius: step === RADIUS_STEPS ? farthest : Number(radiusAt(step).toPrecision(3)),
        }),
      },
    };
  },
};
