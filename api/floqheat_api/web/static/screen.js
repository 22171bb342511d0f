// The plot and the controls under it: what is shown, and on which scales.

import { byId, element, select, selector } from "./dom.js";
import { bars, curves, extent, map, seriesName, span, ticks, verbatim, words } from "./traces.js";

// With this many values or fewer, an axis gives a family of curves rather than a map.
const MOST_CURVES = 6;
const RULER = { gridcolor: "#1a222c", linecolor: "#3a4656", zerolinecolor: "#4a5869", mirror: true, ticks: "inside", ticklabelstandoff: 4, tickcolor: "#3a4656", automargin: true };
const CONFIG = { displaylogo: false, responsive: true, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]] };

export class Screen {
  #data;
  #choices = {};
  #controlsShown = "";
  #timer = null;
  #drawingMs = 0;

  constructor() {
    new ResizeObserver(() => byId("plot").data && Plotly.Plots.resize(byId("plot"))).observe(byId("screen"));
  }

  /** `key` names the job. Another job starts with fresh scales and zoom. */
  show(data, key) {
    if (key !== this.key) this.#choices = { held: new Map() };
    Object.assign(this, { key });
    this.#data = data;
    this.#draw();
  }

  clear() {
    this.#data = null;
    Plotly.purge(byId("plot"));
    byId("view-controls").replaceChildren();
    this.#controlsShown = "";
  }

  /** Redraws soon. A large map is redrawn seldom, so that the page keeps answering. */
  refresh() {
    this.#timer ??= setTimeout(() => {
      this.#timer = null;
      this.#draw();
    }, Math.max(100, 4 * this.#drawingMs));
  }

  #view() {
    const data = this.#data;
    const choices = this.#choices;
    const varying = data.axes.filter(({ values }) => values.length > 1);
    const longest = varying.toSorted((a, b) => a.values.length - b.values.length).slice(-2);
    const axes = varying.filter((axis) => longest.includes(axis));
    const isMap = axes.length === 2 && longest[0].values.length > MOST_CURVES;
    // A map has its sweep across and the frequency up, as in spectroscopy; time always runs across.
    const across = axes.find(({ name }) => name === "time") ?? (isMap ? axes[0] : longest.at(-1));
    const held = varying.filter((axis) => !axes.includes(axis))
      .map((axis) => ({ axis, index: choices.held.get(axis.name) ?? axis.values.length >> 1 }));
    const quantity = data.quantities.includes(choices.quantity) ? choices.quantity : "heat_current";
    const series = data.series.filter((each) => each.quantity === quantity);
    const shown = isMap ? [series[choices.series] ?? series[0]] : series;
    const { low, high } = extent(shown);
    const isLog = (choices.value ?? (low > 0 && high > 100 * low && across?.name !== "time" ? "log" : "lin")) === "log";
    const other = axes.find((axis) => axis !== across);
    const xScale = choices.x ?? (across && this.#isLogGrid(across) ? "log" : "lin");
    return { across, other, isMap, held, quantity, series, shown, isLog, xScale };
  }

  #isLogGrid({ name }) {
    const { drive, transient, sweep } = this.#data.spec;
    const grids = { "drive.frequency": drive?.frequency, time: transient?.times };
    const grid = grids[name] ?? sweep.find(({ parameter }) => parameter === name)?.values;
    return grid?.scale === "log" && grid.start > 0;
  }

  #draw() {
    if (!this.#data) return;
    const began = performance.now();
    const data = this.#data;
    const view = this.#view();
    const { across, other, isMap, shown, isLog } = view;
    const start = view.held.reduce((offset, { axis, index }) => offset + index * data.stride(axis), 0);
    const ruler = (name, unit, log) => ({ ...RULER, ...ticks(unit), type: log ? "log" : "linear", title: { text: verbatim(words(name)), standoff: 10 } });
    const along = (axis, log) => ({ ...ruler(axis.name, axis.unit, log), range: span(data, axis, log), zeroline: false });
    const layout = {
      uirevision: [this.key, view.quantity, isLog, view.xScale].join(),
      paper_bgcolor: "#0a0e13", plot_bgcolor: isMap ? "#151b23" : "#0a0e13",
      font: { color: "#a9b6c5", size: 12, family: getComputedStyle(document.body).fontFamily },
      margin: { t: 36, r: 24, b: 48, l: 70 },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", bgcolor: "transparent" },
      modebar: { bgcolor: "transparent", color: "#5d6b7c", activecolor: "#ffb347" },
      xaxis: across ? along(across, view.xScale === "log") : { ...RULER, type: "category" },
      yaxis: isMap ? along(other, this.#isLogGrid(other)) : ruler(view.quantity, shown[0].unit, isLog),
    };
    let traces;
    if (isMap) traces = map(data, shown[0], start, across, other, isLog);
    else traces = across ? curves(data, shown, start, across, other) : bars(data, shown, start);
    byId("idle").hidden = true;
    Plotly.react(byId("plot"), traces, layout, CONFIG);
    this.#drawControls(view);
    this.#drawingMs = performance.now() - began;
  }

  #drawControls({ across, isMap, held, quantity, series, isLog, xScale }) {
    const data = this.#data;
    // Rebuilt only when they change, or a redraw would close an open menu.
    const state = JSON.stringify([this.key, data.quantities, quantity, isLog, xScale]);
    if (state === this.#controlsShown) return;
    this.#controlsShown = state;
    const choose = (key) => (value) => {
      this.#choices[key] = value;
      if (key === "quantity") delete this.#choices.value;
      this.#draw();
    };
    const scale = (label, key, chosen) =>
      element("div", {}, element("span", { className: "caption" }, label), selector(`${label} scale`, ["lin", "log"], chosen, choose(key)));
    byId("view-controls").replaceChildren(...[
      select(data.quantities.map((name) => [name, words(name)]), quantity, choose("quantity"), { "aria-label": "Quantity" }),
      isMap && series.length > 1 && select(series.map((each, index) => [index, seriesName(each, data)]), this.#choices.series ?? 0, choose("series"), { "aria-label": "Method and bath" }),
      across && scale("x", "x", xScale),
      scale(isMap ? "colour" : "y", "value", isLog ? "log" : "lin"),
      ...held.map((each) => this.#slider(each)),
    ].filter(Boolean));
  }

  #slider({ axis, index }) {
    const reading = (position) => `${Number(axis.values[position].toPrecision(5))} ${axis.unit}`;
    const output = element("output", {}, reading(index));
    const oninput = ({ target }) => {
      this.#choices.held.set(axis.name, Number(target.value));
      output.textContent = reading(target.value);
      this.refresh();
    };
    const slider = element("input", { type: "range", min: 0, max: axis.values.length - 1, value: index, oninput });
    return element("label", {}, element("span", { className: "caption" }, words(axis.name)), slider, output);
  }
}
