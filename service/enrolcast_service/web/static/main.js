// Starts the page, and looks after the work: opening it, saving it, and keeping it over a reload.

import { loadVega } from "./chart.js";
import { button, byId, chooseFiles, element, fill, saveAs } from "./dom.js";
import { acceptDrops } from "./importing/files.js";
import { plannedPage } from "./planned.js";
import { runningPage } from "./running.js";
import { fetchResult } from "./service.js";
import { askForKey } from "./session.js";
import { tasks } from "./ui/tasks.js";
import { fileName } from "./wording/words.js";
import { forgetFiles, storeFiles, storeWork, storedFiles, storedWork } from "./work/storage.js";
import { ENDING, blankWork, isWorkFile, parseWork, workText } from "./work/work.js";

const EXAMPLE_FILES = ["example-patients.csv", "example-sites.csv"];

const messages = byId("messages");
const run = tasks(messages);
let work;
let running;
let planned;
let keepingFiles = false;
let warnedOfStorage = false;

const pageShown = () => (location.hash === "#planned" ? "planned" : "running");
const say = (...words) => fill(messages, element("p", { class: "message", role: "status" }, words));

function showPage() {
  for (const name of ["running", "planned"]) {
    byId(`${name}-page`).hidden = name !== pageShown();
    byId(`to-${name}`).ariaCurrent = name === pageShown() ? "page" : null;
  }
  if (pageShown() === "planned") planned.shown();
}

function keepWork() {
  if (storeWork(work) || warnedOfStorage) return;
  warnedOfStorage = true;
  say("This browser will not keep the work over a reload, so use “Save”.");
}

function keepFiles(files) {
  if (!keepingFiles) return forgetFiles();
  return storeFiles(files).catch(() => say("This browser would not keep the files."));
}

/** Builds both pages afresh, from other work. */
function mount(next, files = []) {
  work = next;
  const [runningRoot, plannedRoot] = ["running", "planned"].map((name) => {
    const root = element("div", { id: `${name}-page`, class: "page" });
    byId(root.id).replaceWith(root);
    return root;
  });
  planned = plannedPage(plannedRoot, work.planned);
  const actions = {
    take,
    loadExample: () => run(loadExample),
    filesChanged: (chosen) => keepingFiles && keepFiles(chosen),
    keeping: keepingFiles,
    keep(wanted) {
      keepingFiles = wanted;
      keepFiles(running.files());
    },
  };
  running = runningPage(runningRoot, work.running, actions, planned.offerPast);
  showPage();
  if (files.length > 0) running.open(files);
}

/** Puts other work in place of this, and offers to undo that. */
function replace(next, files, done) {
  const [before, filesBefore] = [work, running.files()];
  const hadWork = (before.running.target && !before.example) || before.planned.target;
  if (keepingFiles) forgetFiles();
  keepingFiles = false;
  mount(next, files);
  storeWork(work);
  const undo = button("Undo", () => replace(before, filesBefore), "quiet");
  if (hadWork && done) say(done, " ", undo);
  else fill(messages);
}

/** Saved work, an export, or both at once. */
function take(chosen) {
  return run(async () => {
    const kinds = await Promise.all(chosen.map(isWorkFile));
    const saved = chosen.find((_, at) => kinds[at]);
    const files = chosen.filter((_, at) => !kinds[at]);
    if (saved) return open(saved, files);
    location.hash = "running";
    // The example's target and plan are no start for a real trial.
    if (work.example) return replace({ ...blankWork(), planned: work.planned }, files);
    fill(messages);
    running.open(files);
  });
}

async function open(saved, files) {
  const next = parseWork(await saved.text());
  // An export that was loaded first, and has had no work done on it, is for this work.
  const waiting = work.running.target ? [] : running.files();
  location.hash = next.planned.target && !next.running.target && files.length === 0 ? "planned" : "running";
  replace(next, files.length > 0 ? files : waiting, `Opened ${saved.name}.`);
}

function save() {
  const { example: _, ...saved } = work;
  const name = fileName(work[pageShown()].name ?? "trial", "") + ENDING;
  saveAs(new Blob([workText(saved)], { type: "application/json" }), name);
  say(`Saved as ${name}. It has no patient rows: next time, open it with a fresh export.`);
}

const fetched = (name) => fetchResult(new URL(`example/${name}`, import.meta.url));

async function exampleFiles({ running: { reading } }) {
  const fetchFile = async (name) => new File([await (await fetched(name)).blob()], name);
  const files = await Promise.all(EXAMPLE_FILES.map(fetchFile));
  reading.files = files.map(({ name, size }) => ({ name, size }));
  return files;
}

async function loadExample() {
  const example = parseWork(await (await fetched("work.json")).text());
  replace({ ...example, planned: work.planned, example: true }, await exampleFiles(example));
}

async function start() {
  mount(storedWork());
  if (work.example) return run(async () => running.open(await exampleFiles(work)));
  const files = await storedFiles();
  if (!files || !running.isLastExport(files) || running.files().length > 0) return;
  keepingFiles = true;
  mount(work, files);
}

byId("new-work").addEventListener("click", () => replace(blankWork(), [], "Started afresh."));
byId("open-work").addEventListener("click", () => chooseFiles(take));
byId("save-work").addEventListener("click", save);
byId("set-key").addEventListener("click", () => askForKey());
for (const kind of ["input", "answered"]) document.querySelector("main").addEventListener(kind, keepWork);
window.addEventListener("hashchange", showPage);
acceptDrops(take);
start();
// Fetched early, so that the first chart does not wait. A failure is reported when a chart needs it.
loadVega().catch(() => {});
