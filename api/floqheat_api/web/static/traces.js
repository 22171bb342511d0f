// What Plotly is to draw of a job: bars, curves or a map.

import { extent, scale, verbatim } from "./rulers.js";
import { reading, slice } from "./view.js";

const COLOURS = ["#ffb347", "#5cc8ff", "#5fd68b", "#f58ad0", "#c9b2ff", "#f2e863", "#ff7b72", "#8fd6cf", "#c49a6c", "#7f8cff"];
const DASHES = ["solid", "6px,4px", "2px,3px", "dashdot"];
const GLOW = [[0, "#0a0e13"], [0.2, "#3b0f70"], [0.4, "#8c2981"], [0.6, "#de4968"], [0.8, "#fe9f6d"], [1, "#fcfdbf"]];
const SIGNED = [[0, "#bfe9ff"], [0.25, "#2f8fd0"], [0.5, "#0a0e13"], [0.75, "#d9772b"], [1, "#ffe3b3"]];
const MARKS_ALONG = 120;
const PATCHES_ALONG = 32;
const MOST_DECADES = 6;

const colour = (index) => COLOURS[index % COLOURS.length];
/** About `most` of the items. A fixed stride would pick whole columns of a map, and an irrational one does not. */
export const thinned = (items, most) => items.filter((_, index) => (index * Math.SQRT2) % 1 < most / items.length);
export const hover = (unit, value = "y") => `%{x:.7~g}: %{${value}:.6~g} ${unit}`;

/** As much of the method and the bath or observable as tells one series from another. */
export function seriesName({ method, label }, { series, path }) {
  const isLabelled = label !== null && (path === "observables" || series.some((other) => other.label !== label));
  return isLabelled && series.every((other) => other.method === method) ? label : method + (isLabelled ? ` → ${label}` : "");
}

/** Of flagged points that crowd each other on a curve, the largest: their marks would hide it. Hovering tells of all. */
function uncrowded(indices, x, y) {
  const largest = new Map();
  for (const index of indices) {
    const cell = Math.floor((MARKS_ALONG * (x[index] - x[0])) / (x.at(-1) - x[0]));
    if (!(Math.abs(y[largest.get(cell)]) >= Math.abs(y[index]))) largest.set(cell, index);
  }
  return [...largest.values()];
}

/** Traces of one `name` share an entry in the legend. */
function marks(name, x, y, text, marker) {
  return { type: "scatter", mode: "markers", name, legendgroup: name, legendrank: 2000, x, y, text, marker, hovertemplate: "%{text}<extra></extra>" };
}

const flagMarks = (x, y, text, color) => marks("flagged", x, y, text, { symbol: "circle-open", size: 6, color, opacity: 0.8, line: { width: 1 } });

/** Draws the layers of one view, each in colours of its own. A layer is a job's `data`, with a `prefix` for its names. */
export class Painter {
  #colours = 0;

  constructor(view) {
    this.view = view;
  }

