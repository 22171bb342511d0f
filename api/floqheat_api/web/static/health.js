// The lamps for the database, the broker and the workers.

import { byId, element } from "./dom.js";

export async function watchHealth() {
  if (!document.hidden || !byId("lamps").childElementCount) {
    const health = await fetch("healthz").then((response) => response.json()).catch(() => null);
    const lamp = (label, isUp) => element("li", { className: isUp ? "up" : "down" }, isUp ? label : `no ${label}`);
    const workers = health?.workers ? `${health.workers} worker${health.workers > 1 ? "s" : ""}` : "worker";
    const lamps = health?.database
      ? [lamp("database", true), lamp("broker", health.broker === "ok"), lamp(workers, health.workers)]
      : [lamp(health ? "database" : "server", false)];
    byId("lamps").replaceChildren(...lamps);
  }
  setTimeout(watchHealth, 5000);
}
