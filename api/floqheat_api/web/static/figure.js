// A view as Plotly's traces and layout: the job, the jobs and files laid over it, and the rulers.

import { counted } from "./dom.js";
import { measuredTraces, obstacle } from "./measured.js";
import { CATEGORIES, extent, ruler, verbatim } from "./rulers.js";
import { Painter, colourAxis, seriesName } from "./traces.js";
import { reading, slice, varies, words } from "./view.js";

const MOST_DECADES = 12;
const PART_NAMES = { abs: "magnitude", real: "real part", imag: "imaginary part" };

/** Why another job cannot be drawn in this view, if it cannot. */
function mismatch(data, other, { quantity, across, other: up, isMap }) {
  const theirs = other.quantities.get(quantity.path);
  if (!theirs) return `it has no ${words(quantity.path)}`;
  if (other.spec.units !== data.spec.units) return `it is in ${other.spec.units} units, and this job in ${data.spec.units} ones`;
  const fits = ({ name }) => theirs.axis(name) && (!isMap || varies(theirs.axis(name)));
  const lacking = [across, isMap && up].find((axis) => axis && !fits(axis));
  return lacking && `it does not run along ${words(lacking.name)}${isMap ? ". Cut the map along an axis that it has" : ""}`;
}

/** A whole axis, so that it stands still while the points come in. */
function span(axes, isLog) {
  const { low, lowestPositive, high } = extent(axes.flatMap(({ values }) => values));
  const margin = axes[0].isCount && !isLog ? 0.5 : 0;
  return isLog && !(high > lowestPositive) ? undefined : [isLog ? lowestPositive : low - margin, high + margin];
}

/** The range of the values that lie within `across`, with a margin. */
function height(traces, across, isLog) {
  const isWithin = (x) => !across || (x >= across[0] && x <= across[1]);
  const within = ({ x, y, error_y: bars }) => y.flatMap((value, index) => (isWithin(x[index]) ? [value, value + (bars?.array[index] ?? 0)] : []));
  const { low, lowestPositive, high } = extent(traces.flatMap(within));
  if (!isLog) return high > low && across ? [low - 0.05 * (high - low), high + 0.05 * (high - low)] : undefined;
  const bottom = Math.max(lowestPositive, high / 10 ** MOST_DECADES);
  const margin = across && high > bottom ? (high / bottom) ** 0.05 : 2;
  return high > 0 ? [bottom / margin, high * margin] : undefined;
}

/** Besides the figure, gives the `ranges` on the screen, the axes that are `held`, and `notes` on what is left out. */
export function figureOf(data, view, choices, { jobs, files }) {
  const { quantity, across, other, isMap } = view;
  const notes = [];
  const drawable = (items, reason) => items.filter((item) => {
    const why = reason(item);
    if (why) notes.push(`${item.name} is not drawn: ${why}.`);
    return !why;
  });
  const others = drawable(jobs, (job) => mismatch(data, job, view));
  const quantities = [data, ...others].map((each) => each.quantities.get(quantity.path));
  const cut = slice(quantity, view);
  const values = (isMap ? [quantity.series[view.seriesIndex]] : quantity.series).flatMap((series) => cut.rows(series).flat());
  const { low, high } = extent(values);
  const isWide = low > 0 && high > 100 * low && !["time", "phase"].includes(across?.name);
  const isLog = !quantity.words && (choices.value ? choices.value === "log" : isWide);

  const painter = new Painter(view);
  const prefix = (job) => `${job.name}${[data, ...others].some((each) => each !== job && each.name === job.name) ? ` #${job.id.slice(0, 4)}` : ""}: `;
  const paint = across ? "curves" : "bars";
  const measured = drawable(files, (file) => obstacle(file, view)).flatMap((file, position) => measuredTraces(file, position, view, isLog));
  const traces = [
    ...(isMap ? painter.map(data, isLog) : painter[paint](data, others.length ? prefix(data) : "")),
    ...others.flatMap((job) => painter[isMap ? "contours" : paint](job, prefix(job), isLog)),
    ...measured,
  ];
  const listed = new Set();
  for (const trace of traces.filter(({ type }) => type !== "heatmap")) {
    // The marks of a curve go with it.
    trace.visible = !choices.hidden.has(trace.name) ? !choices.hidden.has(trace.meta?.of) : "legendonly";
    trace.showlegend = trace.visible !== false && !listed.has(trace.name);
    if (trace.showlegend) listed.add(trace.name);
  }
  notes.push(...files.flatMap(({ name, warnings }) => warnings.map((text) => text.replace(/^data:/, () => `${name}:`))));
  const lost = isLog ? values.filter((value) => value <= 0).length : 0;
  if (lost) notes.push(`The log scale leaves out ${counted(lost, "value")} of zero or less.`);

  const whole = (axis, isLogAxis) => span(quantities.map((each) => each.axis(axis.name)), isLogAxis);
  const isLogUp = isMap && data.isLogGrid(other.name);
  const x = across && (choices.zoom.x ?? whole(across, view.isLogX));
  const isBeyond = (value) => Math.abs(2 * value - x[0] - x[1]) > 1.001 * (x[1] - x[0]);
  const beyond = x && !choices.zoom.x && measured.flatMap((trace) => trace.x).filter(isBeyond).length;
  if (beyond) notes.push(`The job's range of ${words(across.name)} leaves out ${counted(beyond, "measured point")}.`);
  const level = quantity.words ? [-0.5, quantity.words.length - 0.5] : !isMap && height(traces.filter(({ visible }) => visible === true), x, isLog);
  const y = choices.zoom.y ?? (isMap ? whole(other, isLogUp) : level);
  // A saved picture has no controls beside it, so its titles say what is shown and where it is cut.
  const detail = [isMap && quantity.series.length > 1 && seriesName(quantity.series[view.seriesIndex], quantity), quantity.isComplex && PART_NAMES[view.part]];
  const valueAxis = { ...quantity, name: quantity.path, detail };
  const fixed = [...quantity.axes.filter((axis) => !varies(axis)).map((axis) => ({ axis, value: axis.values[0] })), ...cut.held];
  const where = fixed.map(({ axis, value }, index) => `${index ? "" : "at "}${reading(axis, value)}`);
  const held = quantities.flatMap((each) => slice(each, view).held)
    .filter(({ axis }, index, all) => all.findIndex((each) => each.axis.name === axis.name) === index);
  const layout = {
    paper_bgcolor: "#0a0e13", plot_bgcolor: isMap ? "#151b23" : "#0a0e13",
    font: { color: "#a9b6c5", size: 12, family: getComputedStyle(document.body).fontFamily },
    margin: { t: 24, r: 20, b: 40, l: 60 },
    showlegend: true,
    bargap: 0.55,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", bgcolor: "transparent", maxheight: 0.25, font: { size: 11 } },
    xaxis: across ? { ...ruler({ ...across, detail: where }, view.isLogX, x), zeroline: false } : CATEGORIES,
    yaxis: isMap ? { ...ruler(other, isLogUp, y), zeroline: false } : ruler(valueAxis, isLog, y),
    coloraxis: isMap ? colourAxis(valueAxis, values, isLog) : undefined,
  };
  return { traces, layout, isLog, isLogUp, held, notes, ranges: { x, y } };
}
