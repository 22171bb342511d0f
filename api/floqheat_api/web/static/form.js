// The spec as a form. It edits the spec object in place.

import { button, element } from "./dom.js";
import { Fields, isObject } from "./fields.js";

const PAULI = ["sigma_x", "sigma_y", "sigma_z"];
const listOf = (value) => [value ?? []].flat();

export function drawForm(form, spec, catalog, changed) {
  const reshaped = () => {
    const focused = document.activeElement?.name;
    drawForm(form, spec, catalog, changed);
    if (focused) form.elements[focused]?.focus();
    changed();
  };
  const fields = new Fields({ lab: spec.units === "lab", changed, reshaped });
  const act = (label, change, name) => button(label, () => { change(); reshaped(); }, { "aria-label": name });
  const context = { spec, catalog, fields, act };
  form.replaceChildren(...[job, system, drive, baths, methods, sweeps, transient, options].flatMap((part) => part(context)));
}

function section(title, path, actions, ...content) {
  const head = element("div", { className: "head" }, element("h3", {}, title), actions);
  return element("section", { "data-field": path }, head, element("div", { className: "row" }, content.flat()));
}

function job({ spec, fields }) {
  const name = fields.input(spec, "name", "name", { control: "text" });
  name.classList.add("double");
  const setUnits = (units) => {
    spec.units = units;
    fields.reshaped();
  };
  const about = "natural: ħ = k_B = 1. lab: GHz, mK, ns and W. The numbers below are not converted.";
  const units = fields.choice("units", "units", ["natural", "lab"], spec.units ?? "natural", setUnits, about);
  return element("section", {}, element("div", { className: "row" }, name, units));
}

const system = ({ spec, catalog, fields }) =>
  section("System", undefined, [], fields.kind(spec, "system", "system", catalog.kinds.system));

function drive({ spec, catalog, fields, act }) {
  if (!isObject(spec.drive)) {
    const add = () => { spec.drive = { amplitude: 0.4, frequency: { start: 0.1, stop: 2, num: 200 } }; };
    return section("Drive", "drive", [act("Add", add, "Add a drive")]);
  }
  const about = catalog.parts.drive.fields;
  return section("Drive", "drive", [act("Remove", () => delete spec.drive, "Remove the drive")],
    fields.input(spec.drive, "amplitude", "drive.amplitude", about.amplitude),
    fields.kind(spec.drive, "waveform", "drive.waveform", catalog.kinds.waveform),
    fields.grid(spec.drive, "frequency", "drive.frequency", { unit: about.frequency.unit, refinable: true }));
}

function baths({ spec, catalog, fields, act }) {
  spec.baths = listOf(spec.baths).filter(isObject);
  const about = catalog.parts.bath.fields;
  const operators = { qubit_resonator: [...PAULI, "position", "momentum"], matrix: Object.keys(spec.system.operators ?? {}) };
  const add = () => spec.baths.push({ ...structuredClone(spec.baths.at(-1) ?? {}), name: `bath${spec.baths.length + 1}` });
  const addButton = () => act("Add", add, "Add a bath");
  if (!spec.baths.length) return section("Baths", "baths", [addButton()]);
  return spec.baths.map((bath, index) => {
    const path = `baths[${index}]`;
    const actions = [spec.baths.length > 1 && act("Remove", () => spec.baths.splice(index, 1), `Remove bath ${index + 1}`),
      index === spec.baths.length - 1 && addButton()];
    return section(spec.baths.length > 1 ? `Bath ${index + 1}` : "Bath", path, actions,
      fields.input(bath, "name", `${path}.name`, about.name),
      fields.input(bath, "coupling", `${path}.coupling`, { ...about.coupling, options: operators[spec.system.kind] ?? PAULI }),
      fields.input(bath, "temperature", `${path}.temperature`, about.temperature),
      fields.kind(bath, "spectrum", `${path}.spectrum`, catalog.kinds.spectrum));
  });
}

function checklist(spec, key, fields, choices) {
  const toggle = (name) => (on) => { spec[key] = [...spec[key].filter((other) => other !== name), ...(on ? [name] : [])]; };
  return element("div", { className: "checks" },
    choices.map(({ name, summary }) => fields.check(name, spec[key].includes(name), toggle(name), summary)));
}

