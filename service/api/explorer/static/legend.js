// The legend under the map: a view's title and text, the colours of its routes, and its slider.

import { byId, element, say } from "./dom.js";
import * as format from "./format.js";
import { baseUnit, unitsOf } from "./range.js";

const ROUTE_NAMES = {
  second: "Second route",
  third: "Third route",
  usual: "With all edges open",
  approximate: "Approximate route",
  tree: "Home-tree route",
};

export function showLegend({ file, state, closed, missing }, view, onChange) {
  const shortest = view.rows?.auto?.reply?.distance ?? view.routes?.exact?.distance;
  const keys = ["exact", ...Object.keys(ROUTE_NAMES)]
    .filter((kind) => view.routes?.[kind]?.distance !== undefined)
    .map((kind) => keyOf(kind, view.routes[kind], file.unit, shortest));
  // While there is no answer the legend keeps its height, or the page would jump at every key.
  const legend = byId("legend");
  legend.style.minHeight = (missing.size || !view.answer) && legend.offsetHeight ? `${legend.offsetHeight}px` : "";
  byId("keys").replaceChildren(...keys);
  legend.hidden = false;
  const lacking = closed ? state.closed.length - closed.length : 0;
  say("story-title", view.title);
  say(
    "story-text",
    [view.text, lacking && `This graph lacks ${lacking} of the link’s closed edges.`].filter(Boolean).join(" "),
  );
  byId("returning").hidden = state.view !== "tour";
  byId("returns").checked = state.returns;
  byId("drop-stop").hidden = state.view !== "tour" || !state.via.length;
  byId("choose-trace").hidden = state.view !== "trace";
  byId("close-edge").hidden = !view.canClose;
  say("reopen", state.closed.length && `Open ${format.counted(state.closed.length, "closed edge")}`);
  byId("dial").hidden = !view.slider;
  if (view.slider) showSlider(view.slider, view.title, onChange);
  for (const id of ["radius", "ramp"]) byId(id).hidden = view.radius === undefined;
  showRadius(file, view.radius, state.unit, onChange);
}

function showRadius(file, { value: radius, unit: base } = {}, chosenUnit, onChange) {
  const [field, picker, sizes] = [byId("radius"), byId("radius-unit"), unitsOf(file)];
  const [names, isShown] = [Object.keys(sizes), radius !== undefined];
  const isLarge = radius >= sizes[names[1]] && baseUnit(file, names[1]) === base;
  const unit = chosenUnit ?? names[Number(isLarge)] ?? null;
  const size = sizes[unit] ?? 1;
  if (picker.textContent !== names.join(""))
    picker.replaceChildren(...names.map((name) => element("option", {}, name)));
  Object.assign(picker, { value: unit, hidden: !isShown || !unit });

  const typed = (factor) => Number((field.valueAsNumber * factor).toPrecision(12));
  const isSound = () => field.validity.valid && Number.isFinite(typed(size));
  const mark = () => {
    field.ariaInvalid = isShown && !isSound();
    const shown = isShown && format.spoken(radius, base);
    say(
      "radius-problem",
      isShown && !isSound() && `The radius must be a number of 0 or more. The answer is for ${shown}.`,
    );
  };
  // Someone may be typing, so the field is written only when the radius changes in another way.
  if (isShown && field.dataset.shown !== `${radius} ${unit}`) {
    field.dataset.shown = `${radius} ${unit}`;
    if (typed(size) !== radius) field.value = size === 1 ? radius : Number((radius / size).toPrecision(4));
  }
  mark();
  const send = (gesture) => (isSound() ? onChange({ radius: typed(size), unit }, gesture) : mark());
  field.oninput = () => send("typing");
  field.onchange = () => send(null);
  // The number stays, so that 5 and then "min" is five minutes.
  picker.onchange = () => onChange({ unit: picker.value, radius: isSound() ? typed(sizes[picker.value]) : null });
}

function keyOf(kind, { distance }, unit, shortest) {
  const stretch = kind !== "exact" && shortest > 0 ? `${(distance / shortest).toFixed(2)}×` : "";
  const key = element(
    "li",
    {},
    kind === "exact" ? `${format.capitalized(format.best(unit))} route` : ROUTE_NAMES[kind],
    element("span", { className: "note" }, stretch),
    element("b", {}, format.spoken(distance, unit)),
  );
  key.style.setProperty("--key", `var(--route-${kind})`);
  return key;
}

function showSlider({ label, steps, step, changeAt }, title, onChange) {
  const slider = byId("slider");
  Object.assign(slider, { max: steps, value: step, ariaLabel: label, ariaValueText: title });
  slider.oninput = () => onChange(changeAt(slider.valueAsNumber), "slider");
  slider.onchange = () => onChange({});
}
