// Building elements. Strings always become text nodes, so nobody's job name is ever read as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [key, value] of Object.entries(properties)) {
    if (value === undefined || value === null) continue;
    if (key.includes("-") || key === "role") node.setAttribute(key, value);
    else node[key] = value;
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

export const button = (label, onclick, properties = {}) =>
  element("button", { type: "button", onclick, ...properties }, label);

/** A drop-down of `choices`, each a value or a pair of value and label. */
export function select(choices, chosen, onChoice, properties = {}) {
  const options = choices.map((choice) => {
    const [value, label] = Array.isArray(choice) ? choice : [choice, choice];
    return element("option", { value, selected: String(value) === String(chosen) }, String(label));
  });
  return element("select", { onchange: (event) => onChoice(event.target.value), ...properties }, options);
}

/** A row of buttons, of which one is down. */
export function selector(name, choices, chosen, onChoice) {
  const buttons = choices.map((choice) =>
    button(choice, () => onChoice(choice), { "aria-pressed": String(choice === chosen) }));
  return element("div", { className: "selector", role: "group", "aria-label": name }, buttons);
}

export const count = (number) => number.toLocaleString("en-US");

export function duration(seconds) {
  if (seconds < 100) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}
