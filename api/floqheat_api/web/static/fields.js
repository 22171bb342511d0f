// The form's controls. Each edits one key of an object of the spec, and carries that field's path for errors.
// What does not parse is kept as text: the server reads "250 MHz", and says what is wrong with the rest.

import { element, select, selector } from "./dom.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const number = (text) => (NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : text);

function json(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

const READERS = {
  text: (text) => text,
  number,
  json,
  // A comma with no space after it may be a decimal comma, so it separates only where points are in use.
  list: (text) => text.replace(/^\[|\]$/g, "").split(text.includes(".") ? /[,;]\s*|\s+(?=[-+.\d])/ : /[,;]?\s+(?=[-+.\d])/)
    .map((item) => number(item.trim())),
};

function written(value, control) {
  if (value === undefined || value === null) return "";
  if (control === "list" && Array.isArray(value)) return value.join(", ");
  if (typeof value === "number" && value !== 0 && Math.abs(value) < 0.01) return value.toExponential();
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

export const isObject = (value) => value !== null && typeof value === "object" && !Array.isArray(value);

export class Fields {
  /** `changed` is called on each edit, and `reshaped` on one that alters which fields there are. */
  constructor({ lab, changed, reshaped }) {
    Object.assign(this, { lab, changed, reshaped });
  }

  input(owner, key, path, { control = "number", unit = "", about, default: fallback, options } = {}) {
    if (control === "switch") {
      return this.check(key, owner[key] ?? fallback, (on) => { owner[key] = on; }, about, path);
    }
    const input = element("input", {
      name: path,
      value: written(owner[key], control),
      placeholder: written(fallback, control),
      spellcheck: false,
      oninput: () => {
        const text = input.value.trim();
        if (text) owner[key] = READERS[control](text);
        else delete owner[key];
        this.changed();
      },
    });
    const suggestions = options && element("datalist", { id: `${path}-options` }, options.map((value) => element("option", { value })));
    if (options) input.setAttribute("list", suggestions.id);
    const box = element("span", { className: "box" }, input, this.lab && unit && element("i", {}, unit), suggestions);
    return this.field(key, path, box, { about, wide: control === "list" || control === "json" });
  }

  choice(label, path, choices, chosen, onChoice, about) {
    const known = choices.includes(chosen) ? choices : [...choices, String(chosen ?? "")];
    return this.field(label, path, select(known, chosen, onChoice, { name: path }), { about });
  }

  check(label, checked, onChange, about, path) {
    const box = element("input", {
      type: "checkbox",
      checked: Boolean(checked),
      onchange: () => {
        onChange(box.checked);
        this.changed();
      },
    });
    return element("label", { className: "check", title: about, "data-field": path }, box, label);
  }

  field(label, path, control, { about, wide } = {}) {
    const caption = element("span", { className: "caption" }, label.replaceAll("_", " "));
    return element("label", { className: wide ? "field wide" : "field", title: about, "data-field": path }, caption, control);
  }

  /** The fields of a system, spectrum or waveform, under a choice of its kind. */
  kind(owner, key, path, kinds) {
    if (!isObject(owner[key])) owner[key] = { kind: owner[key] ?? Object.keys(kinds)[0] };
    const part = owner[key];
    const change = (kind) => {
      const kept = Object.entries(part).filter(([name]) => Object.hasOwn(kinds[kind]?.fields ?? {}, name));
      owner[key] = { kind, ...Object.fromEntries(kept) };
      this.reshaped();
    };
    const { fields = {}, about } = kinds[part.kind] ?? {};
    const chooser = this.choice(key === "system" ? "kind" : key, path, Object.keys(kinds), part.kind, change, about);
    chooser.classList.add("kind");
    return [chooser, ...Object.entries(fields).map(([name, field]) => this.input(part, name, `${path}.${name}`, field))];
  }

  /** A range, or values written out. */
  grid(owner, key, path, { unit = "", refinable = false } = {}) {
    const grid = owner[key];
    const change = (form) => {
      const values = [grid].flat();
      if (form === "values" && isObject(grid)) owner[key] = grid.start;
      if (form === "range" && !isObject(grid)) owner[key] = { start: values[0], stop: values.at(-1), num: 101 };
      this.reshaped();
    };
    const heading = element("div", { className: "subhead" }, element("span", { className: "caption" }, key),
      selector(`${path} form`, ["range", "values"], isObject(grid) ? "range" : "values", change));
    const fields = isObject(grid) ? this.range(grid, path, unit, refinable) : [this.input(owner, key, path, { control: "list", unit })];
    return element("div", { className: "grid row", "data-field": isObject(grid) ? path : undefined }, heading, fields);
  }

  range(grid, path, unit, refinable) {
    const setting = (key, value) => (on) => {
      if (on) grid[key] = value;
      else delete grid[key];
    };
    return [
      this.input(grid, "start", `${path}.start`, { unit }),
      this.input(grid, "stop", `${path}.stop`, { unit }),
      this.input(grid, "num", `${path}.num`),
      this.check("log steps", grid.scale === "log", setting("scale", "log"), "Equal ratios, not equal steps.", `${path}.scale`),
      refinable && this.check("refine peaks", grid.refine, setting("refine", true), "Add points until every peak is resolved.", `${path}.refine`),
    ];
  }
}
