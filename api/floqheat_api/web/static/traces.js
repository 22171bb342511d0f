// What Plotly is to draw of a dataset: bars, curves or a map.

const COLOURS = ["#ffb347", "#5cc8ff", "#5fd68b", "#f58ad0", "#c9b2ff", "#f2e863", "#ff7b72", "#b5c2d0"];
const DASHES = ["solid", "6px,4px", "2px,3px", "dashdot"];
const GLOW = [[0, "#0a0e13"], [0.2, "#3b0f70"], [0.4, "#8c2981"], [0.6, "#de4968"], [0.8, "#fe9f6d"], [1, "#fcfdbf"]];
const SIGNED = [[0, "#bfe9ff"], [0.25, "#2f8fd0"], [0.5, "#0a0e13"], [0.75, "#d9772b"], [1, "#ffe3b3"]];
const BASE_UNITS = { GHz: ["Hz", 1e9], mK: ["K", 1e-3], ns: ["s", 1e-9] };
const MARKS_ALONG = 120;
const MOST_MARKS = 1500;
const MOST_DECADES = 6;

/** Plotly reads a few tags in every label, links among them. */
export const verbatim = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const words = (name) => name.replace(/^system\./, "").replace(/^baths\./, "").replace(/[._]/g, " ").replace(/^cop$/, "COP");

/** A unit with no prefix, and the factor to it, so that Plotly can choose the prefix. */
const base = (unit) => BASE_UNITS[unit] ?? [unit, 1];

export function ticks(unit) {
  const [name] = base(unit);
  return name ? { ticksuffix: name, exponentformat: "SI extended", minexponent: 0 } : { exponentformat: "power" };
}

export function extent(series) {
  let [low, lowestPositive, high] = [Infinity, Infinity, -Infinity];
  for (const { values } of series) {
    for (const value of values) {
      if (value < low) low = value;
      if (value > high) high = value;
      if (value > 0 && value < lowestPositive) lowestPositive = value;
    }
  }
  return { low, lowestPositive, high };
}

export const seriesName = ({ method, bath }, data) =>
  bath !== null && data.spec.baths.length > 1 ? `${method} → ${bath}` : method;

const inBase = (axis, values) => values.map((value) => value * base(axis.unit)[1]);
const thinned = (items) => items.filter((_, index) => index % Math.ceil(items.length / MOST_MARKS) === 0);

/** Of flagged points that crowd each other on a curve, the largest: their marks would hide it. Hovering tells of all. */
function uncrowded(indices, x, y) {
  const largest = new Map();
  for (const index of indices) {
    const cell = Math.floor((MARKS_ALONG * (x[index] - x[0])) / (x.at(-1) - x[0]));
    if (!(Math.abs(y[largest.get(cell)]) >= Math.abs(y[index]))) largest.set(cell, index);
  }
  return [...largest.values()];
}

/** The whole axis, so that it stands still while the points come in. */
export function span(data, axis, isLog) {
  const values = inBase(axis, data.walk(axis).values).filter((value) => !isLog || value > 0);
  return [values[0], values.at(-1)].map((value) => (isLog ? Math.log10(value) : value));
}

function marks(x, y, text, colour, showlegend) {
  const marker = { symbol: "circle-open", size: 6, color: colour, opacity: 0.8, line: { width: 1 } };
  const hovertemplate = "%{text}<extra></extra>";
  return { type: "scatter", mode: "markers", name: "flagged", legendgroup: "flagged", legendrank: 2000, showlegend, x, y, text, marker, hovertemplate };
}

export function bars(data, series, start) {
  return [...new Set(series.map(({ method }) => method))].map((method, index) => {
    const own = series.filter((each) => each.method === method);
    const x = own.map(({ bath }) => verbatim(bath ?? ""));
    return { type: "bar", name: method, x, y: own.map(({ values }) => values[start]), marker: { color: COLOURS[index % COLOURS.length] } };
  });
}

