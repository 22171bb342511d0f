// The user's token, and the dialog that asks for it.

import { byId } from "./dom.js";

const KEY = "floqheat-token";
let asked = false;

export const currentToken = () => localStorage.getItem(KEY) ?? "";

/** Opens the dialog once for each token, so that the job list's polling does not nag. */
export function askForToken(problem) {
  if (!asked) open(problem);
  asked = true;
}

function open(problem) {
  byId("token-problem").textContent = problem;
  byId("token").value = "";
  byId("token-dialog").returnValue = "";
  if (!byId("token-dialog").open) byId("token-dialog").showModal();
}

export function startTokenEntry(onChange) {
  const show = () => byId("token-button").classList.toggle("set", Boolean(currentToken()));
  byId("token-button").onclick = () => open("");
  byId("token-dialog").onclose = ({ target }) => {
    // A header can hold ASCII only, and what is pasted often brings invisible company.
    if (target.returnValue === "save") localStorage.setItem(KEY, byId("token").value.replace(/[^!-~]/g, ""));
    else if (target.returnValue === "forget") localStorage.removeItem(KEY);
    else return;
    asked = false;
    show();
    onChange();
  };
  show();
}
