// What the form knows beyond the spec's classes: what a new part starts as, and what to suggest for a name.
// Both go by a field's path without its positions, such as "baths.coupling".

import { isObject } from "./fields.js";
import { sizeOf, zeros } from "./matrices.js";

const PAULI = ["sigma_x", "sigma_y", "sigma_z"];
const partsOf = (value) => [value].flat().filter(isObject);
const general = (path) => path.replace(/\[\d+\]/g, "");

function unusedName(stem, taken) {
  let number = taken.length + 1;
  while (taken.includes(stem + number)) number += 1;
  return stem + number;
}

/** The paths of the numbers and expressions in `part`. A bath or an element goes by its name. */
function numbers(part, fields, path) {
  return Object.entries(fields ?? {}).flatMap(([key, field]) => {
    const inner = (item, about, place) => (isObject(item) ? numbers(item, (about.part ?? about.kinds?.[item.kind])?.fields, place) : []);
    const place = path ? `${path}.${key}` : key;
    if (field.control === "number") return [place];
    if (field.control !== "many") return inner(part[key], field, place);
    return partsOf(part[key]).flatMap((item, index) => inner(item, field.item, item.name ? `${place}.${item.name}` : `${place}[${index}]`));
  });
}

export class Hints {
  constructor(spec, fields) {
    Object.assign(this, { spec, fields });
  }

  get #elements() {
    const { kinds } = this.fields.system.kinds.circuit.fields.elements.item;
    return partsOf(this.spec.system?.elements).map(({ name, kind }) => ({ name, ...kinds[kind] }));
  }

  get #operators() {
    const { kind, operators, hamiltonian } = this.spec.system ?? {};
    if (kind === "circuit") return this.#elements.flatMap((each) => (each.operators ?? []).map((name) => `${each.name}.${name}`));
    if (kind === "matrix") return [...Object.keys(operators ?? {}), ...(sizeOf(hamiltonian) === 2 ? PAULI : [])];
    return kind === "qubit_resonator" ? [...PAULI, "position", "momentum"] : PAULI;
  }

  get #targets() {
    return [...this.#elements.filter(({ fields }) => fields?.flux).map(({ name }) => `${name}.flux`), ...this.#operators];
  }

  get #baths() {
    return partsOf(this.spec.baths).map(({ name }) => name).filter(Boolean);
  }

  get #sweepable() {
    const { system, drive, baths } = this.fields;
    return [...Object.keys(this.spec.variables ?? {}).map((name) => `variables.${name}`), ...numbers(this.spec, { system, drive, baths }, "")];
  }

  /** A function that gives the suggestions for this field, if it has any. */
  suggest(path) {
    const name = general(path);
    if (["baths.coupling", "system.couplings.between", "observables"].includes(name)) return () => this.#operators;
    if (name === "drive.tones.target") return () => this.#targets;
    if (name.startsWith("machine.")) return () => this.#baths;
    return /^sweep\b.*\.parameter$/.test(name) ? () => this.#sweepable : undefined;
  }

  zeros() {
    return zeros(sizeOf(this.spec.system?.hamiltonian) ?? 2);
  }

  /** A new part for this field, or a new entry of its list. */
  start(path) {
    const { spec } = this;
    const starts = {
      drive: () => ({ amplitude: 0.4, frequency: { start: 0.1, stop: 2, num: 200 } }),
      transient: () => ({ initial_state: "excited", times: { start: 0, stop: 1000, num: 501 } }),
      machine: () => ({ hot: this.#baths[0], cold: this.#baths[1] }),
      baths: () => ({ ...structuredClone(partsOf(spec.baths).at(-1)), name: unusedName("bath", this.#baths) }),
      observables: () => this.#operators.find((name) => !spec.observables?.includes(name) && /number|sigma_z/.test(name)) ?? "",
      "system.elements": () => ({ kind: "resonator", name: unusedName("e", this.#elements.map(({ name }) => name)) }),
      "system.couplings": () => ({ between: this.#elements.slice(-2).map(({ name, operators }) => `${name}.${operators?.[0]}`) }),
      "drive.tones": () => this.#tone(),
      sweep: () => this.#sweep(),
    };
    return starts[general(path)]?.() ?? {};
  }

  /** A new entry for a field of `owner` that holds values by name. */
  startNamed(control, owner, taken) {
    if (control === "operators") return { name: unusedName("op", taken), value: this.zeros() };
    if (control === "variables") return { name: unusedName("x", taken), value: 0 };
    return { name: this.#sweep(taken).parameter, value: structuredClone(owner.values) };
  }

  /** Tones take the place of the drive's own amplitude and waveform, so the first one inherits them. */
  #tone() {
    const { drive, system } = this.spec;
    const { amplitude, waveform } = drive;
    delete drive.amplitude;
    delete drive.waveform;
    // A qubit's own drive operator is −σz/2.
    const isQubit = system?.kind?.startsWith("qubit") && amplitude !== undefined;
    if (isQubit) return { target: "sigma_z", amplitude: typeof amplitude === "number" ? -amplitude / 2 : `-(${amplitude})/2`, waveform };
    return { target: this.#targets[0], amplitude, waveform };
  }

  #sweep(taken = []) {
    const swept = [...taken, ...partsOf(this.spec.sweep).map(({ parameter }) => parameter)];
    const free = this.#sweepable.filter((path) => !swept.includes(path));
    const parameter = free.find((path) => /^variables|\.(bias|flux|amplitude)$/.test(path)) ?? free[0];
    return { parameter, values: { start: 0, stop: 1, num: 21 } };
  }
}
