// Writes a spec as YAML for the text editor. Reading is the server's, so that it reads as files are read.

const isScalar = (value) => value === null || typeof value !== "object";
const isFlat = (value) => isScalar(value) || Object.values(value).every(isScalar);
const isBare = (text) => /^[A-Za-z][\w.-]*( [\w.-]+)*$/.test(text) && !/^(true|false|yes|no|on|off|null)$/i.test(text);

function inline(value) {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (isScalar(value)) return typeof value === "string" && isBare(value) ? value : JSON.stringify(value);
  return `{${Object.entries(value).map(([key, item]) => `${inline(key)}: ${inline(item)}`).join(", ")}}`;
}

function lines(value) {
  const isShort = (item) => isFlat(item) && (Array.isArray(item) || isScalar(item) || inline(item).length < 42);
  if (Array.isArray(value)) {
    return value.flatMap((item) =>
      (isShort(item) ? [inline(item)] : lines(item)).map((line, index) => (index ? "  " : "- ") + line));
  }
  return Object.entries(value).flatMap(([key, item]) =>
    isShort(item) ? [`${inline(key)}: ${inline(item)}`] : [`${inline(key)}:`, ...lines(item).map((line) => `  ${line}`)]);
}

export const toYaml = (spec) => `${lines(spec).join("\n")}\n`;
