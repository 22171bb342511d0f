// A Hermitian matrix as a table of cells. Typing an entry sets its mirror image, and pasting rows sets them all.

import { caption, element, selector } from "./dom.js";
import { group, heading, isObject, readNumber, written } from "./fields.js";

const MOST_SHOWN = 24;
const imaginaryShown = new Set();

const rowsOf = (matrix) => (isObject(matrix) ? matrix.real : matrix);
const isSquare = (rows) => Array.isArray(rows) && rows.length > 0 && rows.every((row) => Array.isArray(row) && row.length === rows.length);
const resized = (rows, size) => Array.from({ length: size }, (_, i) => Array.from({ length: size }, (_, j) => rows?.[i]?.[j] ?? 0));
const negated = (entry) => (typeof entry === "number" ? 0 - entry : `-(${entry})`);

export const zeros = (size) => resized([], size);
export const sizeOf = (matrix) => rowsOf(matrix)?.length;
export const isMatrix = (matrix) => isSquare(rowsOf(matrix)) && (!matrix.imag || (isSquare(matrix.imag) && matrix.imag.length === sizeOf(matrix)));

/** Rows as a spreadsheet, MATLAB or NumPy writes them. Null unless they make a square. */
function pastedRows(text) {
  const lines = text.replace(/^\s*(?:np\.)?array\((.*)\)\s*$/s, "$1").split(/[\n;\]]/).map((line) => line.replaceAll("[", "").replace(/^[\s,]+|[\s,]+$/g, "")).filter(Boolean);
  const rows = lines.map((line) => line.split(line.includes("\t") ? "\t" : /[\s,]+/).map((entry) => readNumber(entry.trim())));
  return rows.length > 1 && isSquare(rows) ? rows : null;
}

export function matrix(fields, owner, key, path, title, ...actions) {
  const size = sizeOf(owner[key]);
  const side = imaginaryShown.has(path) ? "imag" : "real";
  const parts = { real: rowsOf(owner[key]), imag: owner[key].imag ?? zeros(size) };
  const store = () => { owner[key] = parts.imag.some((row) => row.some(Boolean)) ? parts : parts.real; };
  const resize = (to) => {
    for (const name of ["real", "imag"]) parts[name] = resized(parts[name], Math.max(to, 2));
    store();
  };
  const onpaste = (event) => {
    const rows = pastedRows(event.clipboardData.getData("text"));
    if (!rows) return;
    event.preventDefault();
    parts[side] = rows;
    resize(rows.length);
    fields.reshaped();
  };
  const shown = Math.min(size, MOST_SHOWN);
  const cell = (i, j) => element("input", {
    name: `${path}[${i}][${j}]`,
    "aria-label": `${path}, row ${i}, column ${j}`,
    value: written(parts[side][i][j]),
    spellcheck: false,
    oninput: ({ target }) => {
      parts[side][i][j] = readNumber(target.value.trim() || "0");
      if (i !== j) {
        parts[side][j][i] = side === "imag" ? negated(parts[side][i][j]) : parts[side][i][j];
        cells[j][i].value = written(parts[side][j][i]);
      }
      store();
      fields.changed();
    },
  });
  const cells = zeros(shown).map((row, i) => row.map((_, j) => cell(i, j)));
  const table = element("div", { className: "matrix", onpaste }, cells);
  table.style.setProperty("--size", shown);
  const showSide = (chosen) => {
    imaginaryShown[chosen === "imag" ? "add" : "delete"](path);
    fields.reshaped();
  };
  return group(path,
    heading(owner[key].imag ? `${title} (complex)` : title,
      selector(`${path} part`, ["real", "imag"], side, showSide),
      fields.action("−", `Remove the last level of ${path}`, () => resize(size - 1)),
      fields.action("+", `Add a level to ${path}`, () => resize(size + 1)),
      actions),
    table,
    shown < size && element("div", { className: "wide" }, caption(`The first ${shown} of ${size} levels. The text view has them all.`)));
}
