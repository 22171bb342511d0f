// Which part of a result is on the screen: one quantity along one or two axes, with its other axes held.

import { nearest } from "./dataset.js";
import { rounded } from "./dom.js";

// With this many values or fewer, an axis gives a family of curves rather than a map.
const MOST_CURVES = 6;
const MOST_CURVES_ON_REQUEST = 24;

const NAMES = {
  cop: "COP",
  carnot_cop: "Carnot COP",
  carnot_efficiency: "Carnot efficiency",
  error: "numerical error",
  coupling_error: "change at next order",
  "cycle/heat_current": "cycle: heat current",
  "cycle/state": "cycle: state",
  phase: "time in the cycle",
};

export const PARTS = { abs: Math.hypot, real: (real) => real, imag: (_, imag) => imag };

export function words(path) {
  const name = path.replace(/^(thermodynamics\/|system\.elements\.|system\.|baths\.|variables\.)/, "");
  return (/^(system|baths|variables)\./.test(path) ? null : NAMES[name]) ?? name.replace("contributions/", "heat from ").replace(/[._]/g, " ");
}

export const titled = (name, unit) => (unit ? `${words(name)} (${unit})` : words(name));
export const reading = ({ name, unit }, value) => `${words(name)} ${rounded(value)} ${unit}`.trim();
export const varies = ({ values }) => values.length > 1;

/** The ways to lay a quantity out. Each has the axis `across`, and perhaps an `other` that makes a map or a family. */
function layouts({ axes }) {
  const varying = axes.filter(varies);
  const layout = (label, across, other, isMap = false) => ({ label, across, other, isMap, key: [across?.name, other?.name, isMap].join() });
  // A map has its sweep across and the frequency up, as in spectroscopy; time always runs across.
  const pairs = varying.flatMap((a, index) => varying.slice(index + 1).map((b) => (b.name === "time" || b.name === "phase" ? [b, a] : [a, b])));
  const families = varying.flatMap((a) => varying.filter((b) => b !== a && !a.isCount && (b.isCount || b.values.length <= MOST_CURVES_ON_REQUEST)).map((b) => [a, b]));
  return varying.length ? [
    ...pairs.map(([a, b]) => layout(`map of ${words(a.name)} and ${words(b.name)}`, a, b, true)),
    ...varying.map((a) => layout(`${varying.length > 1 ? "cut " : ""}along ${words(a.name)}`, a)),
    ...families.map(([a, b]) => layout(`along ${words(a.name)}, for each ${words(b.name)}`, a, b)),
  ] : [layout("one point")];
}

function usualLayout(quantity, all) {
  const find = (across, other, isMap = false) => all.find((each) => each.across === across && each.other === other && each.isMap === isMap);
  const [longest, second] = quantity.axes.filter((axis) => varies(axis) && !axis.isOwn).reverse().sort((a, b) => b.values.length - a.values.length);
  const clock = [quantity.axis("phase"), quantity.axis("time")].find((axis) => axis && varies(axis));
  const counter = quantity.axis("level") ?? quantity.axis("harmonic");
  if (quantity.axes.some(({ isOwn }) => isOwn)) {
    const across = clock ?? longest ?? counter;
    return find(across, counter) ?? find(across) ?? all[0];
  }
  if (second?.values.length > MOST_CURVES) return find(longest, second, true) ?? find(second, longest, true);
  return (clock === second ? find(second, longest) : find(longest, second)) ?? find(clock ?? longest) ?? all[0];
}

/** `choices` holds what the user has picked. The rest is chosen to suit the data, and the measured `files`. */
export function viewOf(data, choices, files = []) {
  const quantity = data.filled.find(({ path }) => path === choices.quantity) ?? data.usual;
  const all = layouts(quantity);
  const layout = all.find(({ key }) => key === choices.layout) ?? usualLayout(quantity, all);
  const part = choices.part ?? (quantity.path === "harmonics" ? "abs" : "real");
  // An axis of one value is held too, so that another job is cut at that value.
  const own = quantity.axes.filter((axis) => !varies(axis)).map(({ name, values }) => [name, values[0]]);
  const measured = quantity.series.findIndex(({ label }) => files.some(({ currents }) => `heat_current.${label}` in currents));
  const seriesIndex = Math.min(choices.series ?? Math.max(measured, 0), quantity.series.length - 1);
  const view = { ...layout, layouts: all, quantity, part, at: new Map([...own, ...choices.at]), seriesIndex };
  for (const { axis, value } of slice(quantity, view).held) if (!view.at.has(axis.name)) view.at.set(axis.name, value);
  return { ...view, isLogX: choices.x ? choices.x === "log" : Boolean(layout.across) && data.isLogGrid(layout.across.name) };
}

/** Where the view's numbers are in `quantity`, which may be that of another job. */
export function slice(quantity, view) {
  const [across, other] = [view.across, view.other].map((axis) => quantity.axis(axis?.name));
  const held = quantity.axes.filter((axis) => varies(axis) && axis !== across && axis !== other).map((axis) => {
    const usual = axis.isCount ? 0 : axis.values.length >> 1;
    const index = view.at.has(axis.name) ? nearest(axis.values, view.at.get(axis.name)) : usual;
    return { axis, index, value: axis.values[index] };
  });
  const start = held.reduce((offset, { axis, index }) => offset + index * quantity.stride(axis), 0);
  const [along, members] = [quantity.walk(across), quantity.walk(other)];
  const places = members.offsets.map((offset) => along.offsets.map((step) => start + offset + step));
  const read = ({ values, imag }, place) => (imag ? PARTS[view.part](values[place], imag[place]) : values[place]);
  return { other, held, x: along.values, members: members.values, places, rows: (series) => places.map((row) => row.map((place) => read(series, place))) };
}
