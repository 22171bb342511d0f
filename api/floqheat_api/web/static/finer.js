// The spec that computes what is on the screen on a finer grid.

import { Refusal } from "./api.js";
import { Dataset } from "./dataset.js";
import { rounded } from "./dom.js";
import { extent } from "./rulers.js";

const FEWEST_POINTS = { curve: 101, map: 41 };
const isWhole = (name) => /\.(levels|harmonic)$/.test(name) && !name.startsWith("variables.");

function finerGrid(axis, grid, range, isLog, fewest) {
  const least = extent(axis.values).low;
  // A drag can end past zero, where frequencies, times and temperatures are not allowed.
  const [start, stop] = range.map((end) => (end <= 0 && least >= 0 ? least : rounded(end, 10)));
  const inside = axis.values.filter((value) => value >= start && value <= stop);
  if (isWhole(axis.name)) return inside;
  const num = Math.max(fewest, grid.num ?? 0, grid.refine ? 0 : 2 * inside.length - 1);
  return { start, stop, num, scale: isLog ? "log" : "linear", ...(grid.refine && { refine: true }) };
}

/** The same stretch of each range that is linked to a sweep. Lists have no values between their own. */
function finerLinked({ parameter, values: grid, linked }, finer) {
  if (![grid, finer, ...Object.values(linked)].every(({ num }) => num)) {
    throw new Refusal(`The numbers that are linked to ${parameter} have no values between those given; write each as a range.`, 422);
  }
  const share = (value) => (grid.scale === "log" ? Math.log(value / grid.start) / Math.log(grid.stop / grid.start) : (value - grid.start) / (grid.stop - grid.start));
  const at = ({ start, stop, scale }, end) => rounded(scale === "log" ? start * (stop / start) ** share(end) : start + (stop - start) * share(end), 12);
  const stretch = (range) => ({ ...range, start: at(range, finer.start), stop: at(range, finer.stop), num: finer.num });
  return Object.fromEntries(Object.entries(linked).map(([name, range]) => [name, stretch(range)]));
}

/** `zoomed` lists the screen's axes with their ranges. An axis of the job that is `held` keeps only that value. */
export function finerSpec(data, zoomed, held) {
  const spec = structuredClone(data.spec);
  const isOfJob = ({ axis }) => !axis.isOwn;
  const fewest = FEWEST_POINTS[zoomed.length > 1 ? "map" : "curve"];
  const staysRefined = spec.drive?.frequency.refine && !held.some(({ axis }) => axis.name === "drive.frequency");
  for (const { axis, range, isLog } of zoomed.filter(isOfJob)) {
    const [owner, key] = Dataset.gridOf(spec, axis.name);
    const finer = finerGrid(axis, owner[key], range, owner.linked ? owner[key].scale === "log" : isLog, fewest);
    // A refined map may have only a few curves, so it keeps their number.
    if (key === "values" && finer.num && staysRefined) finer.num = axis.values.length;
    if (owner.linked) owner.linked = finerLinked(owner, finer);
    owner[key] = finer;
  }
  for (const { axis, index, value } of held.filter(isOfJob)) {
    const [owner, key] = Dataset.gridOf(spec, axis.name);
    owner[key] = value;
    for (const { name, values } of axis.linked ?? []) owner.linked[name] = values[index];
  }
  return { ...spec, name: `${(spec.name ?? "").replace(/, finer$/, "").slice(0, 190) || data.id}, finer` };
}