  #layer(data) {
    const quantity = data.quantities.get(this.view.quantity.path);
    const cut = slice(quantity, this.view);
    const where = cut.held.map(({ axis, value }) => reading(axis, value));
    const flagsOf = (method) => {
      const points = data.flagged(method);
      return (place) => {
        const point = Math.floor(place / quantity.perPoint);
        return points.has(point) ? data.flagsAt(method, point).join(", ") : "";
      };
    };
    return { quantity, cut, where, flagsOf, methods: [...new Set(quantity.series.map(({ method }) => method))] };
  }

  bars(data, prefix) {
    const { quantity, cut, where, methods } = this.#layer(data);
    return methods.map((method) => {
      const own = quantity.series.filter((each) => each.method === method);
      return {
        type: "bar", name: verbatim(prefix + [method, ...where].join(", ")), marker: { color: colour(this.#colours++) },
        x: own.map(({ label }) => verbatim(label ?? " ")), y: own.map((each) => cut.rows(each)[0][0]),
        texttemplate: quantity.words ? "" : `%{y:.6~g} ${quantity.unit}`,
      };
    });
  }

  /** One curve a series, or one for each member of the view's family. */
  curves(data, prefix) {
    const { quantity, cut, where, flagsOf, methods } = this.#layer(data);
    const { x } = cut;
    const labels = [...new Set(quantity.series.map(({ label }) => label))];
    const groups = labels.length * cut.members.length;
    const first = this.#colours;
    this.#colours += groups > 1 ? groups : methods.length;
    return quantity.series.flatMap((series) => {
      const method = methods.indexOf(series.method);
      const flags = flagsOf(series.method);
      return cut.rows(series).flatMap((y, member) => {
        const color = colour(first + (groups > 1 ? labels.indexOf(series.label) * cut.members.length + member : method));
        const text = cut.places[member].map(flags);
        const isAlone = cut.other && quantity.series.length === 1;
        const name = [!isAlone && seriesName(series, quantity), cut.other && reading(cut.other, cut.members[member]), ...(prefix ? where : [])];
        // While a grid fills, its gaps are points to come; the dots show those that are in.
        const isSparse = x.length <= 25 || (y.some(Number.isNaN) && x.length <= 5000);
        const isDiscrete = quantity.words || quantity.path === "coupling_error";
        const line = {
          type: "scatter", mode: isDiscrete ? "markers" : isSparse ? "lines+markers" : "lines", x, y, text,
          name: verbatim(prefix + name.filter(Boolean).join(", ")),
          hovertemplate: quantity.words ? undefined : `${hover(quantity.unit)}<br>%{text}`,
          line: { color, dash: DASHES[method % DASHES.length], width: method ? 1.2 : prefix ? 1.6 : 2.2 },
          marker: { size: x.length <= 25 || isDiscrete ? 6 : 2.5, color },
        };
        const marked = uncrowded([...text.keys()].filter((index) => text[index]), x, y);
        const of = (values) => marked.map((index) => values[index]);
        const companions = [marked.length && flagMarks(of(x), of(y), of(text), color), this.#checked(data, quantity, series, cut.places[member], line)];
        return [line, ...companions.filter(Boolean).map((trace) => ({ ...trace, meta: { of: line.name } }))];
      });
    });
  }

  /** The points of a heat current that the coupling check looked at, with the next order's change as their bars. */
  #checked(data, quantity, { method, label }, places, line) {
    const changes = quantity.path === "heat_current"
      && data.quantities.get("coupling_error")?.series.find((each) => each.method === method && each.label === label)?.values;
    const checked = changes ? thinned([...places.keys()].filter((index) => Number.isFinite(changes[places[index]])), MARKS_ALONG) : [];
    const array = checked.map((index) => changes[places[index]]);
    const text = array.map((change) => `the next order changes this by ${change.toPrecision(2)} ${quantity.unit}`);
    const { color } = line.line;
    return checked.length > 0 && {
      ...marks("checked", checked.map((index) => line.x[index]), checked.map((index) => line.y[index]), text, { symbol: "diamond", size: 6, color }),
      error_y: { array, color, thickness: 1, width: 0 },
    };
  }

  /** The map's colours are on the layout's `coloraxis`, which measured points share. */
  map(data, isLog) {
    const { quantity, cut, flagsOf } = this.#layer(data);
    const series = quantity.series[this.view.seriesIndex];
    const values = cut.rows(series);
    const flags = flagsOf(series.method);
    const points = data.flagged(series.method);
    // One mark for each patch of the map, so that a flagged region stays readable and a lone point is still marked.
    const patches = new Map();
    const patch = (index, { length }) => Math.floor((index * PATCHES_ALONG) / length);
    cut.places.forEach((row, j) => row.forEach((place, i) => {
      if (points.has(Math.floor(place / quantity.perPoint))) patches.set(patch(j, cut.places) * PATCHES_ALONG + patch(i, row), [i, j, place]);
    }));
    const cells = [...patches.values()];
    const map = {
      type: "heatmap", x: cut.x, y: cut.members, z: values.map((row) => shades(row, isLog)), coloraxis: "coloraxis", hoverongaps: false,
      customdata: quantity.words ? values.map((row) => row.map((code) => quantity.words[code])) : values,
      hovertemplate: `%{x:.7~g}, %{y:.7~g}<br>%{customdata${quantity.words ? "" : ":.6~g"}} ${quantity.unit}<br>click to cut<extra></extra>`,
    };
    const flagged = flagMarks(cells.map(([i]) => cut.x[i]), cells.map(([, j]) => cut.members[j]), cells.map(([, , place]) => flags(place)), "#8b99aa");
    return cells.length ? [map, flagged] : [map];
  }

  /** Another job's map, as lines over this one's. */
  contours(data, prefix, isLog) {
    const { quantity, cut, where } = this.#layer(data);
    const shown = this.view.quantity.series[this.view.seriesIndex];
    const alike = quantity.series.filter(({ label }) => label === shown.label);
    const series = alike.find(({ method }) => method === shown.method) ?? alike[0] ?? quantity.series[0];
    return [{
      type: "contour", x: cut.x, y: cut.members, z: cut.rows(series).map((row) => shades(row, isLog)), showscale: false, hoverinfo: "skip",
      name: verbatim(prefix + [seriesName(series, quantity), ...where].join(", ")), showlegend: true,
      ncontours: 7, contours: { coloring: "none" }, line: { color: colour(++this.#colours), width: 1 },
    }];
  }
}

export const shades = (values, isLog) => (isLog ? values.map((value) => (value > 0 ? Math.log10(value) : NaN)) : values);

export function colourAxis(axis, values, isLog) {
  const { low, lowestPositive, high } = extent(values);
  const range = isLog && high > 0 && [Math.max(lowestPositive, high / 10 ** MOST_DECADES), high];
  const ticks = scale(axis, isLog, range, Math.log10);
  const colorbar = { ...ticks, thickness: 14, outlinewidth: 0, title: { ...ticks.title, side: "right" } };
  if (axis.words) {
    const { length } = axis.words;
    const colorscale = axis.words.flatMap((_, index) => [[index / length, colour(index)], [(index + 1) / length, colour(index)]]);
    return { colorbar, colorscale, cmin: -0.5, cmax: length - 0.5 };
  }
  if (range) return { colorbar, colorscale: GLOW, cmin: Math.log10(range[0]), cmax: Math.log10(range[1]) };
  return low < -1e-3 * Math.abs(high) ? { colorbar, colorscale: SIGNED, cmid: 0 } : { colorbar, colorscale: GLOW };
}
