// Formats numbers, units and quotations.

const LOCALE = "en-US";

const ALL_DIGITS = { maximumSignificantDigits: 16 };
const FEW_DIGITS = { maximumSignificantDigits: 3, maximumFractionDigits: 2, roundingPriority: "morePrecision" };

/** Every digit, unless the fraction has no end, as that of a place along an edge has none. */
export function number(value, unit) {
  // The server cuts such a fraction of a timed trip at eight decimals.
  const shortened = unit === "s" && value >= 1 ? value.toFixed(5) : value.toPrecision(12);
  const isShort = Number.isInteger(value) || Number(shortened) === value;
  return value.toLocaleString(LOCALE, isShort ? ALL_DIGITS : FEW_DIGITS);
}

export const roughly = (value) => value.toLocaleString(LOCALE, { maximumSignificantDigits: 3 });
export const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;

export const metres = (value) =>
  value < 1000 ? `${roughly(value < 10 ? value : Math.round(value))} m` : `${roughly(value / 1000)} km`;

/** The name for a file's distances. The unit is "hops" if every edge weighs 1. */
export const measure = (unit) => ({ s: "Travel time", hops: "Hops" })[unit] ?? "Distance";

/** The word for the best route. On a map of times it need not be the shortest. */
export const best = (unit) => (unit === "s" ? "fastest" : "shortest");

export const capitalized = (text) => text[0].toUpperCase() + text.slice(1);

/** In the file's own unit. */
export function precise(value, unit) {
  if (unit === "hops") return counted(value, "hop");
  return unit ? `${number(value, unit)} ${unit}` : number(value);
}

/** As people would say it: in minutes or kilometres. */
export function spoken(value, unit) {
  if (unit === "m" && value >= 1000) return metres(value);
  if (unit !== "s" || value < 60) return precise(value, unit);
  const [seconds, minutes] = [Math.round(value), Math.round(value / 60)];
  if (seconds >= 3600) return `${number(Math.floor(minutes / 60))} h ${minutes % 60} min`;
  return `${Math.floor(seconds / 60)} min${seconds % 60 ? ` ${seconds % 60} s` : ""}`;
}

/** A user's text in quotation marks, cut if it is long. */
export const quoted = (text) => `“${[...text].slice(0, 60).join("")}${[...text][60] ? "…" : ""}”`;

/** In the browser's time zone, which is named since the graph's may differ. It has the day unless that is today. */
export function moment(text) {
  const date = new Date(text);
  const day = date.toDateString() !== new Date().toDateString() && { day: "numeric", month: "short" };
  const clock = { hour: "2-digit", minute: "2-digit", hourCycle: "h23", timeZoneName: "short" };
  return date.toLocaleString(LOCALE, { ...day, ...clock });
}

/** By the clock of the graph's own time zone, in which the server gives both times. */
export function arrival({ departure, arrival: time }) {
  const [day, clock] = [time.slice(0, 10), time.slice(11, 16)];
  return departure.startsWith(day) ? `at ${clock}` : `on ${day} at ${clock}`;
}

export function duration(seconds) {
  const [factor, unit] = seconds < 1e-3 ? [1e6, "µs"] : seconds < 1 ? [1e3, "ms"] : [1, "s"];
  const value = seconds * factor;
  return `${value.toFixed(value < 10 ? 1 : 0)} ${unit}`;
}
