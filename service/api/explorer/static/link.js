// A view as a link. It is all in the fragment, which browsers send to no server.

const VIEWS = ["route", "tree", "clusters", "within"];

/** The state that the address asks for, as far as this file can show it. */
export function readLink({ opening, methods, hierarchy }) {
  const given = new URLSearchParams(location.hash.slice(1));
  const oneOf = (name, allowed) => allowed.find((value) => String(value) === given.get(name));
  const radius = Number(given.get("radius") || NaN);
  const at = (given.get("at") ?? "").split(",").map(Number);
  return {
    source: given.get("source") ?? opening.source,
    target: given.get("target") ?? opening.target,
    method: oneOf("method", methods) ?? opening.method,
    view: oneOf("view", hierarchy ? VIEWS : ["route", "within"]) ?? "route",
    level: oneOf("level", hierarchy?.levels.map(({ level }) => level) ?? []) ?? opening.level,
    radius: Number.isFinite(radius) && radius >= 0 ? radius : null,
    at: at.length === 3 && at.every(Number.isFinite) && at[2] > 0 ? at : null,
  };
}

export function linkTo({ source, target, method, view, level, radius, at }) {
  const parameters = new URLSearchParams({ source, target, method, view });
  if (view === "clusters") parameters.set("level", level);
  if (view === "within" && radius !== null) parameters.set("radius", radius);
  return new URL(`#${parameters}${at ? `&at=${at.join(",")}` : ""}`, location.href).href;
}

export function writeLink(state) {
  try {
    history.replaceState(null, "", linkTo(state));
  } catch {
    // Safari refuses more than a hundred of these in a few seconds. The next one catches up.
  }
}
