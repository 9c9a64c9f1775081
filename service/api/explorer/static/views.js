// The views. Each says what the map colours in, which marks it shows, and what that means.
// `pair` and `reach` are null while there is no answer to the present question.

import * as format from "./format.js";

/** The slider of a range has this many steps, which grow as squares do: near is finer than far. */
const RADIUS_STEPS = 100;
const PLAIN = { layer: "route" };

/** The slider keeps its range while a new answer is on its way. */
let farthest = 0;

/** Trees and clusters need the paper's structures, which a directed or a live file lacks. */
export const viewsOf = ({ hierarchy }) =>
  Object.keys(VIEWS).filter((view) => hierarchy || !["tree", "clusters"].includes(view));

export const VIEWS = {
  route({ file: { info }, pair }) {
    const { exact, auto, tree, usual } = pair?.routes ?? {};
    const unlessShortest = (route) => (route?.distance === exact?.distance ? null : route);
    let text = info.directed ? "The graph is directed, so the way back may differ." : "";
    if (tree) text = "The home-tree route keeps to one spanning tree, so each hop is a quick look-up.";
    if (pair?.closed.length) text = "Closed both ways, and only on this page.";
    return {
      layer: PLAIN,
      routes: { exact, tree, auto: unlessShortest(auto), usual: unlessShortest(usual) },
      canClose: true,
      title: "From A to B",
      text,
    };
  },

  alternatives({ pair }) {
    const [exact, second, third] = pair?.alternatives ?? [];
    const count = pair?.alternatives?.length;
    const late = pair?.answers.exact && !pair.alternatives ? "The search ran out of time. " : "";
    return {
      layer: PLAIN,
      routes: { exact, second, third },
      canClose: true,
      title: count === 1 ? "There is only one route" : "The shortest routes",
      text: `${late}Up to three, without loops. They often differ by only a few edges.`,
    };
  },

  within({ file: { unit, methods }, state: { source, method, radius }, pair, reach }) {
    farthest = reach?.farthest ?? farthest;
    const view = { layer: PLAIN, routes: {}, pins: ["source"], title: "In range of A" };
    if (radius === null) return view;
    const vertices = reach?.sampled
      ? `About ${format.roughly(reach.count)} vertices`
      : reach && format.counted(reach.count, "vertex", "vertices");
    const doubt = ` The method ${method} gives upper bounds, so more may be in range.`;
    const outline = reach?.outline.length ? " The outline is the isochrone." : "";
    const radiusAt = (step) => farthest * (step / RADIUS_STEPS) ** 2;
    return {
      ...view,
      layer: pair?.source ? { layer: "within", end: source, radius, method } : PLAIN,
      title: `${vertices ?? "Vertices"} within ${format.spoken(radius, unit)} of A`,
      text: `The colour changes with each sixth of the way.${methods[method].exact ? outline : doubt}`,
      radius,
      slider: {
        label: "Distance from A",
        steps: RADIUS_STEPS,
        step: RADIUS_STEPS * Math.sqrt(radius / farthest || 0),
        changeAt: (step) => ({
          radius: step === RADIUS_STEPS ? farthest : Number(radiusAt(step).toPrecision(3)),
        }),
      },
    };
  },

  tree({ file: { info }, state, pair }) {
    const view = { layer: PLAIN, routes: {}, title: "The home tree of B" };
    if (!pair?.home) return view;
    const residents = format.counted(pair.home.residents, "vertex", "vertices");
    return {
      layer: { layer: "tree", end: state.target },
      routes: { tree: pair.routes.tree },
      title: view.title + (info.trees > 1 ? `: tree ${pair.home.tree + 1} of ${info.trees}` : ""),
      text:
        `Each vertex is assigned one spanning tree, and ${residents} have this one. A packet for ` +
        "any of them follows it from wherever it starts. Thicker branches carry more traffic.",
    };
  },

  clusters({ file: { unit, hierarchy }, state: { level } }) {
    const { levels } = hierarchy;
    const step = levels.findIndex((each) => each.level === level);
    const { clusters, diameter } = levels[step];
    const width =
      step === levels.length - 1
        ? "They split no further."
        : `None is over ${format.precise(diameter, unit)} across.`;
    return {
      layer: { layer: "clusters", level },
      routes: {},
      title: `Level ${level}: ${format.counted(clusters, "cluster")}`,
      text:
        `${width} The method ramsey bounds a distance by the size of the smallest cluster that ` +
        "holds both ends. This is the first of its hierarchies.",
      slider: {
        label: "Level of the clusters",
        steps: levels.length - 1,
        step,
        changeAt: (to) => ({ level: levels[to].level }),
      },
    };
  },
};
