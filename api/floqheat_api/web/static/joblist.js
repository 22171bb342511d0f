// The group's jobs, with their progress.

import { get, isActive } from "./api.js";
import { button, byId, count, element } from "./dom.js";

const PAGE = 25;

export class JobList {
  #offset = 0;
  #timer;
  #rows = new Map();
  #asked = 0;

  constructor(onCancel) {
    this.onCancel = onCancel;
    byId("newer").onclick = () => this.#turn(-PAGE);
    byId("older").onclick = () => this.#turn(PAGE);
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

  mark(id) {
    this.shown = id;
    for (const [rowId, row] of this.#rows) row.node.classList.toggle("shown", rowId === id);
  }

  #turn(step) {
    this.#offset = Math.max(this.#offset + step, 0);
    this.refresh();
  }

  #draw({ jobs, total }, remark = total ? `${count(total)} in all` : "None yet") {
    byId("job-count").textContent = remark;
    byId("newer").disabled = this.#offset === 0;
    byId("older").disabled = this.#offset + PAGE >= total;
    // Rows are updated in place, so that a refresh does not take a button from under a click.
    const order = [...this.#rows.keys()].join();
    this.#rows = new Map(jobs.map((job) => [job.id, this.#rows.get(job.id) ?? this.#row(job)]));
    jobs.forEach((job) => this.#rows.get(job.id).update(job));
    if (order !== [...this.#rows.keys()].join()) byId("jobs").replaceChildren(...[...this.#rows.values()].map((row) => row.node));
    this.mark(this.shown);
  }

  #row({ id, name, owner, created_at: created }) {
    const status = element("span");
    const bar = element("progress", { max: 1, "aria-label": "Progress" });
    const points = element("td", { className: "number" });
    const cancel = button("Cancel", () => this.onCancel(id), { className: "stop" });
    const when = new Date(created).toLocaleString(undefined, { month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hour12: false });
    const node = element("tr", { "data-job": id },
      element("td", { className: "name" }, element("a", { href: `#job=${encodeURIComponent(id)}` }, name || id)),
      element("td", {}, owner ?? "–"), element("td", {}, when), element("td", {}, status),
      element("td", {}, bar), points, element("td", {}, cancel));
    const update = (job) => {
      const { done, total } = job.progress;
      Object.assign(status, { className: `state ${job.status}`, textContent: job.status, title: job.error ?? job.waiting ?? "" });
      bar.value = total ? done / total : 0;
      bar.className = job.status;
      points.textContent = `${count(done)} / ${count(total)}`;
      cancel.hidden = !isActive(job);
    };
    return { node, update };
  }
}
