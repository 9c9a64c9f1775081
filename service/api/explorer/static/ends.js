// The fields for A and B, their suggestions, and which of them a click on the map sets.

import { byId, element, say } from "./dom.js";
import { quoted } from "./format.js";
import { LETTERS } from "./model.js";
import { oneAtATime } from "./pacing.js";

const ENDS = Object.keys(LETTERS);
/** These views are about one end, so every click moves that end. */
const SUBJECTS = { tree: "target", within: "source" };

export class Ends {
  #shown = null;
  #next = "source";
  /** The end whose field has its suggestions open, and which of them the arrow keys have reached. */
  #suggesting = null;
  #active = -1;
  #handlers;
  // Suggestions are optional, so a failed request just shows none.
  #suggest = oneAtATime(
    () => this.#fetchSuggestions(),
    () => this.#list([]),
  );

  constructor(handlers) {
    this.#handlers = handlers;
    for (const end of ENDS) {
      const field = byId(end);
      field.addEventListener("input", () => {
        this.#suggesting = end;
        this.#active = -1;
        handlers.onChange({ [end]: field.value }, end);
        this.#suggest();
      });
      field.addEventListener("keydown", (event) => this.#onKey(event, end));
      field.addEventListener("focus", () => this.#arm(end));
      field.addEventListener("blur", () => this.#close());
    }
    byId("swap").addEventListener("click", () => {
      handlers.onChange({ source: byId("target").value, target: byId("source").value });
    });
  }

  /** True while a list of suggestions is open. */
  get isSuggesting() {
    return !byId("suggestions").hidden;
  }

  /** The end that a click sets now. The following click sets the other. */
  take() {
    const end = this.#next;
    this.#arm(ENDS.find((other) => other !== end));
    return end;
  }

  show(state, pair, isClosing, isMap) {
    this.#shown = { state, pair, isClosing, isMap };
    for (const end of ENDS) {
      const field = byId(end);
      // A field drops line breaks, and writing to it moves the caret.
      if (field.value !== state[end].replace(/[\r\n]/g, "")) field.value = state[end];
      const isUnfinished = this.isSuggesting && end === this.#suggesting;
      field.ariaInvalid = Boolean(pair && !pair[end] && state[end].trim() && !isUnfinished);
    }
    this.#arm(this.#next);
  }

  #arm(end) {
    if (!this.#shown) return;
    const { state, isClosing } = this.#shown;
    this.#next = SUBJECTS[state.view] ?? end;
    for (const each of ENDS) byId(each).classList.toggle("next", !isClosing && each === this.#next);
    say("hint", this.#hint());
  }

  #hint() {
    const { state, pair, isClosing, isMap } = this.#shown;
    if (isClosing) return "Click an edge to close it, or to open it again.";
    const readings = ENDS.filter((end) => pair?.[end]?.id && pair[end].id !== state[end]);
    if (readings.length) {
      return readings.map((end) => `${LETTERS[end]} is read as ${quoted(pair[end].id)}.`).join(" ");
    }
    const empty = ENDS.find((end) => !state[end].trim() && !pair?.[end]);
    const typed = isMap ? "an id or lon,lat" : "an id";
    if (empty) return `${LETTERS[empty]} is empty. Type ${typed}, or click the graph.`;
    return `Type ${typed}, or click the graph to move ${LETTERS[this.#next]}.`;
  }

  #onKey(event, end) {
    const options = [...byId("suggestions").children];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Enter" && !event.isComposing) {
      this.#choose(end, options[this.#active]?.textContent ?? this.#shown.state[end]);
    } else if (event.key === "Escape") {
      this.#close();
    } else if (step && options.length) {
      this.#active = (Math.max(this.#active, step < 0 ? 0 : -1) + step + options.length) % options.length;
      options.forEach((option, index) => (option.ariaSelected = index === this.#active));
      byId(end).setAttribute("aria-activedescendant", options[this.#active].id);
    } else {
      return;
    }
    event.preventDefault();
  }

  #choose(end, id) {
    this.#close();
    this.#handlers.onChange({ [end]: id });
  }

  async #fetchSuggestions() {
    const end = this.#suggesting;
    const text = end && byId(end).value;
    if (!end) return;
    const ids = text.trim() ? await this.#handlers.suggest(text) : [];
    const isCurrent = end === this.#suggesting && text === byId(end).value;
    // An id that is complete needs no help, and the list would cover its answer.
    if (isCurrent) this.#list(ids.includes(text) ? [] : ids);
  }

  #close() {
    this.#suggesting = null;
    this.#list([]);
  }

  #list(ids) {
    const [end, wasSuggesting] = [this.#suggesting, this.isSuggesting];
    const options = ids.map((id, index) => {
      const option = element("li", { id: `suggestion-${index}`, role: "option", dir: "auto" }, id);
      // Before the field loses the focus, which closes the list.
      option.addEventListener("mousedown", (event) => {
        event.preventDefault();
        this.#choose(end, id);
      });
      return option;
    });
    this.#active = -1;
    byId("suggestions").replaceChildren(...options);
    byId("suggestions").hidden = !ids.length;
    for (const each of ENDS) {
      byId(each).ariaExpanded = each === end && ids.length > 0;
      byId(each).removeAttribute("aria-activedescendant");
    }
    if (this.isSuggesting !== wasSuggesting) this.#handlers.onToggle();
  }
}
