// The legend under the map: a view's title and text, the colours of its routes, and its slider.

import { byId, element, say } from "./dom.js";
import * as format from "./format.js";

const ROUTE_NAMES = {
  exact: "Shortest route",
  second: "Second route",
  third: "Third route",
  usual: "With all edges open",
  auto: "Route of auto",
  tree: "Home-tree route",
};

export function showLegend(view, unit, shortest, onChange) {
  const keys = Object.keys(ROUTE_NAMES)
    .filter((method) => view.routes[method])
    .map((method) => keyOf(method, view.routes[method], unit, shortest));
  // While there is no answer the legend keeps its height, or the page would jump at every key.
  const legend = byId("legend");
  legend.style.minHeight = shortest === undefined && legend.offsetHeight ? `${legend.offsetHeight}px` : "";
  byId("keys").replaceChildren(...keys);
  legend.hidden = false;
  byId("closing").hidden = !view.canClose;
  say("story-title", view.title);
  say("story-text", view.text);
  byId("dial").hidden = !view.slider;
  if (view.slider) showSlider(view.slider, view.title, onChange);

  const field = byId("radius");
  field.hidden = byId("ramp").hidden = view.radius === undefined;
  say("radius-unit", !field.hidden && unit);
  // Someone may be typing, so the field is written only when the radius changes in another way.
  if (!field.hidden && field.dataset.shown !== String(view.radius)) {
    field.dataset.shown = view.radius;
    if (field.valueAsNumber !== view.radius) field.value = view.radius;
  }
  field.oninput = () => {
    if (field.value && field.validity.valid) onChange({ radius: field.valueAsNumber }, "radius");
  };
  field.onchange = () => {
    if (!field.value) field.value = view.radius;
    else if (field.reportValidity()) onChange({ radius: field.valueAsNumber });
  };
}

function keyOf(method, { distance }, unit, shortest) {
  const stretch = method !== "exact" && shortest > 0 ? `${(distance / shortest).toFixed(2)}×` : "";
  const key = element(
    "li",
    {},
    ROUTE_NAMES[method],
    element("span", { className: "note" }, stretch),
    element("b", {}, format.spoken(distance, unit)),
  );
  key.style.setProperty("--key", `var(--route-${method})`);
  return key;
}

function showSlider({ label, steps, step, changeAt }, title, onChange) {
  const slider = byId("slider");
  Object.assign(slider, { max: steps, value: step, ariaLabel: label, ariaValueText: title });
  slider.oninput = () => onChange(changeAt(slider.valueAsNumber), "slider");
}
