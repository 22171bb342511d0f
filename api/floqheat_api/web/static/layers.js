// What is laid over the shown job: other jobs, and measured files.

import { Refusal, get, isActive, jobPath } from "./api.js";
import { Dataset } from "./dataset.js";
import { button, byId, element, keepingFocus } from "./dom.js";
import { readFile } from "./files.js";

export class Layers {
  #jobs = new Map();
  files = [];

  /** `onChange` is called when there is something new to draw, and `onRemove` with a job that the user takes off. */
  constructor(catalog, { onChange, onRemove, onRefusal }) {
    Object.assign(this, { catalog, onChange, onRemove, onRefusal });
  }

  get jobs() {
    return [...this.#jobs.values()].map(({ data }) => data).filter(Boolean);
  }

  showJobs(ids) {
    for (const [id, { following }] of this.#jobs) {
      if (ids.includes(id)) continue;
      following.abort();
      this.#jobs.delete(id);
    }
    for (const id of ids.filter((each) => !this.#jobs.has(each))) {
      const layer = { following: new AbortController() };
      this.#jobs.set(id, layer);
      this.#follow(id, layer).catch((error) => {
        if (layer.following.signal.aborted) return;
        if (error instanceof Refusal && error.status === 404) this.onRemove(id);
        this.#jobs.delete(id);
        this.onRefusal(error);
      });
    }
    this.#changed();
  }

  async #follow(id, layer) {
    const { signal } = layer.following;
    for (let wait = 0; ; wait = 5) {
      const job = await get(`${jobPath(id)}?wait=${wait}`, signal);
      layer.data = new Dataset(job, await get(`${jobPath(id)}/result`, signal), this.catalog.quantities);
      this.#changed();
      if (!isActive(job)) return;
    }
  }

  /** `across` is the plot's axis, which is proposed as the first column of a file whose headings tell nothing. */
  addFile(file, across = "drive.frequency") {
    return this.#read(file, { proposal: { columns: [across, "heat_current"] } });
  }

  async #read(file, how) {
    const read = await readFile(file, "data", this.catalog.fileOptions.data, how);
    if (!read) return;
    const place = this.files.findIndex(({ name }) => name === file.name);
    this.files[place < 0 ? this.files.length : place] = { ...read, name: file.name, file };
    this.#changed();
  }

  #changed() {
    const chip = (key, name, remove, ...more) => element("li", {}, element("span", { title: name }, name), more,
      button("×", remove, { name: `remove ${key}`, "aria-label": `Take off ${name}`, "data-heir": "add-data" }));
    const fileChip = (each) => {
      const remove = () => {
        this.files = this.files.filter((other) => other !== each);
        this.#changed();
      };
      const reread = () => this.#read(each.file, { options: each.options, asksFirst: true });
      return chip(each.name, each.name, remove, button("Options", reread, { name: `options ${each.name}` }));
    };
    const chips = [...this.jobs.map(({ id, name }) => chip(id, name, () => this.onRemove(id))), ...this.files.map(fileChip)];
    keepingFocus(byId("scope"), () => byId("layers").replaceChildren(...chips));
    this.onChange();
  }
}
