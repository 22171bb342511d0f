// The result panel: follows one job, from its readouts to its downloads.

import { Refusal, download, get, isActive, jobPath } from "./api.js";
import { Dataset } from "./dataset.js";
import { button, byId, caption, count, counted, duration, element, isIdle, keepingFocus, setIdle } from "./dom.js";
import { jobEvents } from "./events.js";
import { saveFile } from "./files.js";
import { couplingCheck, remarks } from "./remarks.js";

const PICTURES = ["png", "svg"];
const RELOAD_PAUSE_MS = 500;

export class Viewer {
  #following = new AbortController();
  #job;
  #data;

  constructor(catalog, screen, { onEnd }) {
    Object.assign(this, { catalog, screen, onEnd });
    const title = (format) => (PICTURES.includes(format) ? "The plot as it is on the screen" : "The whole result");
    byId("downloads").replaceChildren(caption("save"),
      ...catalog.formats.map((format) => button(format, ({ target }) => this.#save(format, target), { title: title(format) })));
    this.#allowSaving(false);
    setInterval(() => this.#job && isActive(this.#job) && this.#showTime(), 200);
  }

  notify(message, kind = "warning") {
    Object.assign(byId("notice"), { textContent: message ?? "", className: kind });
  }

  /** Of no `id`, it shows the empty screen. */
  async show(id) {
    this.#following.abort();
    const { signal } = this.#following = new AbortController();
    this.screen.clearFor(id);
    this.#showNothing();
    try {
      if (id) await this.#follow(id, signal);
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  async #follow(id, signal) {
    const job = await get(jobPath(id), signal);
    this.#showJob(isActive(job) ? job : { ...job, status: "loading" });
    await this.#load(job, signal);
    this.#showJob(job);
    if (!isActive(job)) return;
    // A refined grid grows, so its points have no index. The result so far is then fetched anew, now and then.
    let [isStale, nextLoad] = [false, 0];
    for await (const { kind, data: event } of jobEvents(id, signal)) {
      if (signal.aborted) return;
      if (kind === "points" && event.index) {
        this.#data.add(event);
        this.screen.refresh();
      } else if (kind === "points") {
        isStale = true;
      } else if (kind === "progress") {
        // The last status comes with "end", once the whole result is on the screen.
        const status = isActive(event) ? event.status : this.#job.status;
        this.#showJob({ ...this.#job, status, waiting: event.waiting, progress: event });
        if (isStale && isActive(event) && performance.now() > nextLoad) {
          const began = performance.now();
          await this.#load(job, signal).catch((error) => { if (!error.mayPass) throw error; });
          [isStale, nextLoad] = [false, performance.now() + Math.max(RELOAD_PAUSE_MS, 5 * (performance.now() - began))];
        }
      } else if (kind === "lost") {
        this.notify("The connection is lost. The job goes on, and this page will catch up.");
      } else if (kind === "end") {
        this.onEnd();
        await this.#load(event, signal).finally(() => signal.aborted || this.#showJob(event));
      }
    }
  }

  async #load(job, signal) {
    const data = this.#data = new Dataset(job, await get(`${jobPath(job.id)}/result`, signal), this.catalog.quantities);
    const check = couplingCheck(data, this.catalog.couplingCheck, isActive(job));
    const flagged = [...data.flags.keys()].reduce((sum, method) => sum + data.flagged(method).size, 0);
    Object.assign(byId("check"), { textContent: check.word, className: `state ${check.lamp}` });
    byId("flagged").textContent = isActive(job) ? "–" : count(flagged);
    byId("remarks").replaceChildren(...remarks(data, check, this.catalog.flags).map(([label, text]) => element("li", {}, element("b", {}, label), text)));
    this.screen.show(data);
    this.#allowSaving(true);
  }

  #allowSaving(isAllowed) {
    byId("downloads").querySelectorAll("button").forEach((each) => setIdle(each, !isAllowed));
  }

  #showNothing() {
    this.#job = this.#data = null;
    this.notify("");
    for (const id of ["job-name", "status", "points", "cached", "flagged", "check", "elapsed"]) Object.assign(byId(id), { textContent: "–", className: "" });
    for (const id of ["edit-spec", "job-link", "cancel"]) byId(id).hidden = true;
    byId("progress").value = 0;
    byId("remarks").replaceChildren();
    this.#allowSaving(false);
  }

  #showJob(job) {
    this.#job = job;
    const { done, total, cached } = job.progress;
    byId("job-name").textContent = job.name || job.id;
    Object.assign(byId("job-link"), { hidden: false, textContent: `#${job.id}` });
    byId("edit-spec").hidden = false;
    keepingFocus(byId("scope"), () => { byId("cancel").hidden = !isActive(job); });
    Object.assign(byId("status"), { textContent: job.status, className: `state ${job.status}` });
    // The server counts a transient's whole trace as one point.
    const times = this.#data?.axes.find(({ name }) => name === "time")?.values.length;
    byId("points-name").textContent = times ? "Traces" : "Points";
    if (this.#data) byId("points").textContent = `${count(done)} / ${count(total)}${times ? ` × ${counted(times, "time")}` : ""}`;
    byId("cached").textContent = count(cached);
    Object.assign(byId("progress"), { value: total ? done / total : 0, className: job.status });
    if (job.error) this.notify(job.error, "problem");
    else this.notify(job.waiting);
    this.#showTime();
  }

  #showTime() {
    const { created_at: created, finished_at: finished } = this.#job;
    byId("elapsed").textContent = duration(Math.max((finished ? new Date(finished) : new Date()) - new Date(created), 0) / 1000);
  }

  /** A result is fetched, not linked to, because a link cannot carry the token. */
  async #save(format, pressed) {
    if (isIdle(pressed)) return;
    setIdle(pressed, true);
    const { id, name } = this.#job;
    try {
      const blob = await (PICTURES.includes(format) ? this.screen.picture(format) : download(`${jobPath(id)}/result?format=${format}`));
      saveFile(blob, `${(name ?? "").replace(/[^\p{L}\p{N}]+/gu, "_").replace(/^_|_$/g, "") || id}.${format}`);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.notify(error.message, "problem");
    } finally {
      setIdle(pressed, !this.#data);
    }
  }
}
