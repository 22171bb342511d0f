// The plot, and what the mouse and the keys do to it: zoom, cuts, and hiding curves.

import { byId, element } from "./dom.js";
import { figureOf } from "./figure.js";
import { finerSpec } from "./finer.js";
import { slice, viewOf } from "./view.js";
import { ViewControls } from "./viewcontrols.js";

const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false, showAxisRangeEntryBoxes: false };
// Plotly's own wait for a second click, and a little more.
const DOUBLE_CLICK_MS = 350;
const size = () => ({ width: byId("plot").clientWidth, height: byId("plot").clientHeight });
const freshChoices = () => ({ at: new Map(), zoom: {}, hidden: new Set() });

export class Screen {
  #data;
  #view;
  #figure;
  #choices = freshChoices();
  #controls = new ViewControls(this);
  #timer = null;
  #cutting;
  #drawingMs = 0;
  #finerJob;

  /** `layers` has the `jobs` and `files` to lay over the shown job. `submit` takes a spec, and gives its job's id. */
  constructor(layers, { submit, onRefusal }) {
    Object.assign(this, { layers, submit, onRefusal });
    const isDrawnToSize = () => Object.entries(size()).every(([side, length]) => this.#figure?.layout[side] === length);
    new ResizeObserver(() => isDrawnToSize() || this.refresh(0)).observe(byId("screen"));
  }

  get across() {
    return this.#view?.across?.name;
  }

  show(data) {
    this.#data = data;
    this.draw();
  }

  /** Another job starts with fresh scales and zoom, unless it is this one made finer. */
  clearFor(id) {
    const isFiner = id === this.#finerJob;
    this.#data = this.#view = null;
    this.#choices = isFiner ? { ...this.#choices, zoom: {} } : freshChoices();
    Plotly.purge(byId("plot"));
    byId("notes").replaceChildren();
    byId("idle").hidden = Boolean(id);
    if (!isFiner) this.#controls.clear();
  }

  /** Redraws soon. A large map is redrawn seldom, so that the page keeps answering. */
  refresh(pauseMs = Math.max(60, 4 * this.#drawingMs)) {
    this.#timer ??= setTimeout(() => this.draw(), pauseMs);
  }

  choose(key, value) {
    if (!this.#view) return;
    const choices = this.#choices;
    const { across, isMap } = this.#view;
    choices[key] = value;
    // The layout is kept where the quantity has the same axes, and so is the zoom along an axis that stays.
    if (key === "quantity") {
      const axes = (quantity) => quantity.axes.map(({ name }) => name).join();
      if (axes(this.#data.quantities.get(value)) !== axes(this.#view.quantity)) delete choices.layout;
      for (const stale of ["value", "part", "series"]) delete choices[stale];
    }
    const next = viewOf(this.#data, choices);
    if (next.across?.name !== across?.name) delete choices.x;
    const along = (axis) => (axis?.name === across?.name ? choices.zoom.x : isMap && axis?.name === this.#view.other.name ? choices.zoom.y : undefined);
    choices.zoom = { x: along(next.across), y: next.isMap ? along(next.other) : undefined };
    if (next.isLogX && choices.zoom.x?.[0] <= 0) delete choices.zoom.x;
    this.draw();
  }

  hold(name, value) {
    this.#choices.at.set(name, value);
    this.refresh();
  }

  /** Takes ranges as `x` and `y`. With neither, the whole plot is shown. */
  zoom(ranges) {
    this.#choices.zoom = Object.keys(ranges).length ? { ...this.#choices.zoom, ...ranges } : {};
    this.draw();
  }

  async computeFinely() {
    if (!this.#view) return;
    const { across, other, isMap, isLogX, quantity } = this.#view;
    const { ranges, isLogUp } = this.#figure;
    const zoomed = [{ axis: across, range: ranges.x, isLog: isLogX }, ...(isMap ? [{ axis: other, range: ranges.y, isLog: isLogUp }] : [])];
    try {
      this.#finerJob = await this.submit(finerSpec(this.#data, zoomed, slice(quantity, this.#view).held));
    } catch (error) {
      this.onRefusal(error);
    }
  }

  /** The view as it stands, in `format`. */
  async picture(format) {
    const image = await Plotly.toImage(byId("plot"), { format, ...size(), scale: format === "png" ? 2 : 1, imageDataOnly: true });
    return new Blob([format === "png" ? Uint8Array.from(atob(image), (byte) => byte.charCodeAt(0)) : image]);
  }

  draw() {
    clearTimeout(this.#timer);
    this.#timer = null;
    if (!this.#data) return;
    const began = performance.now();
    const plot = byId("plot");
    const isNew = !plot.data;
    this.#view = viewOf(this.#data, this.#choices, this.layers.files);
    this.#figure = figureOf(this.#data, this.#view, this.#choices, this.layers);
    byId("notes").replaceChildren(...this.#figure.notes.map((note) => element("li", { className: "warning" }, note)));
    this.#controls.draw(this.#data, this.#view, this.#figure);
    // The notes and the controls take their room first.
    Plotly.react(plot, this.#figure.traces, Object.assign(this.#figure.layout, size()), CONFIG);
    if (isNew) this.#listen(plot);
    this.#openLegendToKeys();
    this.#drawingMs = performance.now() - began;
  }

  #listen(plot) {
    plot.on("plotly_afterplot", () => this.#openLegendToKeys());
    plot.on("plotly_doubleclick", () => this.zoom({}));
    plot.on("plotly_legenddoubleclick", () => false);
    plot.on("plotly_legendclick", ({ curveNumber }) => {
      this.#toggle(plot.data[curveNumber].name);
      return false;
    });
    plot.on("plotly_relayout", (changes) => {
      const moved = ["x", "y"].filter((side) => Object.keys(changes).some((key) => key.startsWith(`${side}axis.range`)));
      const range = ({ range: ends, type }) => ends.map((end) => (type === "log" ? 10 ** end : end)).sort((a, b) => a - b);
      if (moved.length && this.#view.across) this.zoom(Object.fromEntries(moved.map((side) => [side, range(plot.layout[`${side}axis`])])));
    });
    plot.on("plotly_click", ({ points: [{ x, y }], event }) => {
      clearTimeout(this.#cutting);
      if (this.#view?.isMap && event.detail < 2) this.#cutting = setTimeout(() => this.#cut(x, y, event.shiftKey), DOUBLE_CLICK_MS);
    });
  }

  /** Both coordinates are kept, so that the other cut goes through the same point. */
  #cut(x, y, isLevel) {
    if (!this.#view?.isMap) return;
    const { across, other, layouts } = this.#view;
    this.#choices.at.set(across.name, x).set(other.name, y);
    this.choose("layout", layouts.find((each) => each.across === (isLevel ? across : other) && !each.other).key);
  }

  #toggle(name) {
    const { hidden } = this.#choices;
    if (!hidden.delete(name)) hidden.add(name);
    this.draw();
  }

  /** Plotly's legend answers only to the mouse. */
  #openLegendToKeys() {
    for (const entry of byId("plot").querySelectorAll(".legend .traces")) {
      const name = entry.querySelector(".legendtext")?.dataset.unformatted;
      const attributes = { tabindex: 0, role: "checkbox", "aria-checked": !this.#choices.hidden.has(name) };
      for (const [key, value] of Object.entries(attributes)) entry.setAttribute(key, value);
      entry.onkeydown = (event) => {
        if (event.key !== " " && (event.key !== "Enter" || event.ctrlKey || event.metaKey)) return;
        event.preventDefault();
        this.#toggle(name);
        [...byId("plot").querySelectorAll(".legendtext")].find(({ dataset }) => dataset.unformatted === name)?.parentNode.focus();
      };
    }
  }
}
