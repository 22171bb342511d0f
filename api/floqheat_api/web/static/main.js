// Joins the three panels, and keeps the shown job in the address so that it can be linked to.

import { Refusal, get, jobPath, post } from "./api.js";
import { byId } from "./dom.js";
import { Editor } from "./editor.js";
import { watchHealth } from "./health.js";
import { JobList } from "./joblist.js";
import { startTokenEntry } from "./token.js";
import { Viewer } from "./viewer.js";

const catalog = await get("web/catalog");
const linkedJob = () => new URLSearchParams(location.hash.slice(1)).get("job");

const jobList = new JobList(cancel);
const viewer = new Viewer(catalog, { onEnd: () => jobList.refresh() });
const editor = new Editor(catalog, (job) => {
  location.hash = `job=${encodeURIComponent(job.id)}`;
  jobList.refresh();
});

function report(error) {
  if (!(error instanceof Refusal)) throw error;
  viewer.notify(error.message, "problem");
}

function cancel(id) {
  post(`${jobPath(id)}/cancel`).then(() => jobList.refresh(), report);
}

function showLinkedJob() {
  jobList.mark(linkedJob());
  if (linkedJob()) viewer.show(linkedJob()).catch(report);
}

const editLinkedJob = async () => editor.loadSpec(await get(`${jobPath(linkedJob())}/spec`));

async function start() {
  jobList.refresh();
  showLinkedJob();
  const example = () => editor.loadExample(byId("example").value || catalog.examples[0].name);
  if (editor.isTouched) editor.check();
  else await (linkedJob() ? editLinkedJob().catch(example) : example());
}

byId("cancel").onclick = () => cancel(linkedJob());
byId("edit-spec").onclick = () => editLinkedJob().catch(report);
addEventListener("hashchange", showLinkedJob);
startTokenEntry(start);
watchHealth();
await start();
