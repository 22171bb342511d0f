// The spec as a form, laid out from the server's description of its classes. It edits the spec object in place.
// A field that the description lacks, or whose value has a shape that its control cannot show, is edited as JSON.

import { button, element, refill, setIdle } from "./dom.js";
import { Fields, group, heading, isObject, spoken } from "./fields.js";
import { chooseFile, readFile } from "./files.js";
import { Hints } from "./hints.js";
import { isMatrix, matrix } from "./matrices.js";

const ORDER = ["variables", "system", "drive", "baths", "sweep", "transient", "methods", "outputs", "observables", "machine"];
const STATES = ["ground", "excited", "thermal"];
const singular = (key) => (key === "linked" ? "linked number" : spoken(key).replace(/s$/, ""));
const withArticle = (noun) => `${/^[aeiou]/.test(noun) ? "an" : "a"} ${noun}`;
const isAbsent = (value) => value === undefined || value === null;

// What a part held under its earlier kinds, so that stepping through the list of kinds loses nothing.
const earlierKinds = new WeakMap();
const tableNotes = new WeakMap();

export class Form {
  constructor(node, catalog, changed) {
    Object.assign(this, { node, catalog, changed });
  }

  draw(spec) {
    const reshaped = () => {
      this.draw(spec);
      if (document.activeElement.name?.startsWith("toggle ")) document.activeElement.closest(".group").scrollIntoView({ block: "nearest" });
      this.changed();
    };
    const { fields } = this.catalog.spec;
    this.fields = new Fields({ lab: spec.units === "lab", changed: this.changed, reshaped });
    this.hints = new Hints(spec, fields);
    const [name, units] = ["name", "units"].map((key) => this.#control(spec, key, key, fields[key]));
    name.className = "field double";
    const keys = new Set([...ORDER, ...Object.keys(fields)].filter((key) => key !== "name" && key !== "units"));
    const section = (key) => element("section", { className: "row", "aria-label": key }, this.#control(spec, key, key, fields[key]));
    refill(this.node, element("section", { className: "row" }, name, units, this.fields.others(spec, "", Object.keys(fields))), [...keys].map(section));
  }

  #control(owner, key, path, field) {
    const { fields } = this;
    const value = owner[key];
    const asJson = () => fields.input(owner, key, path, { ...field, control: "json" });
    const ifFits = (fits, draw) => (fits || isAbsent(value) ? draw.call(this, owner, key, path, field) : asJson());
    switch (field.control) {
      case "part": return ifFits(isObject(value), this.#part);
      case "kind": return ifFits(isObject(value) || typeof value === "string", this.#kind);
      case "many": return ifFits([value].flat().every(isObject), this.#many);
      case "names": case "pair": return ifFits(!isObject(value), this.#names);
      case "choices": return ifFits(!isObject(value), this.#choices);
      case "variables": case "operators": case "grids": return ifFits(isObject(value), this.#named);
      case "matrix": return ifFits(isMatrix(value), this.#matrix);
      case "state": return ifFits(isMatrix(value) || typeof value === "string", this.#state);
      case "grid": return fields.grid(owner, key, path, field);
      case "choice": return fields.choice(key, path, field.choices, value ?? field.default, (chosen) => { owner[key] = chosen; }, field.about);
      case "switch": return this.#switch(owner, key, path, field);
      default: return fields.input(owner, key, path, { ...field, suggest: this.hints.suggest(path) });
    }
  }

  /** With no default, to say nothing is a third answer, which a box cannot give. */
  #switch(owner, key, path, { default: fallback, about }) {
    if (fallback !== null) return this.fields.check(spoken(key), owner[key] ?? fallback, (on) => { owner[key] = on; }, about, path);
    const answers = { "not said": undefined, yes: true, no: false };
    const said = Object.keys(answers).find((word) => answers[word] === (owner[key] ?? undefined));
    return this.fields.choice(key, path, Object.keys(answers), said ?? owner[key], (word) => { owner[key] = answers[word]; }, about);
  }

  #fieldsOf(part, path, described = {}) {
    const isReplaced = (key) => part.tones?.length && ["amplitude", "waveform"].includes(key) && isAbsent(part[key]);
    const own = Object.entries(described).filter(([key]) => !isReplaced(key));
    return [
      own.map(([key, field]) => this.#control(part, key, `${path}.${key}`, field)),
      this.fields.others(part, path, ["kind", ...Object.keys(described)]),
    ];
  }

  /** One button that adds a field or removes it, so that it keeps the focus. */
  #toggle(owner, key, path, start) {
    return isAbsent(owner[key])
      ? this.fields.action("Add", `Add ${withArticle(spoken(key))}`, () => { owner[key] = start(); }, `toggle ${path}`)
      : this.fields.action("Remove", `Remove the ${spoken(key)}`, () => delete owner[key], `toggle ${path}`);
  }

  #part(owner, key, path, { part, isRemovable }) {
    if (!isRemovable) owner[key] ??= {};
    return group(path, heading(spoken(key), isRemovable && this.#toggle(owner, key, path, () => this.hints.start(path))),
      owner[key] && this.#fieldsOf(owner[key], path, part.fields));
  }

  /** The fields of a system, element, spectrum or waveform, after a choice of its kind. */
  #kind(owner, key, path, { kinds }) {
    if (!isObject(owner[key])) owner[key] = { kind: owner[key] ?? Object.keys(kinds)[0] };
    const part = owner[key];
    const { fields, about } = kinds[part.kind] ?? {};
    const change = (kind) => {
      const earlier = { ...earlierKinds.get(part), ...part };
      const isKept = ([name]) => Object.hasOwn(kinds[kind]?.fields ?? {}, name) || (name in part && !Object.hasOwn(fields ?? {}, name));
      // `levels` counts Fock states in one kind and all states in another.
      if (kind === "circuit") delete earlier.levels;
      owner[key] = { ...Object.fromEntries(Object.entries(earlier).filter(isKept)), kind };
      earlierKinds.set(owner[key], { ...earlierKinds.get(part), ...part });
    };
    const isOwnGroup = path === "system" || Array.isArray(owner);
    const content = [
      this.fields.choice(isOwnGroup ? "kind" : key, path, Object.keys(kinds), part.kind, change, about),
      this.catalog.fileOptions[part.kind] && this.#tableOpener(part, path),
      this.#fieldsOf(part, path, fields),
    ];
    return path === "system" ? group(undefined, heading(key), content) : content;
  }

  /** Fills a table from a file. It takes over from a spec's `file`, with the options that stand beside that. */
  #tableOpener(part, path) {
    const names = this.catalog.fileOptions[part.kind];
    const open = (file) => read(file, { options: Object.fromEntries(Object.entries(part).filter(([name]) => names.includes(name))) });
    const read = async (file, how) => {
      const table = await readFile(file, part.kind, names, { ...how, lab: this.fields.lab });
      if (!table) return;
      for (const name of ["file", ...names]) delete part[name];
      Object.assign(part, table.fields);
      tableNotes.set(part, { ...table, file });
      this.fields.reshaped();
    };
    const { file, options, warnings = [] } = tableNotes.get(part) ?? {};
    return [
      button("Open file…", () => chooseFile(open), { name: `open ${path}`, "aria-label": `Open a file for ${path}` }),
      file && button("Options…", () => read(file, { options, asksFirst: true }), { name: `options ${path}`, title: `Read ${file.name} in another way` }),
      warnings.map((text) => element("p", { className: "warning wide" }, `${file.name}: ${text}`)),
    ];
  }

  /** Its Add stands last, so that the new entry is in sight, and next to the focus. */
  #list(key, path, entries, add, most = Infinity) {
    const description = `Add ${withArticle(singular(key))}`;
    const isFull = entries.length >= most;
    const action = this.fields.action(entries.length ? description : "Add", description, () => isFull || add(), `add to ${path}`);
    setIdle(action, isFull);
    return entries.length ? group(path, heading(spoken(key)), entries, heading("", action)) : group(path, heading(spoken(key), action));
  }

  /** Once the entry is gone, the focus goes to the list's Add, so that a second key press removes nothing more. */
  #remover(key, path, label, remove) {
    const action = this.fields.action("Remove", `Remove ${singular(key)} ${label}`, remove);
    action.dataset.heir = `add to ${path}`;
    return action;
  }

  #many(owner, key, path, { item, most }) {
    const items = [owner[key] ?? []].flat();
    if (items.length) owner[key] = items;
    const add = () => { owner[key] = [...items, this.hints.start(path)]; };
    return this.#list(key, path, items.map((each, index) => {
      const place = `${path}[${index}]`;
      const entry = group(place, heading(`${singular(key)} ${index + 1}`, this.#remover(key, path, index + 1, () => items.splice(index, 1))),
        item.kinds ? this.#kind(items, index, place, item) : this.#fieldsOf(each, place, item.part.fields));
      entry.classList.add("entry");
      return entry;
    }), add, most);
  }

  #names(owner, key, path, { control, about }) {
    const names = owner[key] = [owner[key] ?? []].flat();
    const input = (index, label) =>
      this.fields.input(names, index, `${path}[${index}]`, { control: "text", about, label, suggest: this.hints.suggest(path) });
    if (control === "pair" && names.length <= 2) return [input(0, spoken(key)), input(1, "and")];
    const line = (_, index) => element("div", { className: "line" }, input(index, ""), this.#remover(key, path, index + 1, () => names.splice(index, 1)));
    return this.#list(key, path, names.map(line), () => names.push(this.hints.start(path)));
  }

  #choices(owner, key, path, { choices, default: fallback }) {
    owner[key] = [owner[key] ?? fallback ?? []].flat();
    const toggle = (name) => (on) => { owner[key] = [...owner[key].filter((other) => other !== name), ...(on ? [name] : [])]; };
    const check = (name) => this.fields.check(name, owner[key].includes(name), toggle(name), this.catalog[key]?.[name], `${path}.${name}`);
    return group(path, heading(spoken(key)), element("div", { className: "checks" }, [...new Set([...choices, ...owner[key]])].map(check)));
  }

  #matrix(owner, key, path, { isRequired, unit }) {
    if (isRequired) owner[key] ??= this.hints.zeros();
    const title = spoken(key) + (this.fields.lab && unit ? `, ${unit}` : "");
    const toggle = !isRequired && this.#toggle(owner, key, path, () => this.hints.zeros());
    return owner[key] ? matrix(this.fields, owner, key, path, title, toggle) : group(path, heading(title, toggle));
  }

