// The group's jobs, with their progress.

import { fragment } from "./address.js";
import { get, isActive } from "./api.js";
import { button, byId, count, element, isIdle, keepingFocus, refill, setIdle } from "./dom.js";

const PAGE = 25;

export class JobList {
  #offset = 0;
  #timer;
  #rows = new Map();
  #asked = 0;
  #address = { job: null, over: [] };

  constructor({ onCancel, onOverlay }) {
    Object.assign(this, { onCancel, onOverlay });
    byId("newer").onclick = ({ target }) => isIdle(target) || this.#turn(-PAGE);
    byId("older").onclick = ({ target }) => isIdle(target) || this.#turn(PAGE);
    document.addEventListener("visibilitychange", () => document.hidden || this.refresh());
  }

  async refresh() {
    const asked = ++this.#asked;
    clearTimeout(this.#timer);
    const answer = await get(`v1/jobs?limit=${PAGE}&offset=${this.#offset}`).catch((error) => ({ error }));
    if (asked !== this.#asked) return;
    if (answer.error) byId("job-count").textContent = answer.error.message;
    else this.#draw(answer);
    if (answer.error?.status === 401) this.#draw({ jobs: [], total: 0 }, "Enter a token to see the jobs.");
    else if (!document.hidden) this.#timer = setTimeout(() => this.refresh(), answer.jobs?.some(isActive) ? 1000 : 4000);
  }

  /** `address` has the shown `job`, and those laid `over` it. */
  mark(address) {
    this.#address = address;
    for (const row of this.#rows.values()) row.mark(address);
  }

  #turn(step) {
    this.#offset = Math.max(this.#offset + step, 0);
    this.refresh();
  }

  #draw({ jobs, total }, remark = total ? `${count(total)} in all` : "None yet") {
    byId("job-count").textContent = remark;
    setIdle(byId("newer"), this.#offset === 0);
    setIdle(byId("older"), this.#offset + PAGE >= total);
    // Rows are updated in place, so that a refresh does not take a button from under a click.
    const order = [...this.#rows.keys()].join();
    this.#rows = new Map(jobs.map((job) => [job.id, this.#rows.get(job.id) ?? this.#row(job)]));
    jobs.forEach((job) => this.#rows.get(job.id).update(job));
    if (order !== [...this.#rows.keys()].join()) refill(byId("jobs"), [...this.#rows.values()].map((row) => row.node));
    this.mark(this.#address);
  }

  #row({ id, name, owner, created_at: created }) {
    const status = element("span");
    const bar = element("progress", { max: 1, "aria-label": "Progress" });
    const link = element("a", { name: `show ${id}`, title: `${name ?? ""} #${id}` }, name || id);
    const cancel = button("Cancel", () => this.onCancel(id), { className: "stop", name: `cancel ${id}`, "data-heir": link.name });
    const overlay = button("Overlay", () => isIdle(overlay) || this.onOverlay(id), { name: `overlay ${id}`, title: "Lay this job over the one that is shown" });
    const when = new Date(created).toLocaleString(undefined, { month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hour12: false });
    const node = element("li", { "data-job": id },
      element("div", {}, link, cancel, overlay), element("div", {}, status, element("span", {}, `${owner ?? "–"}, ${when}`)), bar);
    const update = (job) => {
      const { done, total } = job.progress;
      Object.assign(status, { className: `state ${job.status}`, textContent: job.status, title: job.error ?? job.waiting ?? "" });
      Object.assign(bar, { value: total ? done / total : 0, className: job.status, hidden: job.status === "succeeded" });
      keepingFocus(node, () => { cancel.hidden = !isActive(job); });
    };
    const mark = ({ job, over }) => {
      link.href = fragment({ job: id, over });
      node.classList.toggle("shown", id === job);
      overlay.ariaPressed = String(over.includes(id));
      setIdle(overlay, !job || id === job);
    };
    return { node, update, mark };
  }
}
