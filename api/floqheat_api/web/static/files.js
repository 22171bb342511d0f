// Files on their way in and out. The server gets a file's bytes, and never a path.

import { Refusal, post } from "./api.js";
import { byId, caption, element } from "./dom.js";
import { readNumber } from "./fields.js";

const EXAMPLES = {
  columns: "by heading or by number",
  unit: "MHz, fW, none",
  skip: "lines to skip",
  decimal: ". or ,",
  sheet: "name or number",
  periods: "in the file",
  normalise: "true or false",
  endpoint: "true or false",
};

export function chooseFile(onFile) {
  const input = byId("file-chooser");
  input.value = "";
  input.onchange = () => input.files.length && onFile(input.files[0]);
  input.click();
}

export function acceptDrops(zone, onFile) {
  zone.ondragover = (event) => zone.classList.toggle("receiving", event.dataTransfer.types.includes("Files"));
  zone.ondragleave = () => zone.classList.remove("receiving");
  zone.ondrop = async ({ dataTransfer }) => {
    zone.classList.remove("receiving");
    for (const file of [...dataTransfer.files]) await onFile(file);
  };
}

// A file that misses its zone would otherwise take the page's place.
for (const kind of ["dragover", "drop"]) {
  addEventListener(kind, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}

export function saveFile(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Takes `a, b` and `f: a, P: b`, with or without the brackets and quotes that the server's advice has. */
function readOption(text) {
  if (text.length === 1) return readNumber(text);
  const word = (item) => {
    const bare = item.trim().replace(/^(["'])(.*)\1$/, "$2");
    return bare === "" || bare === "None" ? null : readNumber(bare);
  };
  const items = text.replace(/^[[{](.*)[\]}]$/, "$1").split(",");
  if (items.every((item) => item.includes(":"))) return Object.fromEntries(items.map((item) => item.split(/:(?=[^:]*$)/).map(word)));
  if (text === "true" || text === "false") return text === "true";
  return items.length > 1 && !/^["'],["']$/.test(text) ? items.map(word) : word(text);
}

function writtenOption(value) {
  if (typeof value !== "object" || !value) return String(value ?? "");
  return Object.entries(value).map(([key, item]) => (Array.isArray(value) ? "" : `${key}: `) + (item ?? "None")).join(", ");
}

/** The options as the user leaves them, or null if they give up. */
function askForOptions(file, names, options, problem) {
  const dialog = byId("file-dialog");
  const inputs = names.map((name) => element("input", { name, value: writtenOption(options[name]), placeholder: EXAMPLES[name], spellcheck: false }));
  byId("file-name").textContent = file.name;
  byId("file-problem").textContent = problem;
  byId("file-options").replaceChildren(...inputs.map((input) =>
    element("label", { className: input.name === "columns" ? "field wide" : "field" }, caption(input.name), input)));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      const given = inputs.filter(({ value }) => value.trim()).map(({ name, value }) => [name, readOption(value.trim())]);
      resolve(dialog.returnValue ? Object.fromEntries(given) : null);
    };
  });
}

/**
 * What the server reads in `file`, with the `options` that it took; null if the user gives up.
 * A refusal opens a dialog of the options `names`, in which `proposal` fills the gaps. `asksFirst` opens it anyway.
 */
export async function readFile(file, kind, names, { options = {}, proposal = {}, lab = false, asksFirst = false }) {
  let given = asksFirst ? await askForOptions(file, names, options, "") : options;
  while (given) {
    try {
      const query = new URLSearchParams({ name: file.name, options: JSON.stringify(given), lab });
      return { ...await post(`web/file/${kind}?${query}`, file), options: given };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      given = await askForOptions(file, names, { ...(error.message.includes("columns") && proposal), ...given }, error.message);
    }
  }
  return null;
}
