// The spec that computes what is on the screen on a finer grid.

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

/** `zoomed` lists the screen's axes with their ranges. An axis of the job that is `held` keeps only that value. */
export function finerSpec(data, zoomed, held) {
  const spec = structuredClone(data.spec);
  const change = (axis, grid) => {
    const [owner, key] = Dataset.gridOf(spec, axis.name);
    if (owner && !axis.isOwn) owner[key] = grid(owner[key]);
  };
  const fewest = FEWEST_POINTS[zoomed.length > 1 ? "map" : "curve"];
  for (const { axis, range, isLog } of zoomed) change(axis, (grid) => finerGrid(axis, grid, range, isLog, fewest));
  for (const { axis, value } of held) change(axis, () => value);
  return { ...spec, name: `${(spec.name ?? "").replace(/, finer$/, "").slice(0, 190) || data.id}, finer` };
}
