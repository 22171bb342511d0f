// The form's plain controls. Each edits one key of an object of the spec, and carries that field's path for errors.
// What does not parse is kept as text: the server reads "250 MHz" and expressions, and says what is wrong with the rest.

import { button, caption, element, select, selector } from "./dom.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
export const readNumber = (text) => (NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : text);

function json(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function list(text) {
  const inner = text.replace(/^\[|\]$/g, "");
  // A comma with no space after it may be a decimal comma, so it separates only where points are in use.
  // One in brackets belongs to an expression, and so may a space, which therefore separates only numbers.
  const items = inner.split(inner.includes(".") ? /[,;](?![^(]*\))/ : /(?:,\s|;|,$)(?![^(]*\))/).map((item) => item.trim());
  const numbers = (item) => (item.split(/\s+/).every((word) => NUMBER.test(word)) ? item.split(/\s+/) : [item]);
  return (items.at(-1) ? items : items.slice(0, -1)).flatMap(numbers).map(readNumber);
}

const READERS = { text: (text) => text, number: readNumber, json, list };
const LONG_TEXT = 11;

export function written(value, control) {
  if (value === undefined || value === null) return "";
  if (control === "list" && Array.isArray(value)) return value.map((item) => written(item)).join(", ");
  if (typeof value === "number" && value !== 0 && Math.abs(value) < 0.01) return value.toExponential();
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

export const isObject = (value) => value !== null && typeof value === "object" && !Array.isArray(value);
export const spoken = (key) => String(key).replaceAll("_", " ");

/** A line across the form, with a title and the buttons that act on what is below it. */
export const heading = (title, ...actions) => element("div", { className: "subhead" }, title && caption(title), actions);
export const group = (path, ...content) => element("div", { className: "group row", "data-field": path }, content);

export class Fields {
  /** `changed` is called on each edit, and `reshaped` on one that alters which fields there are. */
  constructor({ lab, changed, reshaped }) {
    Object.assign(this, { lab, changed, reshaped });
  }

  /** A button that reshapes the form. Its `name` lets the focus find it again. */
  action(label, description, change, name = description) {
    return button(label, () => { change(); this.reshaped(); }, { name, "aria-label": description });
  }

  /** `suggest` gives the values to offer, and is asked anew each time, since they depend on other fields. */
  input(owner, key, path, { control = "number", unit = "", about, default: fallback, suggest, label = spoken(key) } = {}) {
    const suggestions = suggest && element("datalist", { id: `${path}-options` });
    const input = element("input", {
      name: path,
      value: written(owner[key], control),
      placeholder: written(fallback, control),
      spellcheck: false,
      "aria-label": label ? undefined : path,
      onfocus: () => suggestions?.replaceChildren(...suggest().map((value) => element("option", { value }))),
      oninput: () => {
        const text = input.value.trim();
        if (text) owner[key] = READERS[control](text);
        else if (Array.isArray(owner)) owner[key] = "";
        else delete owner[key];
        this.changed();
      },
    });
    if (suggest) input.setAttribute("list", suggestions.id);
    const box = element("span", { className: "box" }, input, this.lab && unit && element("i", {}, unit), suggestions);
    const isWide = control === "list" || control === "json" || input.value.length > 2 * LONG_TEXT;
    return this.field(label, path, box, about, isWide ? "wide" : input.value.length > LONG_TEXT && "double");
  }

  choice(label, path, choices, chosen, onChoice, about) {
    const known = choices.includes(chosen) ? choices : [...choices, String(chosen ?? "")];
    const onChosen = (value) => {
      onChoice(value);
      this.reshaped();
    };
    return this.field(spoken(label), path, select(known, chosen, onChosen, { name: path }), about, String(chosen).length > LONG_TEXT + 1 && "double");
  }

  check(label, checked, onChange, about, path) {
    const box = element("input", {
      type: "checkbox",
      name: path,
      checked: Boolean(checked),
      onchange: () => {
        onChange(box.checked);
        this.changed();
      },
    });
    return element("label", { className: "check", title: about, "data-field": path }, box, label);
  }

  field(label, path, control, about, width) {
    return element("label", { className: `field ${width || ""}`, title: about, "data-field": path }, label && caption(label), control);
  }

  /** An input for each key of `part` that is not among `known`, so that none is lost or hidden. */
  others(part, path, known) {
    return Object.keys(part).filter((key) => !known.includes(key))
      .map((key) => this.input(part, key, path ? `${path}.${key}` : key, { control: "json" }));
  }

  /** A range, or values written out. */
  grid(owner, key, path, { unit, isRefinable }) {
    const grid = owner[key];
    const change = (form) => {
      const values = [grid].flat();
      if (form === "values" && isObject(grid)) owner[key] = grid.start;
      if (form === "range" && !isObject(grid)) owner[key] = { start: values[0], stop: values.at(-1), num: 101 };
      this.reshaped();
    };
    const forms = selector(`${path} form`, ["range", "values"], isObject(grid) ? "range" : "values", change);
    if (isObject(grid)) return group(path, heading(spoken(key), forms), this.#range(grid, path, unit, isRefinable));
    return group(undefined, heading(spoken(key), forms), this.input(owner, key, path, { control: "list", unit, label: "" }));
  }

  #range(grid, path, unit, isRefinable) {
    const setting = (key, value) => (on) => {
      if (on) grid[key] = value;
      else delete grid[key];
    };
    return [
      this.input(grid, "start", `${path}.start`, { unit }),
      this.input(grid, "stop", `${path}.stop`, { unit }),
      this.input(grid, "num", `${path}.num`),
      this.check("log steps", grid.scale === "log", setting("scale", "log"), "Equal ratios, not equal steps.", `${path}.scale`),
      isRefinable && this.check("refine peaks", grid.refine, setting("refine", true), "Add points until every peak is resolved.", `${path}.refine`),
      this.others(grid, path, ["start", "stop", "num", "scale", isRefinable && "refine"]),
    ];
  }
}
