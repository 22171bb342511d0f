// The controls under the plot: what is shown, where it is cut, on which scales, and over which range.

import { button, byId, caption, element, refill, rounded, select, selector } from "./dom.js";
import { seriesName } from "./traces.js";
import { PARTS, words } from "./view.js";

const labelled = (label, ...controls) => element("div", {}, caption(label), controls);

export class ViewControls {
  #shape = "";
  #updates = [];
  #figure;

  constructor(screen) {
    this.screen = screen;
  }

  clear() {
    this.#shape = "";
    byId("view-controls").replaceChildren();
  }

  draw(data, view, figure) {
    const { quantity, across, other, isMap, part, layouts, isLogX } = view;
    const { isLog, isLogUp, held } = this.#figure = figure;
    const { filled } = data;
    // Rebuilt only when they change, or a redraw would close an open menu and let go of a slider.
    const shape = JSON.stringify([data.id, filled.map(({ path }) => path), quantity.path, view.key, view.seriesIndex, part, isLog, isLogX, held.map(({ axis }) => [axis.name, axis.values.length])]);
    if (shape !== this.#shape) {
      this.#shape = shape;
      this.#updates = [];
      const choose = (key) => (value) => this.screen.choose(key, value);
      const menu = (name, key, choices, chosen) => select(choices, chosen, choose(key), { name, "aria-label": name });
      const scale = (label, key, isOn) => labelled(label, selector(`${label} scale`, ["lin", "log"], isOn ? "log" : "lin", choose(key)));
      const isRefinable = across && (!across.isOwn || (isMap && !other.isOwn));
      refill(byId("view-controls"),
        menu("Quantity", "quantity", filled.map(({ path }) => [path, words(path)]), quantity.path),
        quantity.isComplex && selector("Part", Object.keys(PARTS), part, choose("part")),
        layouts.length > 1 && menu("View", "layout", layouts.map(({ key, label }) => [key, label]), view.key),
        isMap && quantity.series.length > 1 && menu("Series", "series", quantity.series.map((each, index) => [index, seriesName(each, quantity)]), view.seriesIndex),
        across && !across.isCount && scale("x", "x", isLogX),
        !quantity.words && scale(isMap ? "colour" : "y", "value", isLog),
        held.map(({ axis }) => this.#slider(axis)),
        across && element("div", {},
          this.#range("x", isLogX), isMap && this.#range("y", isLogUp),
          button("Whole", () => this.screen.zoom({}), { name: "Whole", title: "Undo the zoom, as a double click on the plot does" }),
          isRefinable && button("Compute finely", () => this.screen.computeFinely(), { name: "finely", title: "Run this job again on a finer grid, over the range on the screen" })));
    }
    this.#updates.forEach((update) => update());
  }

  #slider({ name, values, unit }) {
    const sorted = values.toSorted((a, b) => a - b);
    const output = element("output");
    const slider = element("input", { type: "range", name, min: 0, max: sorted.length - 1, oninput: () => this.screen.hold(name, sorted[slider.value]) });
    this.#updates.push(() => {
      const { value } = this.#figure.held.find(({ axis }) => axis.name === name);
      slider.value = sorted.indexOf(value);
      output.textContent = slider.ariaValueText = `${rounded(value, 5)} ${unit}`;
    });
    return element("label", {}, caption(words(name)), slider, output);
  }

  /** The zoom, for those who type it. An end may pass the other, since the two are typed in turn. */
  #range(side, isLog) {
    const ends = ["from", "to"].map((end) => element("input", { className: "end", name: `${side} ${end}`, "aria-label": `${side} ${end}`, spellcheck: false }));
    let shown;
    const onchange = () => {
      const range = ends.map(({ value }) => (value.trim() ? Number(value) : NaN));
      const isValid = range.every((end) => Number.isFinite(end) && (!isLog || end > 0)) && range[0] < range[1];
      ends.forEach((end) => { end.ariaInvalid = isValid ? null : "true"; });
      if (!isValid) return;
      shown = String(range);
      this.screen.zoom({ [side]: range });
    };
    this.#updates.push(() => {
      const range = this.#figure.ranges[side] ?? [];
      if (String(range) === shown && (!ends[0].ariaInvalid || ends.includes(document.activeElement))) return;
      shown = String(range);
      // As many digits as tell the two ends well apart.
      const digits = Math.min(3 + Math.ceil(Math.log10(Math.max(...range.map(Math.abs)) / (range[1] - range[0]))), 15);
      ends.forEach((end, index) => Object.assign(end, { value: range.length ? rounded(range[index], Math.max(digits, 4)) : "", ariaInvalid: null }));
    });
    ends.forEach((end) => { end.onchange = onchange; });
    return [caption(side), ends[0], caption("to"), ends[1]];
  }
}
