// The setup panel: one spec, edited as a form or as text, checked as it is typed, and submitted.

import { Refusal, post } from "./api.js";
import { byId, count, counted, duration, element, isIdle, keepingFocus, refill, selector, setIdle } from "./dom.js";
import { isObject } from "./fields.js";
import { acceptDrops, chooseFile } from "./files.js";
import { Form } from "./form.js";
import { toYaml } from "./yaml.js";

const TYPING_PAUSE_MS = 300;
// Kept for each tab, so that two tabs can hold two specs.
const DRAFT = "floqheat-draft";

const showEstimate = (textContent) => Object.assign(byId("estimate"), { textContent, ariaBusy: null });

export class Editor {
  #spec = {};
  #mode = "Form";
  #wanted = "Form";
  // Whichever of the two was edited last holds the truth; the other is made from it when shown.
  #edited = "Text";
  #timer;
  #revision = 0;
  #form;
  #replaced;
  isTouched = false;

  constructor(catalog, onSubmitted) {
    this.catalog = catalog;
    this.onSubmitted = onSubmitted;
    this.#form = new Form(byId("form"), catalog, () => this.#changed("Form"));
    byId("example").replaceChildren(element("option", { value: "", hidden: true }, "Examples…"),
      ...catalog.examples.map(({ name }) => element("option", { value: name }, name.replaceAll("_", " "))));
    byId("example").onchange = ({ target }) => this.loadExample(target.value);
    byId("open-spec").onclick = () => chooseFile((file) => this.#open(file));
    acceptDrops(byId("setup"), (file) => this.#open(file));
    byId("bring-back").onclick = () => this.#load(this.#replaced, true);
    byId("text").oninput = () => this.#changed("Text");
    byId("form").onsubmit = (event) => event.preventDefault();
    byId("run").onclick = () => this.run();
    addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey) || event.target.closest("a, dialog")) return;
      event.preventDefault();
      this.run();
    });
  }

  loadExample(name) {
    const { summary, text } = this.catalog.examples.find((example) => example.name === name);
    return this.#load({ text, summary, example: name }, false);
  }

  loadSpec(spec) {
    return this.#load({ spec }, false);
  }

  /** Goes on with this tab's edits, also from before a reload. False if there are none. */
  async resume() {
    const draft = this.isTouched ? this.#draft : JSON.parse(sessionStorage.getItem(DRAFT));
    if (!draft) return false;
    this.#wanted = draft.mode;
    this.isTouched = false;
    await this.#load(draft, true);
    return true;
  }

  get #draft() {
    return { mode: this.#wanted, ...(this.#edited === "Text" ? { text: byId("text").value } : { spec: this.#spec }) };
  }

  #keepDraft() {
    sessionStorage.removeItem(DRAFT);
    try {
      if (this.isTouched) sessionStorage.setItem(DRAFT, JSON.stringify(this.#draft));
      window.onbeforeunload = null;
    } catch {
      // It is too large for the browser's store, so the browser is to ask before it leaves.
      window.onbeforeunload = (event) => event.preventDefault();
    }
  }

  async #load({ spec, text, summary = "", example = "" }, isTouched) {
    // One arrow key in the list of examples replaces the spec, so the user's own is held on to.
    if (this.isTouched) this.#replaced = this.#draft;
    else if (isTouched) this.#replaced = null;
    keepingFocus(byId("setup"), () => { byId("bring-back").hidden = !this.#replaced; });
    this.isTouched = isTouched;
    byId("example").value = example;
    byId("example-summary").textContent = summary;
    this.#edited = spec ? "Form" : "Text";
    if (spec) this.#spec = spec;
    else byId("text").value = text;
    for (const id of ["form", "text"]) byId(id).scrollTop = 0;
    await this.#show(this.#wanted);
  }

  async #open(file) {
    try {
      const { text } = await post(`web/text?${new URLSearchParams({ name: file.name })}`, file);
      await this.#load({ text, summary: `From ${file.name}` }, true);
    } catch (error) {
      this.#report(error);
    }
  }

  async run() {
    if (isIdle(byId("run"))) return;
    setIdle(byId("run"), true);
    clearTimeout(this.#timer);
    try {
      const job = await post("v1/jobs", await this.#current());
      this.onSubmitted(job);
      this.#check();
    } catch (error) {
      this.#revision += 1;
      this.#report(error);
      byId("form").querySelector(".problem")?.scrollIntoView({ block: "center" });
    } finally {
      setIdle(byId("run"), false);
    }
  }

  #current() {
    return this.#edited === "Text" ? post("web/spec", byId("text").value) : withoutEmpty(this.#spec);
  }

  async #show(mode) {
    const revision = this.#revise();
    this.#wanted = mode;
    this.#keepDraft();
    if (mode === "Text" && this.#edited === "Form") byId("text").value = toYaml(this.#current());
    if (mode === "Form" && this.#edited === "Text") {
      const spec = await this.#readForForm();
      if (revision !== this.#revision) return;
      if (spec) this.#spec = spec;
      else mode = "Text";
    }
    this.#mode = mode;
    refill(byId("editor-mode"), selector("Editor", ["Form", "Text"], mode, (chosen) => this.#show(chosen)));
    byId("form").hidden = mode !== "Form";
    byId("text").hidden = mode !== "Text";
    if (mode === "Form") this.#form.draw(this.#spec);
    await this.#check();
  }

  /** The text's spec: in its one spelling if it is valid, and else as written. Null if it cannot be read. */
  async #readForForm() {
    let written = null;
    try {
      written = await this.#current();
      return (await post("v1/validate", written)).spec;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return written;
    }
  }

  /** What is known of the spec is out of date until the next check answers. */
  #revise() {
    byId("estimate").ariaBusy = "true";
    return ++this.#revision;
  }

  #changed(where) {
    this.#edited = where;
    this.isTouched = true;
    this.#keepDraft();
    // So that the example can be chosen again, to start over.
    byId("example").value = "";
    this.#revise();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(), TYPING_PAUSE_MS);
  }

  async #check() {
    const revision = this.#revision;
    try {
      const { spec, points, estimated_seconds: seconds, warnings } = await post("v1/validate", await this.#current());
      if (revision !== this.#revision) return;
      this.#form.showProblems([]);
      byId("problems").replaceChildren(...warnings.map((text) => element("li", { className: "warning" }, text)));
      const times = spec.transient?.times;
      const size = spec.transient ? `${counted(points, "trace")} × ${count(times.num ?? times.length ?? 1)} times` : counted(points, "point");
      showEstimate(`${size} · about ${duration(Math.max(seconds, 0.1))}`);
    } catch (error) {
      if (revision === this.#revision) this.#report(error);
    }
  }

  #report(error) {
    if (!(error instanceof Refusal)) throw error;
    const unplaced = this.#mode === "Form" ? this.#form.showProblems(error.problems) : error.problems;
    byId("problems").replaceChildren(...unplaced.map(({ field, message }) =>
      element("li", { className: "problem" }, field ? `${field}: ${message}` : message)));
    showEstimate(counted(error.problems.length, "problem"));
  }
}

const isSpare = (key, value) => (Array.isArray(value)
  ? !value.length && key !== "methods" && !/^\d+$/.test(key)
  : ["options", "variables", "operators", "linked"].includes(key) && isObject(value) && !Object.keys(value).length);

/** A copy without what the form left empty. No methods is a fault to be told of, and not the default. */
const withoutEmpty = (spec) => JSON.parse(JSON.stringify(spec, (key, value) => (isSpare(key, value) ? undefined : value)));
