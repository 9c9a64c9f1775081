// Numbers in words.

const LOCALE = "en-US";

export const number = (value) => value.toLocaleString(LOCALE, { maximumSignificantDigits: 16 });
export const roughly = (value) => value.toLocaleString(LOCALE, { maximumSignificantDigits: 3 });
export const counted = (count, one, many = `${one}s`) =>
  `${number(count)} ${count === 1 ? one : many}`;

export const distance = (value, unit) => (unit ? `${number(value)} ${unit}` : number(value));

export const metres = (value) =>
  value < 1000 ? `${roughly(value)} m` : `${roughly(value / 1000)} km`;

/** A long distance as people would say it, or null if its own unit already does. */
export function spoken(value, unit) {
  if (unit === "m" && value >= 1000) return metres(value);
  if (unit !== "s" || value < 60) return null;
  const [seconds, minutes] = [Math.round(value), Math.round(value / 60)];
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  return `${number(Math.floor(minutes / 60))} h ${minutes % 60} min`;
}

export function duration(seconds) {
  const [factor, unit] = seconds < 1e-3 ? [1e6, "µs"] : seconds < 1 ? [1e3, "ms"] : [1, "s"];
  const value = seconds * factor;
  return `${value.toFixed(value < 10 ? 1 : 0)} ${unit}`;
}