/** One curve a series along `axis`, or with `family` one for each of that axis's values too. */
export function curves(data, series, start, axis, family) {
  const along = data.walk(axis);
  const x = inBase(axis, along.values);
  const members = family ? data.walk(family) : { values: [null], offsets: [0] };
  const methods = [...data.flags.keys()];
  const groups = [...new Set(series.map(({ bath }) => bath))];
  const lines = [];
  const flagged = [];
  for (const each of series) {
    const points = data.flagged(each.method);
    const method = methods.indexOf(each.method);
    members.offsets.forEach((offset, member) => {
      const group = groups.indexOf(each.bath) * members.offsets.length + member;
      const colour = COLOURS[(groups.length * members.offsets.length > 1 ? group : method) % COLOURS.length];
      const places = along.offsets.map((step) => start + offset + step);
      const y = places.map((place) => each.values[place]);
      const text = places.map((place) => (points.has(Math.floor(place / data.times)) ? data.flagsAt(each.method, place).join(", ") : ""));
      const label = family ? `, ${words(family.name)} ${Number(members.values[member].toPrecision(6))} ${family.unit}` : "";
      // While a grid fills, its gaps are points to come; the dots show those that are in.
      const isSparse = x.length <= 25 || y.some(Number.isNaN);
      lines.push({
        type: "scatter", mode: isSparse && x.length <= 5000 ? "lines+markers" : "lines", x, y, text,
        name: verbatim(seriesName(each, data) + label),
        line: { color: colour, dash: DASHES[method % DASHES.length], width: method ? 1 : 2.2 },
        marker: { size: x.length <= 25 ? 6 : 2.5 },
      });
      const marked = uncrowded([...text.keys()].filter((index) => text[index]), x, y);
      const of = (values) => marked.map((index) => values[index]);
      if (marked.length) flagged.push(marks(of(x), of(y), of(text), colour, !flagged.length));
    });
  }
  return [...lines, ...flagged];
}

export function map(data, series, start, across, up, isLog) {
  const [columns, rows] = [data.walk(across), data.walk(up)];
  const [x, y] = [inBase(across, columns.values), inBase(up, rows.values)];
  const values = rows.offsets.map((row) => columns.offsets.map((column) => series.values[start + row + column]));
  const { low, lowestPositive, high } = extent([series]);
  const colorbar = { ...ticks(series.unit), thickness: 14, outlinewidth: 0, title: { text: words(series.quantity), side: "right" } };
  const trace = {
    type: "heatmap", x, y, z: values, customdata: values, colorscale: GLOW, colorbar, hoverongaps: false,
    hovertemplate: `%{x}, %{y}<br>%{customdata:.5e} ${series.unit}<extra></extra>`,
  };
  if (isLog && high > 0) {
    trace.z = values.map((row) => row.map((value) => (value > 0 ? Math.log10(value) : NaN)));
    trace.zmax = Math.log10(high);
    trace.zmin = Math.max(Math.log10(lowestPositive), trace.zmax - MOST_DECADES);
    const steps = trace.zmax - trace.zmin > 2 ? [1] : [1, 2, 5];
    const decades = Array.from({ length: MOST_DECADES + 2 }, (_, index) => Math.floor(trace.zmin) + index);
    const levels = decades.flatMap((decade) => steps.map((step) => [step, decade]));
    colorbar.tickvals = levels.map(([step, decade]) => decade + Math.log10(step));
    colorbar.ticktext = levels.map(([step, decade]) => prefixed(step, decade, series.unit));
  } else if (low < -1e-3 * Math.abs(high)) {
    Object.assign(trace, { colorscale: SIGNED, zmid: 0 });
  }
  const points = data.flagged(series.method);
  const cells = !points.size ? [] : rows.offsets.flatMap((row, j) =>
    columns.offsets.flatMap((column, i) => (points.has(Math.floor((start + row + column) / data.times)) ? [[i, j, start + row + column]] : [])));
  const marked = thinned(cells);
  const text = marked.map(([, , place]) => data.flagsAt(series.method, place).join(", "));
  return [trace, ...(marked.length ? [marks(marked.map(([i]) => x[i]), marked.map(([, j]) => y[j]), text, "#8b99aa", true)] : [])];
}

function prefixed(step, decade, unit) {
  const prefix = "qryzafpnµm kMGT"[Math.floor(decade / 3) + 10];
  if (!unit || !prefix) return `${step > 1 ? `${step}×` : ""}10<sup>${String(decade).replace("-", "−")}</sup> ${unit}`;
  return `${step * 10 ** (decade - 3 * Math.floor(decade / 3))} ${prefix.trim()}${unit}`;
}
