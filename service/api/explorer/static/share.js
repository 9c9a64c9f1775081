// The curl command of a view, and the buttons that copy.

import { byId, element, say } from "./dom.js";
import { hasKey } from "./key.js";

/** The command asks for the number that the view leads with, and its label says which that is. */
export function showCommand({ state, pair, view }, { graph, info }) {
  const [label, path, parameters, body] = (pair && requestFor(state, pair, view, info)) || [];
  const query = new URLSearchParams({ ...parameters, ...(graph && { graph }) }).toString();
  say("command-label", label && `Ask the API for ${label}:`);
  say("command", path && curl(query ? `${path}?${query}` : path, body));
  byId("copy-command").disabled = !path;
}

function requestFor({ view: name, method }, { source, target, closed }, { radius }, info) {
  if (name === "within" && source && radius !== undefined) {
    if (source.place) {
      const [lon, lat] = source.place;
      return ["the area in range, as GeoJSON", "v1/isochrone", { lon, lat, max_distance: radius }];
    }
    const body = { sources: [source.id], max_distance: radius, method };
    return ["the vertices in range of A", "v1/within", {}, body];
  }
  if (!source || !target) return null;
  const isMapOfAlternatives = name === "alternatives" && info.has_coordinates;
  if (source.place || target.place || isMapOfAlternatives) {
    const trip = [source, target].map(({ point: [x, y] }) => `${x.toFixed(6)},${latitudeOf(y)}`);
    const [what, options] = isMapOfAlternatives ? ["these routes", { alternatives: 2 }] : ["the shortest route", {}];
    const label = `${what}${closed.length ? " with all edges open" : ""}, in OSRM’s format`;
    return [label, `route/v1/driving/${trip.join(";")}`, options];
  }
  const body = { sources: [source.id], targets: [target.id] };
  if (closed.length) body.avoid_edges = closed.flatMap(({ ends: [a, b] }) => [[a, b], [b, a]]);
  if (name === "alternatives") return ["these routes", "v1/routes", {}, { ...body, count: 3 }];
  if (closed.length) return ["the answer above", "v1/distances", {}, body];
  return ["the answer above", "v1/distance", { source: source.id, target: target.id, method }];
}

const latitudeOf = (y) => ((Math.atan(Math.sinh((-y * Math.PI) / 180)) * 180) / Math.PI).toFixed(6);

export function offerCopies(link) {
  offerCopy(byId("copy-command"), () => byId("command").textContent);
  offerCopy(byId("copy-link"), link);
}

function curl(path, body) {
  const parts = [`curl ${quoted(new URL(path, location.href).href)}`];
  if (hasKey()) parts.push('-H "Authorization: Bearer $API_KEY"');
  if (body) parts.push("-H 'Content-Type: application/json'", `-d ${quoted(spaced(body))}`);
  return parts.join(" \\\n  ");
}

/** JSON with a space after each comma and colon, so that a long line can wrap. */
const spaced = (body) =>
  JSON.stringify(body, null, 1)
    .replace(/,\n */g, ", ")
    .replace(/\n */g, "");

/** For a POSIX shell. */
const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function offerCopy(button, text) {
  const label = button.textContent;
  const restore = () => (button.textContent = label);
  let timer;
  button.addEventListener("click", async () => {
    restore();
    button.textContent = (await copy(text())) ? "Copied" : "Could not copy";
    button.focus();
    clearTimeout(timer);
    timer = setTimeout(restore, 1500);
  });
}

async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // There is no clipboard API over plain HTTP, except on localhost.
    const field = byId("share").appendChild(element("textarea", { value: text, readOnly: true }));
    field.select();
    const copied = document.execCommand("copy");
    field.remove();
    return copied;
  }
}
