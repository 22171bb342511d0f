// The setup panel: one spec, edited as a form or as text, checked as it is typed, and submitted.

import { Refusal, post } from "./api.js";
import { byId, count, duration, element, selector } from "./dom.js";
import { drawForm, showProblems } from "./form.js";
import { toYaml } from "./yaml.js";

const TYPING_PAUSE_MS = 300;

export class Editor {
  #spec = {};
  #mode = "Form";
  #wanted = "Form";
  // Whichever of the two was edited last holds the truth; the other is made from it when shown.
  #edited = "Text";
  #timer;
  #revision = 0;
  isTouched = false;

  constructor(catalog, onSubmitted) {
    this.catalog = catalog;
    this.onSubmitted = onSubmitted;
    byId("example").replaceChildren(element("option", { value: "", hidden: true }, "Examples…"),
      ...catalog.examples.map(({ name }) => element("option", { value: name }, name.replaceAll("_", " "))));
    byId("example").onchange = ({ target }) => this.loadExample(target.value);
    byId("text").oninput = () => this.#changed("Text");
    byId("form").onsubmit = (event) => event.preventDefault();
    byId("run").onclick = () => this.run();
    byId("setup").addEventListener("keydown", (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) this.run();
    });
  }

  async loadExample(name) {
    const { summary, text } = this.catalog.examples.find((example) => example.name === name);
    byId("example").value = name;
    byId("example-summary").textContent = summary;
    byId("text").value = text;
    this.#edited = "Text";
    await this.#show(this.#wanted);
  }

  async loadSpec(spec) {
    byId("example").value = "";
    byId("example-summary").textContent = "";
    this.#spec = spec;
    this.#edited = "Form";
    await this.#show(this.#wanted);
  }

  async run() {
    if (byId("run").disabled) return;
    byId("run").disabled = true;
    clearTimeout(this.#timer);
    try {
      const job = await post("v1/jobs", await this.#current());
      this.onSubmitted(job);
      this.check();
    } catch (error) {
      this.#revision += 1;
      this.#report(error);
      byId("form").querySelector(".problem")?.scrollIntoView({ block: "center" });
    } finally {
      byId("run").disabled = false;
    }
  }

  #current() {
    return this.#edited === "Text" ? post("web/spec", byId("text").value) : this.#spec;
  }

  async #show(mode) {
    const revision = ++this.#revision;
    this.#wanted = mode;
    if (mode === "Text" && this.#edited === "Form") byId("text").value = toYaml(withoutEmpty(this.#spec));
    if (mode === "Form" && this.#edited === "Text") {
      const spec = await this.#readForForm();
      if (revision !== this.#revision) return;
      if (spec) this.#spec = spec;
      else mode = "Text";
    }
    this.#mode = mode;
    byId("editor-mode").replaceChildren(selector("Editor", ["Form", "Text"], mode, (chosen) => this.#show(chosen)));
    byId("form").hidden = mode !== "Form";
    byId("text").hidden = mode !== "Text";
    if (mode === "Form") drawForm(byId("form"), this.#spec, this.catalog, () => this.#changed("Form"));
    await this.check();
  }

  /** The text's spec in its one spelling. Null if it cannot be read, or has a field that the form could not mend. */
  async #readForForm() {
    let written = null;
    try {
      written = await this.#current();
      return (await post("v1/validate", written)).spec;
    } catch (error) {
      return error.problems?.some(({ message }) => message.includes("not a known field")) ? null : written;
    }
  }

  #changed(where) {
    this.#edited = where;
    this.isTouched = true;
    // So that the example can be chosen again, to start over.
    byId("example").value = "";
    this.#revision += 1;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.check(), TYPING_PAUSE_MS);
  }

  async check() {
    const revision = this.#revision;
    try {
      const { points, estimated_seconds: seconds, warnings } = await post("v1/validate", await this.#current());
      if (revision !== this.#revision) return;
      showProblems(byId("form"), []);
      byId("problems").replaceChildren(...warnings.map((text) => element("li", { className: "warning" }, text)));
      byId("estimate").textContent = `${count(points)} points · about ${duration(Math.max(seconds, 0.1))}`;
    } catch (error) {
      if (revision === this.#revision) this.#report(error);
    }
  }

  #report(error) {
    if (!(error instanceof Refusal)) throw error;
    const unplaced = this.#mode === "Form" ? showProblems(byId("form"), error.problems) : error.problems;
    byId("problems").replaceChildren(...unplaced.map(({ field, message }) =>
      element("li", { className: "problem" }, field ? `${field}: ${message}` : message)));
    const faults = error.problems.length;
    byId("estimate").textContent = `${faults} problem${faults > 1 ? "s" : ""}`;
  }
}

const withoutEmpty = (spec) =>
  Object.fromEntries(Object.entries(spec).filter(([key, value]) => key === "methods" || !["[]", "{}"].includes(JSON.stringify(value))));
