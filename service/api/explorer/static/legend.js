// The strip under the map: which colour is which route, and a view's story and slider.

import { byId, element, say } from "./dom.js";
import * as format from "./format.js";

const ROUTE_NAMES = {
  exact: "Shortest route",
  second: "Second shortest",
  third: "Third shortest",
  usual: "With all edges open",
  auto: "Route of auto",
  tree: "Home-tree route",
};

export function showLegend(view, unit, shortest, onChange) {
  const keys = Object.keys(ROUTE_NAMES)
    .filter((method) => view.routes[method])
    .map((method) => keyOf(method, view.routes[method], unit, shortest));
  byId("keys").replaceChildren(...keys);
  byId("legend").hidden = false;
  byId("closing").hidden = !view.canClose;
  say("story-title", view.title);
  say("story-text", view.text);
  byId("dial").hidden = !view.slider;
  if (view.slider) showSlider(view.slider, view.title, onChange);

  const field = byId("radius");
  field.hidden = byId("ramp").hidden = view.radius === undefined;
  // Written only when the radius changes, since someone may be typing another.
  if (!field.hidden && field.dataset.shown !== String(view.radius)) {
    field.value = field.dataset.shown = view.radius;
  }
  field.onchange = () => {
    if (field.value && field.reportValidity()) onChange({ radius: field.valueAsNumber });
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
  // An answer to an earlier position must not pull the thumb from under a hand.
  const isHeld = document.activeElement === slider && slider.ariaLabel === label;
  Object.assign(slider, { max: steps, ariaLabel: label, ariaValueText: title });
  if (!isHeld) slider.value = step;
  slider.oninput = () => onChange(changeAt(slider.valueAsNumber), "slider");
}
