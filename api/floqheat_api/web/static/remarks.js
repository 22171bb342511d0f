// What is to be said of a result: its warnings, the coupling check, its flags and its peaks.

import { count, counted, rounded } from "./dom.js";
import { words } from "./view.js";

const MOST_PEAKS = 60;
const percent = (share) => (share >= 100 ? "10,000% or more" : `${rounded(100 * share, 2)}%`);

const outcome = (word, lamp, text) => ({ word, lamp, text });

/** The outcome for a job that makes no check, or undefined. */
function whyUnchecked({ methods, baths, transient, options }, method) {
  const isOff = options.coupling_check === "off";
  if (!transient && methods.includes(method) && !isOff) return undefined;
  if (methods.includes("exact")) return outcome("not needed", "", `The method exact holds at any coupling${methods.length > 1 ? "; compare the others with it" : ""}.`);
  if (!baths.length) return outcome("not needed", "", "There is no bath.");
  if (transient) return outcome("not made", "", "To see whether second order is enough in a transient, compare with the method exact.");
  if (!methods.includes(method)) return outcome("not made", "", `To see whether second order is enough, add the method ${method}, which checks it.`);
  return outcome("off", "", "Nothing tells whether second order in the coupling is enough. The option coupling check turns it on.");
}

/** The outcome in a word, the class of its lamp, and a sentence. A test holds it to what Python says of the same result. */
export function couplingCheck(data, { method, matters, cutShort }, isActive) {
  const unchecked = whyUnchecked(data.spec, method);
  if (unchecked) return unchecked;
  if (!data.isComplete) return isActive ? outcome("to come", "", "") : outcome("not made", "running", "It is made when a job succeeds.");

  const of = (path) => data.quantities.get(path)?.series.filter((each) => each.method === method).map(({ values }) => values) ?? [];
  const [changes, currents, errors] = ["coupling_error", "heat_current", "error"].map(of);
  const points = [...currents[0].keys()];
  const checked = points.filter((point) => changes.length && changes.every((bath) => Number.isFinite(bath[point])));
  if (!checked.length) return outcome("not made", "running", "No point of this job was checked, so nothing tells whether second order in the coupling is enough.");
  // A current that is zero within its error is no measure for a change.
  const share = (point, bath) => changes[bath][point] / Math.max(Math.abs(currents[bath][point]), errors[bath][point] / matters) || 0;
  const largest = checked.reduce((most, point) => Math.max(most, ...changes.map((_, bath) => share(point, bath))), 0);
  const extent = `${count(checked.length)} of ${counted(points.length, "point")} checked; the next order changes a current by up to ${percent(largest)}.`;
  if (data.flags.get(method).has("next_order_matters")) return outcome("failed", "failed", extent);
  return data.warnings.some((text) => text.startsWith(cutShort)) ? outcome("cut short", "running", extent) : outcome("passed", "succeeded", extent);
}

function peakList(method, peaks) {
  const curves = new Map();
  for (const { frequency, order, at = {} } of peaks.slice(0, MOST_PEAKS)) {
    const curve = Object.entries(at).map(([name, value]) => `[${words(name)} ${rounded(value, 5)}] `).join("");
    curves.set(curve, (curves.get(curve) ?? new Set()).add(rounded(frequency, 5) + (order ? ` (${order})` : "")));
  }
  const listed = [...curves].map(([curve, places]) => curve + [...places].join(", ")).join("; ");
  return listed && `${method}, as frequency (photons): ${listed}${peaks.length > MOST_PEAKS ? "; and more in the saved result" : ""}`;
}

/** Pairs of a label and a sentence. */
export function remarks(data, check, meanings) {
  const methods = [...data.flags.keys()];
  const flags = new Set(methods.flatMap((method) => [...data.flags.get(method).keys()]));
  const where = (flag) => methods.filter((method) => data.flags.get(method).has(flag))
    .map((method) => `${counted(data.flags.get(method).get(flag).size, "point")} of ${method}`).join(", ");
  return [
    ...data.warnings.map((text) => ["warning", text]),
    ["coupling check", check.text],
    ...[...flags].map((flag) => [flag, `${where(flag)}. ${meanings[flag] ?? ""}`]),
    ["peaks", peakList(methods[0], data.peaks.get(methods[0]))],
  ].filter(([, text]) => text);
}