function methods({ spec, catalog, fields }) {
  spec.methods = listOf(spec.methods ?? "floquet_redfield");
  spec.outputs = listOf(spec.outputs);
  return [
    section("Methods", "methods", [], checklist(spec, "methods", fields, catalog.methods)),
    section("More outputs", "outputs", [], checklist(spec, "outputs", fields, catalog.outputs.map((name) => ({ name })))),
  ];
}

/** The paths of the model's numbers, as suggestions. */
function sweepable(spec) {
  const numbers = (part, path) => Object.entries(part ?? {}).flatMap(([key, value]) => {
    if (isObject(value) && value.kind) return numbers(value, `${path}.${key}`);
    return /^[-+.\d]/.test(value) && typeof value !== "object" && key !== "name" ? [`${path}.${key}`] : [];
  });
  const inBaths = spec.baths.flatMap((bath, index) => numbers(bath, bath.name ? `baths.${bath.name}` : `baths[${index}]`));
  return [...numbers(spec.system, "system"), ...numbers(spec.drive, "drive"), ...inBaths].filter((path) => path !== "drive.frequency");
}

function sweeps({ spec, fields, act }) {
  spec.sweep = listOf(spec.sweep).filter(isObject);
  const add = () => {
    if (isObject(spec.drive?.frequency)) delete spec.drive.frequency.refine;
    spec.sweep.push({ parameter: spec.sweep.length ? "drive.amplitude" : "system.bias", values: { start: 0, stop: 1, num: 21 } });
  };
  const addButton = spec.sweep.length < 2 && act("Add", add, "Add a sweep");
  if (!spec.sweep.length) return section("Sweep", "sweep", [addButton]);
  return spec.sweep.map((sweep, index) => {
    const path = `sweep[${index}]`;
    const parameter = fields.input(sweep, "parameter", `${path}.parameter`, { control: "text", options: sweepable(spec) });
    parameter.classList.add("wide");
    return section("Sweep", path, [act("Remove", () => spec.sweep.splice(index, 1), `Remove sweep ${index + 1}`), addButton],
      parameter, fields.grid(sweep, "values", `${path}.values`));
  });
}

function transient({ spec, fields, act }) {
  if (!isObject(spec.transient)) {
    const add = () => { spec.transient = { initial_state: "excited", times: { start: 0, stop: 1000, num: 501 } }; };
    return section("Transient", "transient", [act("Add", add, "Add a transient")]);
  }
  const state = { control: "json", default: "ground", options: ["ground", "excited", "thermal"] };
  return section("Transient", "transient", [act("Remove", () => delete spec.transient, "Remove the transient")],
    fields.input(spec.transient, "initial_state", "transient.initial_state", state),
    fields.grid(spec.transient, "times", "transient.times", { unit: "ns" }));
}

function options({ spec, catalog, fields }) {
  if (!isObject(spec.options)) spec.options = {};
  return section("Options", "options", [], Object.entries(catalog.parts.options.fields).map(([name, field]) =>
    fields.input(spec.options, name, `options.${name}`, field)));
}

/** Puts each problem beside its field, or the nearest part that holds it. Returns those with no place. */
export function showProblems(form, problems) {
  form.querySelectorAll(".problem").forEach((note) => note.remove());
  form.querySelectorAll("[aria-invalid]").forEach((input) => input.removeAttribute("aria-invalid"));
  const places = new Map([...form.querySelectorAll("[data-field]")].map((node) => [node.dataset.field, node]));
  return problems.filter(({ field, message }) => {
    let path = field;
    while (path && !places.has(path)) path = path.replace(/(^|[.[])[^.[]*$/, "");
    const place = places.get(path);
    if (!place) return true;
    const label = field.slice(Math.max(path.lastIndexOf(".") + 1, 0));
    const note = element("p", { className: "problem", "data-problem": field }, `${label}: ${message}`);
    if (place.matches("label")) {
      place.querySelector("input, select").setAttribute("aria-invalid", "true");
      // After the last field on its line, so that the fields keep their places while one is typed in.
      let last = place;
      while (last.nextElementSibling?.offsetTop < place.offsetTop + place.offsetHeight) last = last.nextElementSibling;
      last.after(note);
    } else {
      place.append(note);
    }
    return false;
  });
}
