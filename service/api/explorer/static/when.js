// The field for a time of departure, which a graph with a schedule has.

import { byId, say } from "./dom.js";

export function showWhen({ file: { info }, state: { depart } }, { isTimeless }, onChange) {
  const field = byId("depart");
  byId("when").hidden = !info.has_schedule || (isTimeless && !depart);
  byId("any-time").hidden = !depart;
  field.disabled = Boolean(isTimeless);
  // A date that is half typed has no value, so the field is written only when the time changes in another way.
  if (field.dataset.shown !== String(depart)) field.value = depart ?? "";
  field.dataset.shown = depart;
  const note = isTimeless
    ? "This view ignores the time, and uses the usual weights."
    : depart && `Time zone: ${info.timezone}.`;
  say("when-note", note);
  field.oninput = () => {
    const time = field.value && field.validity.valid ? field.value : null;
    field.dataset.shown = time;
    onChange({ depart: time }, "typing");
  };
  field.ariaInvalid = !field.validity.valid;
}
