// Building elements. Strings always become text nodes, so nobody's job name is ever read as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [key, value] of Object.entries(properties)) {
    if (value === undefined || value === null) continue;
    if (key.includes("-") || key === "role") node.setAttribute(key, value);
    else node[key] = value;
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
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
    button(choice, () => onChoice(choice), { name: `${name}: ${choice}`, "aria-pressed": String(choice === chosen) }));
  return element("div", { className: "selector", role: "group", "aria-label": name }, buttons);
}

export const caption = (text) => element("span", { className: "caption" }, text);

/** A button that is `disabled` would drop the focus, so it is only marked, and its action must look at the mark. */
export const setIdle = (control, isIdle) => control.setAttribute("aria-disabled", String(isIdle));
export const isIdle = (control) => control.getAttribute("aria-disabled") === "true";

/** Runs `change`. If that replaces or hides the focused control, the focus goes to the one with its name
 * or the name in its `data-heir`, or else to its neighbour. */
export function keepingFocus(container, change) {
  const controls = () => [...container.querySelectorAll("a, button, input, select, textarea")].filter((each) => each.offsetParent);
  const focused = document.activeElement;
  const place = container.contains(focused) ? controls().indexOf(focused) : -1;
  change();
  if (place < 0 || (document.activeElement === focused && focused.offsetParent)) return;
  const now = controls();
  const heir = focused.dataset.heir ?? focused.name;
  (now.find(({ name }) => name && name === heir) ?? now[place] ?? now.at(-1))?.focus();
}

export const refill = (container, ...children) =>
  keepingFocus(container, () => container.replaceChildren(...children.flat(Infinity).filter(Boolean)));

export const rounded = (number, digits = 6) => Number(number.toPrecision(digits));

export const count = (number) => number.toLocaleString("en-US");

export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export function duration(seconds) {
  if (seconds < 100) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}