  #state(owner, key, path, field) {
    const isNamed = !isMatrix(owner[key]);
    const change = (chosen) => { owner[key] = chosen === "matrix" ? this.hints.zeros() : chosen; };
    return [
      this.fields.choice(key, path, [...STATES, "matrix"], isNamed ? owner[key] ?? field.default : "matrix", change, field.about),
      !isNamed && matrix(this.fields, owner, key, path, "density matrix"),
    ];
  }

  /** Variables, operators or a sweep's linked numbers: values under names that the user gives. */
  #named(owner, key, path, { control, about }) {
    const entries = Object.entries(owner[key] ?? {}).map(([name, value]) => ({ name, value }));
    const store = () => { owner[key] = Object.fromEntries(entries.map(({ name, value }) => [name, value ?? ""])); };
    const storing = (then) => () => {
      store();
      then();
    };
    const fields = new Fields({ changed: storing(this.fields.changed), reshaped: storing(this.fields.reshaped) });
    const add = () => {
      entries.push(this.hints.startNamed(control, owner, entries.map(({ name }) => name)));
      store();
    };
    return this.#list(key, path, entries.map((entry, index) => {
      const place = `${path}[${index}]`;
      const name = element("input", {
        name: `${place}.name`, value: entry.name, spellcheck: false, "aria-label": `Name of ${singular(key)} ${index + 1}`,
        // A name that is taken would swallow the other's value, so it is not accepted.
        oninput: () => {
          if (!entries.some((other) => other.name === name.value.trim())) entry.name = name.value.trim();
          row.dataset.field = `${path}.${entry.name}`;
          fields.changed();
        },
        onblur: () => { name.value = entry.name; },
      });
      const remove = this.#remover(key, path, index + 1, () => { entries.splice(index, 1); store(); });
      const below = control === "grids" ? fields.grid(entry, "value", place, {}) : isMatrix(entry.value ?? []) && matrix(fields, entry, "value", place, "matrix");
      const value = !below && fields.input(entry, "value", place, { control: control === "variables" ? "number" : "json", about, label: "" });
      const row = group(`${path}.${entry.name}`, element("div", { className: "line" }, fields.field("", undefined, name), value && "=", value, remove), below);
      return row;
    }), add);
  }

  /** Puts each problem beside its field, or the nearest part that holds it. Returns those with no place. */
  showProblems(problems) {
    this.node.querySelectorAll(".problem").forEach((note) => note.remove());
    this.node.querySelectorAll("[aria-invalid]").forEach((input) => input.removeAttribute("aria-invalid"));
    const places = new Map([...this.node.querySelectorAll("[data-field]")].map((node) => [node.dataset.field, node]));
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
        let last = place.closest(".line") ?? place;
        while (last.nextElementSibling?.offsetTop < place.offsetTop + place.offsetHeight) last = last.nextElementSibling;
        last.after(note);
      } else {
        place.append(note);
      }
      return false;
    });
  }
}
