// Numbers and spans of time as short text.

import { now } from "./api.js";

const GLUE = "\u00a0"; // A space at which no line breaks.
const formats = new Map();

export function number(value, digits = 0) {
  if (!formats.has(digits)) {
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
    formats.set(digits, new Intl.NumberFormat("en", options));
  }
  return formats.get(digits).format(value).replace("-", "−");
}

export const counted = (count, noun, plural = `${noun}s`) => `${number(count)} ${count === 1 ? noun : plural}`;
export const percent = (fraction, digits = 0) => `${number(100 * fraction, digits)}%`;
export const money = (value) => number(value, Math.abs(value) < 10_000 ? 2 : 0);
export const price = (value) => number(value, Math.abs(value) < 10 ? 3 : 1);
export const power = (kw) => number(kw, Math.abs(kw) < 10 ? 2 : Math.abs(kw) < 100 ? 1 : 0);
export const powerOrDash = (kw) => (kw == null ? "–" : power(kw));

export function duration(seconds) {
  if (seconds < 0.9995) return `${number(1000 * seconds)}${GLUE}ms`;
  return seconds < 10 ? `${number(seconds, 1)}${GLUE}s` : span(seconds);
}

export function ago(time) {
  if (!time) return "never";
  const seconds = (now() - Date.parse(time)) / 1000;
  return seconds < 2 ? "just now" : `${span(seconds)} ago`;
}

function span(seconds) {
  if (seconds < 90) return `${number(seconds)}${GLUE}s`;
  if (seconds < 90 * 60) return `${number(seconds / 60)}${GLUE}min`;
  if (seconds < 48 * 3600) return `${number(seconds / 3600)}${GLUE}h`;
  return `${number(seconds / 86_400)}${GLUE}days`;
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
