// A measured file's points, laid over the heat current.

import { nearest } from "./dataset.js";
import { extent, verbatim } from "./rulers.js";
import { hover, shades, thinned } from "./traces.js";
import { reading } from "./view.js";

const SYMBOLS = ["circle", "square", "triangle-up", "x", "star"];
const MOST_DOTS = { curve: 5000, map: 1500 };
// Values of a held coordinate that are this close, as a share of its range, belong to one line of the measurement.
const SAME_LINE = 1e-3;

const bathOf = (current) => current.slice("heat_current.".length);

/** The file's currents that belong in this view, each with its sigma. A map is of one bath, and takes no other's. */
function currentsFor(currents, { quantity: { series }, isMap, seriesIndex }) {
  const all = Object.entries(currents);
  const isUnassigned = (bath) => !bath || (all.length === 1 && !series.some(({ label }) => label === bath));
  return all.filter(([current]) => !isMap || bathOf(current) === series[seriesIndex].label || isUnassigned(bathOf(current)));
}

/** Why the file cannot be drawn in this view, if it cannot. */
export function obstacle({ columns, coordinates, currents }, view) {
  const { quantity, across, other, isMap } = view;
  if (quantity.path !== "heat_current") return "it holds heat currents, and the plot shows something else";
  const lacking = [across, isMap && other].find((axis) => axis && !columns[axis.name]);
  if (lacking || !across) {
    return `it runs along ${coordinates.join(" and ") || "no axis"}, and the plot along ${lacking?.name ?? "none"}. Choose another view, or name its columns under Options`;
  }
  if (!currentsFor(currents, view).length) return `it has no current into ${quantity.series[view.seriesIndex].label}, which the map shows`;
  const scales = [...quantity.axes, ...Object.keys(currents).map((name) => ({ name, unit: quantity.unit }))];
  const foreign = scales.find(({ name, unit }) => columns[name]?.unit && columns[name].unit !== unit);
  return foreign && `its ${foreign.name} is in ${columns[foreign.name].unit}, and the job's ${foreign.unit ? `in ${foreign.unit}` : "has no unit"}. `
    + `To take the numbers as they are, set the unit under Options to ${foreign.name}: none`;
}

/** The rows on the measured line nearest to where the view is cut, and that line in words. */
function nearestLine({ columns }, view) {
  let rows = [...columns[view.across.name].values.keys()];
  const where = [];
  for (const axis of view.quantity.axes.filter((each) => each !== view.across && each !== view.other && columns[each.name])) {
    const { values } = columns[axis.name];
    const known = rows.map((row) => values[row]).filter((value) => value !== null);
    if (!known.length) continue;
    const line = known[nearest(known, view.at.get(axis.name))];
    const { low, high } = extent(known);
    rows = rows.filter((row) => values[row] !== null && Math.abs(values[row] - line) <= SAME_LINE * (high - low));
    where.push(reading(axis, line));
  }
  return { rows, where };
}

export function measuredTraces(file, position, view, isLog) {
  const { rows, where } = nearestLine(file, view);
  const { across, other, isMap, quantity } = view;
  return currentsFor(file.currents, view).map(([current, sigma], index) => {
    const needed = [current, across.name, ...(isMap ? [other.name] : [])];
    const whole = rows.filter((row) => needed.every((name) => file.columns[name].values[row] !== null));
    const drawn = thinned(whole, MOST_DOTS[isMap ? "map" : "curve"]);
    const column = (name) => drawn.map((row) => file.columns[name].values[row]);
    const part = drawn.length < whole.length && `${drawn.length} of ${whole.length} points`;
    const name = verbatim([file.name, bathOf(current) && `into ${bathOf(current)}`, ...where, part].filter(Boolean).join(", "));
    const marker = { symbol: SYMBOLS[(position + index) % SYMBOLS.length], size: drawn.length > 300 ? 3 : 5, color: "#eef3f8" };
    const trace = { type: "scatter", mode: "markers", name, x: column(across.name), marker };
    if (!isMap) {
      const bars = sigma ? { error_y: { array: column(sigma), color: "#8b99aa", thickness: 1, width: 0 } } : {};
      return { ...trace, ...bars, y: column(current), hovertemplate: hover(quantity.unit) };
    }
    Object.assign(marker, { size: drawn.length > 300 ? 6 : 8, color: shades(column(current), isLog), coloraxis: "coloraxis", line: { color: "#eef3f8", width: 0.5 } });
    return { ...trace, y: column(other.name), customdata: column(current), hovertemplate: hover(quantity.unit, "customdata") };
  });
}
