// A result in the page: flat arrays over the axes, filled in as points stream.

const FREQUENCY = "drive.frequency";
const flat = (nested) => Float64Array.from([nested].flat(Infinity), (value) => value ?? NaN);
const MERITS = ["entropy_production", "efficiency", "cop"];

export class Dataset {
  /** `result` is a result document, whole or partial. */
  constructor(result) {
    this.spec = result.spec;
    this.axes = result.axes;
    this.isLab = result.units.system === "lab";
    this.series = [];
    this.flags = new Map();
    this.peaks = new Map();
    for (const [method, tree] of Object.entries(result.methods)) {
      const add = (quantity, bath, values, unit) => this.series.push({ method, quantity, bath, unit, values: flat(values) });
      const perBath = (quantity, baths) => this.spec.baths.forEach(({ name }) => add(quantity, name, baths[name], result.units.power));
      perBath("heat_current", tree.heat_current);
      add("drive_power", null, tree.drive_power, result.units.power);
      for (const [part, baths] of Object.entries(tree.contributions ?? {})) perBath(`from_${part}`, baths);
      for (const name of MERITS) {
        if (tree.thermodynamics?.[name] !== undefined) add(name, null, tree.thermodynamics[name], result.units[name]);
      }
      perBath("error", tree.error);
      this.flags.set(method, new Map(Object.entries(tree.flags).map(([flag, points]) => [flag, new Set(points)])));
      this.peaks.set(method, tree.peaks ?? []);
    }
  }

  /** Values a point: flags and events count points, and a transient has many times in each. */
  get times() {
    return this.axes.find(({ name }) => name === "time")?.values.length ?? 1;
  }

  get quantities() {
    const known = this.series.filter(({ quantity, values }) => quantity === "heat_current" || values.some(Number.isFinite));
    return [...new Set(known.map(({ quantity }) => quantity))];
  }

  /** Takes a `points` event. */
  add(event) {
    const points = event.index ?? this.#placeFrequencies(event.coordinates[FREQUENCY]);
    const { times } = this;
    for (const { method, quantity, bath, values } of this.series) {
      const given = bath === null ? event[quantity] : event[quantity]?.[bath];
      if (method !== event.method || !given) continue;
      points.forEach((point, row) => values.set(flat(given[row]), point * times));
    }
    const flags = this.flags.get(event.method);
    for (const [flag, rows] of Object.entries(event.flags)) {
      if (!flags.has(flag)) flags.set(flag, new Set());
      rows.forEach((row) => flags.get(flag).add(points[row]));
    }
  }

  /** A refined grid has one axis, which grows at its end. */
  #placeFrequencies(frequencies) {
    const { values: grid } = this.axes[0];
    const places = new Map(grid.map((frequency, index) => [frequency, index]));
    for (const frequency of frequencies) {
      if (!places.has(frequency)) places.set(frequency, grid.push(frequency) - 1);
    }
    for (const series of this.series.filter(({ values }) => values.length < grid.length)) {
      const longer = new Float64Array(grid.length).fill(NaN);
      longer.set(series.values);
      series.values = longer;
    }
    return frequencies.map((frequency) => places.get(frequency));
  }

  /** The positions along an axis in rising order, each with its step in the flat arrays. */
  walk(axis) {
    const stride = this.stride(axis);
    const order = [...axis.values.keys()].sort((a, b) => axis.values[a] - axis.values[b]);
    return { values: order.map((index) => axis.values[index]), offsets: order.map((index) => index * stride) };
  }

  stride(axis) {
    return this.axes.slice(this.axes.indexOf(axis) + 1).reduce((size, { values }) => size * values.length, 1);
  }

  flagsAt(method, offset) {
    const point = Math.floor(offset / this.times);
    return [...this.flags.get(method)].filter(([, points]) => points.has(point)).map(([flag]) => flag);
  }

  /** For each method, the points that carry any flag. */
  flagged(method) {
    return new Set([...this.flags.get(method).values()].flatMap((points) => [...points]));
  }
}
