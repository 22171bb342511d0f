// Joins the three panels.

import { address, go } from "./address.js";
import { Refusal, get, jobPath, post } from "./api.js";
import { byId } from "./dom.js";
import { Editor } from "./editor.js";
import { acceptDrops, chooseFile } from "./files.js";
import { watchHealth } from "./health.js";
import { JobList } from "./joblist.js";
import { Layers } from "./layers.js";
import { Screen } from "./screen.js";
import { startTokenEntry } from "./token.js";
import { Viewer } from "./viewer.js";

const catalog = await get("web/catalog");

const jobList = new JobList({ onCancel: cancel, onOverlay: toggleOverlay });
const layers = new Layers(catalog, { onChange: () => screen.draw(), onRemove: toggleOverlay, onRefusal: report });
const screen = new Screen(layers, { submit: (spec) => post("v1/jobs", spec).then(showNewJob), onRefusal: report });
const viewer = new Viewer(catalog, screen, { onEnd: () => jobList.refresh() });
const editor = new Editor(catalog, showNewJob);
let shownJob = null;

function report(error) {
  if (!(error instanceof Refusal)) throw error;
  viewer.notify(error.message, "problem");
}

function showNewJob({ id }) {
  go({ job: id });
  jobList.refresh();
  return id;
}

function cancel(id) {
  post(`${jobPath(id)}/cancel`).then(() => jobList.refresh(), report);
}

function toggleOverlay(id) {
  const { over } = address();
  go({ over: over.includes(id) ? over.filter((other) => other !== id) : [...over, id] });
}

function followAddress() {
  const { job, over } = address();
  jobList.mark({ job, over });
  if (job !== shownJob) viewer.show(job).catch(report);
  shownJob = job;
  byId("job-link").href = location.hash;
  layers.showJobs(over);
}

const editShownJob = async () => editor.loadSpec(await get(`${jobPath(shownJob)}/spec`));

async function start() {
  jobList.refresh();
  shownJob = null;
  followAddress();
  const example = () => editor.loadExample(byId("example").value || catalog.examples[0].name);
  if (!await editor.resume()) await (shownJob ? editShownJob().catch(example) : example());
}

const addData = (file) => layers.addFile(file, screen.across);
byId("add-data").onclick = () => chooseFile(addData);
acceptDrops(byId("scope"), addData);
byId("cancel").onclick = () => cancel(shownJob);
byId("edit-spec").onclick = () => editShownJob().catch(report);
addEventListener("hashchange", followAddress);
startTokenEntry(start);
watchHealth();
await start();
