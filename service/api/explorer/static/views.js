// The five views. Each returns the layer to colour, the routes to draw and the text of the legend.
// `pair` and `reach` are null while there is no answer to the present question.

import * as format from "./format.js";

/** The steps of the radius slider. The radius grows with their square, so small ones are finer. */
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
    if (tree) text = "The home-tree route follows one spanning tree. It may be longer, but needs only small routing tables.";
    if (pair?.closed.length) text = "Edges are closed in both directions, and only on this page.";
    return {
      layer: PLAIN,
      routes: { exact, tree, auto: unlessShortest(auto), usual: unlessShortest(usual) },
      canClose: true,
      title: "From A to B",
      text,
    };
  },

  alternatives({ file: { info }, pair }) {
    const [exact, second, third] = pair?.alternatives ?? [];
    const late = pair?.answers.exact && !pair.alternatives ? "The search ran out of time. " : "";
    const [title, alone, text] = info.has_coordinates
      ? ["Alternative routes", "No good alternative", "An alternative must differ clearly, and be at most 25% longer."]
      : ["The shortest routes", "There is only one route", "Up to three, with no vertex twice."];
    return {
      layer: PLAIN,
      routes: { exact, second, third },
      canClose: true,
      title: exact && !second ? alone : title,
      text: late + text,
    };
  },

  within({ file: { unit, methods }, state: { source, method, radius }, pair, reach }) {
    farthest = reach?.farthest ?? farthest;
    const view = { layer: PLAIN, routes: {}, title: "In range of A" };
    if (radius === null) return view;
    const vertices = reach?.sampled
      ? `About ${format.roughly(reach.count)} vertices`
      : reach && format.counted(reach.count, "vertex", "vertices");
    const doubt = ` The method ${method} gives upper bounds, so more may be in range.`;
    const outline = reach?.outline.length ? " The outline is the isochrone: the area in range." : "";
    const radiusAt = (step) => farthest * (step / RADIUS_STEPS) ** 2;
    return {
      ...view,
      layer: pair?.source ? { layer: "within", end: source, radius, method } : PLAIN,
      title: `${vertices ?? "Vertices"} within ${format.spoken(radius, unit)} of A`,
      text: `Six colours show how far each one is.${methods[method].exact ? outline : doubt}`,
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
        `Each vertex is assigned one spanning tree, its home. This one is home to ${residents}, ` +
        "and routes to them follow it. Thicker branches carry more routes.",
    };
  },

  clusters({ file: { unit, hierarchy }, state: { level } }) {
    const { levels } = hierarchy;
    const step = levels.findIndex((each) => each.level === level);
    const { clusters, diameter } = levels[step];
    const width =
      step === levels.length - 1
        ? "They split no further."
        : `No cluster is more than ${format.precise(diameter, unit)} across.`;
    return {
      layer: { layer: "clusters", level },
      routes: {},
      title: `Level ${level}: ${format.counted(clusters, "cluster")}`,
      text:
        `${width} The method ramsey bounds a distance by the smallest cluster that holds both ends. ` +
        "It may keep several sets of nested clusters, and this is the first.",
      slider: {
        label: "Level of the clusters",
        steps: levels.length - 1,
        step,
        changeAt: (to) => ({ level: levels[to].level }),
      },
    };
  },
};
