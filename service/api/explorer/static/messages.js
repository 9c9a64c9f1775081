// What the page says of the file, and of things that went wrong.

import { byId, say } from "./dom.js";
import { counted } from "./format.js";

/** Asking again would not help with these. */
const LASTING = ["unknown_vertex", "invalid_request", "method_unavailable"];

export function showFacts({ vertices, edges, directed, components }) {
  const facts = [
    counted(vertices, "vertex", "vertices"),
    counted(edges, directed ? "arc" : "edge"),
  ];
  if (components > 1) facts.push(counted(components, "component"));
  say("facts", facts.map((fact) => fact.replace(" ", "\u00a0")).join(", "));
}

export function showProblem({ message, code }) {
  say("problem-text", `${message[0].toUpperCase()}${message.slice(1)}.`);
  byId("retry").hidden = LASTING.includes(code);
  byId("problem").hidden = false;
}

export function clearProblem() {
  byId("problem").hidden = true;
}

export const showNotice = (text) => say("notice", text);
