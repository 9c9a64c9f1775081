// The fields for the source and the target, and which of them a click on the map sets.

import { byId, say } from "./dom.js";

const LETTERS = { source: "A", target: "B" };
const ENDS = Object.keys(LETTERS);
/** These views are about one end, so every click moves that. */
const SUBJECTS = { tree: "target", within: "source" };

export class Ends {
  #state = {};
  #next = "source";

  constructor(onChange) {
    for (const end of ENDS) {
      const field = byId(end);
      field.addEventListener("change", () => onChange({ [end]: field.value }));
      field.addEventListener("focus", () => this.#arm(end));
    }
    byId("swap").addEventListener("click", () => {
      onChange({ source: this.#state.target, target: this.#state.source });
    });
  }

  /** The end that a click sets now. The following click sets the other. */
  take() {
    const end = this.#next;
    this.#arm(ENDS.find((other) => other !== end));
    return end;
  }

  /** A field is left alone unless its end has changed: someone may be typing in it. */
  show(state) {
    for (const end of ENDS) if (state[end] !== this.#state[end]) byId(end).value = state[end];
    this.#state = { ...state };
    this.#arm(this.#next);
  }

  markUnknown(id) {
    for (const end of ENDS) byId(end).setAttribute("aria-invalid", this.#state[end] === id);
  }

  #arm(end) {
    this.#next = SUBJECTS[this.#state.view] ?? end;
    for (const each of ENDS) byId(each).classList.toggle("next", each === this.#next);
    say("hint", `Type a vertex’s id, or click the graph to move ${LETTERS[this.#next]}.`);
  }
}
