// The plot's axes and colour bars: their ranges, ticks and titles.

import { rounded } from "./dom.js";
import { titled } from "./view.js";

const STYLE = { gridcolor: "#1a222c", linecolor: "#3a4656", zerolinecolor: "#4a5869", mirror: true, ticks: "inside", ticklabelstandoff: 4, tickcolor: "#3a4656", automargin: true };
// Powers are so small in the SI that each tick takes a prefix. Other units stand in the title.
const isPrefixed = (unit) => unit.startsWith("W");
const PREFIXES = "qryzafpnµm kMGT";

/** Plotly reads a few tags in every label, links among them. */
export const verbatim = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export function extent(values) {
  let [low, lowestPositive, high] = [Infinity, Infinity, -Infinity];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
    if (value > 0 && value < lowestPositive) lowestPositive = value;
  }
  return { low, lowestPositive, high };
}

function label(value, unit) {
  const [digits, decade] = rounded(value).toExponential().split("e").map(Number);
  const thousands = Math.floor(decade / 3);
  const prefix = isPrefixed(unit) && PREFIXES[thousands + 10];
  if (prefix) return `${rounded(digits * 10 ** (decade - 3 * thousands))} ${prefix.trim()}${unit}`;
  const number = Math.abs(decade) < 3 ? rounded(value) : `${digits === 1 ? "" : `${digits}×`}10<sup>${String(decade).replace("-", "−")}</sup>`;
  return `${number} ${isPrefixed(unit) ? unit : ""}`.trim();
}

/** From four to a dozen round values between two above zero, however near or far apart those are. */
function logTicks(low, high) {
  const first = Math.floor(Math.log10(low));
  const decades = Array.from({ length: Math.ceil(Math.log10(high)) - first + 1 }, (_, index) => first + index);
  const within = (values) => values.filter((value) => value >= low && value <= high);
  for (const digits of [[1], [1, 3], [1, 2, 5], [1, 2, 3, 5, 7], [1, 1.2, 1.5, 2, 3, 4, 5, 6, 8]]) {
    const values = within(decades.flatMap((decade) => digits.map((digit) => Number(`${digit}e${decade}`))));
    if (values.length >= 5) return values.filter((_, index) => index % Math.ceil(values.length / 12) === 0);
  }
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = power * [5, 2, 1].find((digit) => digit === 1 || digit * power <= (high - low) / 4);
  return within(Array.from({ length: 12 }, (_, index) => (Math.ceil(low / step) + index) * step));
}

/** The ticks of a scale for `name`. A log scale needs its `range`, and `place` puts a value on it. */
export function scale({ name, unit, words, linked = [], detail = [] }, isLog, range, place = (value) => value) {
  const companions = linked.map((each) => `with ${titled(each.name)}`);
  const title = { text: verbatim([titled(name, isPrefixed(unit) ? "" : unit), ...companions, ...detail].filter(Boolean).join(", ")), font: { size: 12 } };
  if (words) return { title, tickmode: "array", tickvals: [...words.keys()], ticktext: words };
  if (isLog && range) {
    const values = logTicks(Math.min(...range), Math.max(...range));
    return { title, tickmode: "array", tickvals: values.map(place), ticktext: values.map((value) => label(value, unit)) };
  }
  return { title, ...(isPrefixed(unit) ? { ticksuffix: unit, exponentformat: "SI extended", minexponent: 0 } : { exponentformat: "power" }) };
}

export function ruler(axis, isLog, range) {
  const ticks = scale(axis, isLog, range);
  const whole = axis.isCount && !isLog && axis.values.length < 12 ? { dtick: 1 } : {};
  const ends = range ? { range: isLog ? range.map(Math.log10) : [...range], autorange: false } : {};
  return { ...STYLE, ...ticks, ...whole, ...ends, title: { ...ticks.title, standoff: 6 }, type: isLog ? "log" : "linear" };
}

export const CATEGORIES = { ...STYLE, type: "category" };
