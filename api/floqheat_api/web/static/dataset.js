// A result in the page: each quantity as flat arrays over its axes, filled in as points stream.

const flat = (nested, read = (value) => value ?? NaN) => Float64Array.from([nested].flat(Infinity), read);
const size = (axes) => axes.reduce((product, { values }) => product * values.length, 1);

export function nearest(values, wanted) {
  return values.reduce((best, value, index) => (Math.abs(value - wanted) < Math.abs(values[best] - wanted) ? index : best), 0);
}

/** The axes that a quantity has beyond the job's, with their sizes read off `nested`. */
function ownAxes(dims, nested, depth) {
  let inner = nested;
  for (let level = 0; level < depth; level += 1) [inner] = inner;
  return dims.map((name) => {
    const { length } = inner;
    [inner] = inner;
    const isPhase = name === "phase";
    return { name, unit: isPhase ? "periods" : "", isOwn: true, isCount: !isPhase, values: Array.from({ length }, (_, index) => (isPhase ? index / length : index)) };
  });
}

/** One kind of number, with a series for each method and each bath or observable. */
class Quantity {
  series = [];

  constructor(path, about, axes, isLab) {
    Object.assign(this, { path, axes, unit: isLab ? about.unit : "", isComplex: about.isComplex, words: about.words });
    // Flags and events count points, and a point holds all the times, levels and so on.
    this.perPoint = size(axes.filter(({ name, isOwn }) => isOwn || name === "time"));
  }

  add(method, label, leaf) {
    const read = this.words ? (word) => (word ? this.words.indexOf(word) : NaN) : undefined;
    this.series.push({ method, label, values: flat(leaf?.real ?? leaf, read), imag: leaf?.imag && flat(leaf.imag) });
  }

  axis(name) {
    return this.axes.find((axis) => axis.name === name);
  }

  stride(axis) {
    return size(this.axes.slice(this.axes.indexOf(axis) + 1));
  }

  /** The positions along an axis in rising order, each with its step in the flat arrays. */
  walk(axis) {
    if (!axis) return { values: [null], offsets: [0] };
    const stride = this.stride(axis);
    const order = [...axis.values.keys()].sort((a, b) => axis.values[a] - axis.values[b]);
    return { values: order.map((index) => axis.values[index]), offsets: order.map((index) => index * stride) };
  }
}

export class Dataset {
  quantities = new Map();
  flags = new Map();
  peaks = new Map();

  /** `result` is a result document, whole or partial, and `known` describes the quantities that it may hold. */
  constructor(job, result, known) {
    Object.assign(this, { id: job.id, name: job.name || job.id, spec: result.spec, axes: result.axes, warnings: result.warnings, isComplete: result.complete });
    for (const [method, tree] of Object.entries(result.methods)) {
      for (const [path, about] of Object.entries(known)) {
        const found = path.split("/").reduce((branch, key) => branch?.[key], tree);
        if (found === undefined) continue;
        for (const [label, leaf] of about.byName ? Object.entries(found) : [[null, found]]) this.#quantity(path, about, leaf).add(method, label, leaf);
      }
      this.flags.set(method, new Map(Object.entries(tree.flags).map(([flag, points]) => [flag, new Set(points)])));
      this.peaks.set(method, tree.peaks ?? []);
    }
  }

  #quantity(path, about, leaf) {
    if (!this.quantities.has(path)) {
      const shared = this.axes.filter(({ name }) => !(about.isTimeless && name === "time"));
      const axes = [...shared, ...(about.dims.length ? ownAxes(about.dims, leaf.real ?? leaf, shared.length) : [])];
      this.quantities.set(path, new Quantity(path, about, axes, this.spec.units === "lab"));
    }
    return this.quantities.get(path);
  }

  /** The quantity that is shown first. A transient with no bath has no heat current. */
  get usual() {
    return ["heat_current", "observables", "populations", "drive_power"].map((path) => this.quantities.get(path)).find(Boolean);
  }

  /** The quantities that have something to show. */
  get filled() {
    return [...this.quantities.values()].filter((each) => each === this.usual || each.series.some(({ values }) => values.some(Number.isFinite)));
  }

  /** Where the spec keeps the grid of the axis `name`, as its owner and its key. */
  static gridOf(spec, name) {
    if (name === "time") return [spec.transient, "times"];
    return name === "drive.frequency" ? [spec.drive, "frequency"] : [spec.sweep.find(({ parameter }) => parameter === name), "values"];
  }

  isLogGrid(name) {
    const [owner, key] = Dataset.gridOf(this.spec, name);
    return owner?.[key].scale === "log" && owner[key].start > 0;
  }

  /** Takes a `points` event that has an `index`. */
  add(event) {
    for (const { path, series, perPoint } of this.quantities.values()) {
      for (const { label, values } of event[path] ? series.filter(({ method }) => method === event.method) : []) {
        const given = label === null ? event[path] : event[path][label];
        event.index.forEach((point, row) => values.set(flat(given[row]), point * perPoint));
      }
    }
    const flags = this.flags.get(event.method);
    for (const [flag, rows] of Object.entries(event.flags)) {
      if (!flags.has(flag)) flags.set(flag, new Set());
      rows.forEach((row) => flags.get(flag).add(event.index[row]));
    }
  }

  flagsAt(method, point) {
    return [...this.flags.get(method)].filter(([, points]) => points.has(point)).map(([flag]) => flag);
  }

  /** The points of a method that carry any flag. */
  flagged(method) {
    return new Set([...this.flags.get(method).values()].flatMap((points) => [...points]));
  }
}
