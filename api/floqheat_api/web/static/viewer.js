// The result panel: follows one job, from its readouts to its downloads.

import { Refusal, download, get, isActive, jobPath } from "./api.js";
import { Dataset } from "./dataset.js";
import { button, byId, count, duration, element } from "./dom.js";
import { jobEvents } from "./events.js";
import { Screen } from "./screen.js";

export class Viewer {
  #following = new AbortController();
  #screen = new Screen();
  #job;

  constructor(catalog, { onEnd }) {
    Object.assign(this, { catalog, onEnd });
    byId("downloads").replaceChildren(element("span", { className: "caption" }, "save"),
      ...catalog.formats.map((format) => button(format, (event) => this.#download(format, event.target), { disabled: true })));
    setInterval(() => this.#job && isActive(this.#job) && this.#showTime(), 200);
  }

  notify(message, kind = "warning") {
    Object.assign(byId("notice"), { textContent: message ?? "", className: kind });
  }

  async show(id) {
    this.#following.abort();
    const { signal } = this.#following = new AbortController();
    this.#screen.clear();
    this.#showNothing();
    try {
      await this.#follow(id, signal);
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  async #follow(id, signal) {
    const job = await get(jobPath(id), signal);
    this.#showJob(isActive(job) ? job : { ...job, status: "loading" });
    const data = await this.#load(id, signal, !isActive(job));
    if (!isActive(job)) return this.#showJob(job);
    for await (const { kind, data: event } of jobEvents(id, signal)) {
      if (signal.aborted) return;
      if (kind === "points") {
        data.add(event);
        this.#screen.refresh();
      } else if (kind === "progress") {
        // The last status comes with "end", once the whole result is on the screen.
        const status = isActive(event) ? event.status : this.#job.status;
        this.#showJob({ ...this.#job, status, waiting: event.waiting, progress: event });
      } else if (kind === "lost") {
        this.notify("The connection is lost. The job goes on, and this page will catch up.");
      } else if (kind === "end") {
        this.onEnd();
        await this.#load(id, signal, true).finally(() => signal.aborted || this.#showJob(event));
      }
    }
  }

  async #load(id, signal, isFinal) {
    const data = new Dataset(await get(`${jobPath(id)}/result`, signal));
    this.#screen.show(data, id);
    this.#showRemarks(data, isFinal);
    byId("downloads").querySelectorAll("button").forEach((each) => { each.disabled = false; });
    return data;
  }

  #showNothing() {
    this.#job = null;
    this.notify("");
    for (const id of ["job-name", "status", "points", "cached", "flagged", "elapsed"]) byId(id).textContent = "–";
    for (const id of ["edit-spec", "job-link", "cancel"]) byId(id).hidden = true;
    byId("status").className = "";
    byId("progress").value = 0;
    byId("remarks").replaceChildren();
    byId("downloads").querySelectorAll("button").forEach((each) => { each.disabled = true; });
  }

  #showJob(job) {
    this.#job = job;
    const { done, total, cached } = job.progress;
    byId("job-name").textContent = job.name || job.id;
    Object.assign(byId("job-link"), { href: `#job=${encodeURIComponent(job.id)}`, hidden: false, textContent: `#${job.id}`, title: "The link to this job" });
    byId("edit-spec").hidden = false;
    byId("cancel").hidden = !isActive(job);
    Object.assign(byId("status"), { textContent: job.status, className: `state ${job.status}` });
    byId("points").textContent = `${count(done)} / ${count(total)}`;
    byId("cached").textContent = count(cached);
    Object.assign(byId("progress"), { value: total ? done / total : 0, className: job.status });
    if (job.error) this.notify(job.error, "problem");
    else this.notify(job.waiting && `Waiting: ${job.waiting}`);
    this.#showTime();
  }

  #showTime() {
    const { created_at: created, finished_at: finished } = this.#job;
    byId("elapsed").textContent = duration(Math.max((finished ? new Date(finished) : new Date()) - new Date(created), 0) / 1000);
  }

  #showRemarks(data, isFinal) {
    const remark = (label, text) => element("li", {}, element("b", {}, label), text);
    const methods = [...data.flags.keys()];
    const flags = new Set(methods.flatMap((method) => [...data.flags.get(method).keys()]));
    const where = (flag) => methods.filter((method) => data.flags.get(method).has(flag))
      .map((method) => `${count(data.flags.get(method).get(flag).size)} of ${method}`).join(", ");
    const place = ({ frequency, order }) => Number(frequency.toPrecision(5)) + (order ? ` (${order})` : "");
    const [peaks] = data.peaks.values();
    const flagged = methods.reduce((sum, method) => sum + data.flagged(method).size, 0);
    byId("flagged").textContent = isFinal ? count(flagged) : "–";
    byId("remarks").replaceChildren(
      ...this.#job.warnings.map((text) => remark("warning", text)),
      ...[...flags].map((flag) => remark(flag, `${where(flag)}. ${this.catalog.flags[flag] ?? ""}`)),
      ...(peaks.length ? [remark("peaks", `${methods[0]}, as frequency (photons): ${[...new Set(peaks.map(place))].join(", ")}`)] : []));
  }

  async #download(format, pressed) {
    pressed.disabled = true;
    try {
      await download(this.#job, format);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.notify(error.message, "problem");
    } finally {
      pressed.disabled = false;
    }
  }
}
