// The first step: from the user's files to a trial document.

import { byId, element, fill } from "./dom.js";
import { clearFaults, explainFaults, field, valuesOf } from "./forms.js";
import { importReport, importSummary, noteCount } from "./import-report.js";
import { mappingForm } from "./mapping.js";
import { ask } from "./session.js";
import { tasks } from "./tasks.js";
import { LABELS } from "./terms.js";
import { count } from "./words.js";

const DATE_ORDERS = [
  ["", "Work it out"],
  ["day-first", "4 March"],
  ["month-first", "3 April"],
  ["year-first", "Year first"],
];
const OPTIONS = {
  as_of: { kind: "date", hint: "The day of the export." },
  date_order: { options: DATE_ORDERS },
  faulty_rows: {
    options: [
      ["", "Stop and tell me"],
      ["leave-out", "Leave them out"],
    ],
  },
};
const RARE_OPTIONS = {
  started_on: { kind: "date", hint: "If the files give no dates." },
  default_centre: { hint: "If the files name none." },
  encoding: { hint: "If accents look wrong.", placeholder: "windows-1250" },
};
// A date field reports a change at each digit typed.
const TYPING_PAUSE_MS = 400;

const form = byId("import-options");
const outlet = byId("import-problem");
const run = tasks(outlet, (problem) => explainFaults(form, problem));
let files = [];
let mapping = new Map();
let announce;

function upload() {
  const body = new FormData();
  for (const file of files) body.append("files", file);
  for (const [name, value] of Object.entries(valuesOf(form))) body.append(name, value);
  if (mapping.size) body.append("mapping", JSON.stringify(Object.fromEntries(mapping)));
  return body;
}

function showMapping(columns) {
  const focused = document.activeElement.name;
  fill(byId("mapping"), mappingForm(columns, mapping, read));
  [...byId("mapping").querySelectorAll("[name]")].find(({ name }) => name === focused)?.focus();
}

function showOutcome(imported, summary) {
  const notes = imported ? noteCount(imported) : 0;
  byId("data-summary").textContent = summary;
  Object.assign(byId("import-notes"), { hidden: !notes, textContent: count(notes, "note") });
  fill(byId("import-report"), imported && importReport(imported));
}

function read() {
  return run(async (signal) => {
    announce(null);
    clearFaults(form);
    fill(outlet);
    byId("data-summary").textContent = "Reading…";
    try {
      const imported = await ask("/import", upload(), { signal });
      showOutcome(imported, importSummary(imported));
      showMapping(imported.report);
      announce(imported);
    } catch (problem) {
      signal.throwIfAborted();
      showOutcome(null, "These files do not make a trial yet.");
      byId("columns").open = true;
      // Files that make no trial usually still have columns to choose from.
      if (problem.status === 422)
        await ask("/import/columns", upload(), { signal }).then(showMapping, () => {});
      throw problem;
    }
  });
}

function use(chosen) {
  files = chosen;
  byId("running-page").classList.add("loaded");
  byId("data-heading").textContent = files.map(({ name }) => name).join(", ");
  byId("choose-files").classList.remove("primary");
  byId("add-files").hidden = byId("columns").hidden = false;
  byId("columns").open = true;
  return read();
}

/** Starts afresh with other files. */
export function openFiles(chosen, asOf = "") {
  mapping = new Map();
  form.reset();
  form.elements["/as_of"].value = asOf;
  fill(byId("mapping"));
  return use(chosen);
}

function addFiles(chosen) {
  const kept = files.filter((file) => !chosen.some(({ name }) => name === file.name));
  return use([...kept, ...chosen]);
}

function pickWith(id, take) {
  const input = byId("files");
  byId(id).addEventListener("click", () => {
    input.onchange = (event) => takeFrom(event, take);
    input.click();
  });
}

function takeFrom({ target }, take) {
  const chosen = [...target.files];
  target.value = ""; // So that the same file, once mended, can be chosen again.
  if (chosen.length) take(chosen);
}

function acceptDrops() {
  const carriesFiles = (event) => event.dataTransfer.types.includes("Files");
  const highlight = (on) => document.body.classList.toggle("dragging", on);
  document.addEventListener("dragover", (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    highlight(true);
  });
  document.addEventListener("dragleave", (event) => event.relatedTarget || highlight(false));
  document.addEventListener("drop", (event) => {
    highlight(false);
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    location.hash = "running";
    openFiles([...event.dataTransfer.files]);
  });
}

/** `listener` is told of each import's response, and given null while there is no trial. */
export function startImporting(listener) {
  announce = listener;
  const fields = (options) =>
    element(
      "div",
      { class: "fields" },
      Object.entries(options).map(([name, how]) => field(`/${name}`, LABELS[name], how)),
    );
  fill(
    form,
    fields(OPTIONS),
    element("details", {}, element("summary", {}, "More options"), fields(RARE_OPTIONS)),
  );
  let pause;
  form.addEventListener("change", () => {
    clearTimeout(pause);
    announce(null);
    pause = setTimeout(read, TYPING_PAUSE_MS);
  });
  pickWith("choose-files", openFiles);
  pickWith("add-files", addFiles);
  acceptDrops();
}
