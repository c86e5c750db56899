// The first step: from the user's files to a trial document.

import { element, fill } from "../dom.js";
import { ask } from "../session.js";
import { clearFaults, edited, explainFaults, field, fields, form, isValid } from "../ui/forms.js";
import { folded } from "../ui/parts.js";
import { tasks } from "../ui/tasks.js";
import { count } from "../wording/words.js";
import { carriedSites, carryOver, sitesOf } from "./carry.js";
import { fileCard } from "./files.js";
import { mappingForm } from "./mapping.js";
import { merged, openQuestions, settledQuestions } from "./questions.js";
import { importNotes, importSummary, importWarnings } from "./report.js";

const DATE_ORDERS = [
  ["", "Work it out"],
  ["day-first", "4 March"],
  ["month-first", "3 April"],
  ["year-first", "Year first"],
];
const FAULTY_ROWS = [
  ["", "Stop and tell me"],
  ["leave-out", "Leave them out"],
];
// A date field reports a change at each digit typed.
const TYPING_PAUSE_MS = 500;

const outline = (files) => files.map(({ name, size }) => ({ name, size }));

function optionFields(options) {
  const option = (name, label, how) => field(options, name, label, { fills: `/${name}`, ...how });
  return {
    day: option("as_of", "Data run to", { kind: "date", hint: "The day of the export." }),
    rest: fields(
      option("date_order", "Read 04/03/2025 as", { options: DATE_ORDERS }),
      option("faulty_rows", "Unreadable rows", { options: FAULTY_ROWS }),
      option("started_on", "Recruitment began", { kind: "date", hint: "If the files give no dates." }),
      option("default_centre", "Only centre", { hint: "If the files name none." }),
      option("encoding", "Text encoding", { hint: "If accents look wrong.", placeholder: "windows-1250" }),
    ),
  };
}

/**
 * Keeps its choices in `settings`. `announce` is given {trial, warnings} after each import, and nothing while
 * there is no trial. `actions` are the file card's.
 */
export function importing(settings, announce, actions) {
  const { reading } = settings;
  let files = [];
  let carried;
  let carryNotes = [];
  let columnsKnown = false;
  let wantsCarried = true;
  let pause;

  const [dayForm, optionsForm] = [form(read), form(read)];
  const inputs = [dayForm, optionsForm];
  const [problem, asking, notes, settled, mapping] = Array.from({ length: 5 }, () =>
    element("div", { class: "flow" }),
  );
  const badge = element("span", { class: "badge", hidden: true });
  const details = folded(["Check how the files were read ", badge], notes, settled, optionsForm, mapping);
  const card = fileCard({ ...actions, add, remove }, dayForm);
  const run = tasks(problem, (refusal) => explainFaults(inputs, refusal));
  const present = (name) => reading.tables.some((table) => table.name === name && !table.absent);
  const answers = () => reading.answers.filter(({ table }) => !table || present(table));

  function upload(withChoices, withCarried = true) {
    const sites = withCarried ? carried : undefined;
    const body = new FormData();
    for (const file of [...files, ...(sites ? [sites.file] : [])]) body.append("files", file);
    for (const [name, value] of Object.entries(reading.options)) body.append(name, value);
    if (!withChoices) return body;
    const chosen = [
      ...answers().map(({ options, chosen: at }) => options[at]?.mapping ?? {}),
      ...reading.tables
        .filter((table) => "mapping" in table && !table.absent)
        .map((table) => ({ [table.name]: table.mapping })),
      sites ? { [sites.file.name]: sites.mapping } : {},
    ];
    body.append("mapping", JSON.stringify(chosen.reduce(merged, {})));
    return body;
  }

  function showOptions() {
    const { day, rest } = optionFields(reading.options);
    fill(dayForm, day);
    fill(optionsForm, rest);
  }

  function answered() {
    showOptions();
    read();
  }

  function showChoices(columns, assumed = []) {
    const focused = document.activeElement.name;
    fill(mapping, mappingForm(columns, reading.tables, read));
    fill(settled, settledQuestions(reading, answers(), assumed, answered));
    [...mapping.querySelectorAll("[name]")].find(({ name }) => name === focused)?.focus();
  }

  /** Learns which tables the files have, and fits what was chosen last time to them. */
  async function findColumns(signal) {
    carried = undefined;
    card.list(files);
    let columns = await ask("/import/columns", upload(false), { signal });
    carryNotes = carryOver(reading, columns.tables);
    if (wantsCarried && settings.sites.centres.length > 0) {
      columns = await ask("/import/columns", upload(true), { signal }).catch(() => columns);
      signal.throwIfAborted();
      carried = carriedSites(settings.sites, columns.tables);
    }
    card.list(carried ? [...files, carried.file] : files);
    showChoices(columns);
    columnsKnown = true;
  }

  /** A site list that was carried over must not be what stops the import. */
  async function imported(signal) {
    try {
      return await ask("/import", upload(true), { signal });
    } catch (refusal) {
      if (!carried || refusal.status !== 422 || refusal.questions.length > 0) throw refusal;
      const response = await ask("/import", upload(true, false), { signal });
      carryNotes.push({
        code: "choice_dropped",
        message: `“${carried.file.name}” does not fit these files, and was not used.`,
      });
      carried = undefined;
      card.list(files);
      return response;
    }
  }

  function accept(response) {
    const { trial, report } = response;
    const lines = importNotes(response);
    card.say(importSummary(response), report.reconciliation.line);
    Object.assign(badge, { hidden: lines.length === 0, textContent: count(lines.length, "note") });
    fill(
      notes,
      lines.length > 0 && element("ul", { class: "notes", "aria-label": "Notes on the files" }, lines),
    );
    showChoices(report, report.questions);
    if (trial.centres_complete !== false && !carried?.isWhole) settings.sites = sitesOf(trial);
    for (const part of Object.values(trial)) Object.freeze(part);
    announce({
      trial,
      warnings: [...importWarnings(response), ...carryNotes, ...(carried ? [carried.note] : [])],
    });
  }

  async function refuse(refusal, signal) {
    badge.hidden = true;
    fill(notes);
    if (refusal.questions?.length > 0) {
      card.say("Nearly there.");
      fill(asking, openQuestions(reading, refusal.questions, answered));
      asking.querySelector("h3").focus();
    } else if (refusal.errors?.every(({ pointer }) => pointer === "/as_of") && refusal.errors.length > 0) {
      card.say("Nearly there.");
      dayForm.querySelector("input").focus();
    } else {
      card.say("These files do not make a trial yet.");
      details.open = true;
    }
    // Files that make no trial usually still have columns to choose from.
    if (refusal.status === 422 && columnsKnown)
      await ask("/import/columns", upload(true), { signal }).then(showChoices, () => {});
    if (!refusal.questions?.length) throw refusal;
  }

  function read() {
    clearTimeout(pause);
    announce();
    return run(async (signal) => {
      clearFaults(inputs);
      fill(problem);
      fill(asking);
      if (!isValid(inputs, true)) return card.say("Finish the date to go on.");
      card.say("Reading…");
      try {
        if (!columnsKnown) await findColumns(signal);
        accept(await imported(signal));
      } catch (refusal) {
        signal.throwIfAborted();
        await refuse(refusal, signal);
      } finally {
        edited(problem);
      }
    });
  }

  function use(chosen) {
    files = chosen;
    reading.files = outline(files);
    columnsKnown = false;
    details.hidden = false;
    fill(mapping);
    fill(settled);
    actions.filesChanged(files);
    return read();
  }

  const isLastExport = (chosen) => JSON.stringify(outline(chosen)) === JSON.stringify(reading.files);

  /** Other files in place of these. What is true of one export only is dropped, and the rest carries over. */
  function open(chosen) {
    if (!isLastExport(chosen)) {
      delete reading.options.as_of;
      delete settings.compare_with;
      reading.answers = reading.answers.filter(({ code }) => code !== "totals_disagree");
      reading.export = (reading.export ?? 0) + 1;
    }
    wantsCarried = true;
    details.open = false;
    showOptions();
    return use(chosen);
  }

  function add(chosen) {
    return use([...files.filter((file) => !chosen.some(({ name }) => name === file.name)), ...chosen]);
  }

  function remove(file) {
    if (file === carried?.file) wantsCarried = false;
    return use(files.filter((each) => each !== file));
  }

  for (const each of inputs) {
    each.addEventListener("input", () => {
      clearTimeout(pause);
      run(() => announce());
      pause = setTimeout(read, TYPING_PAUSE_MS);
    });
  }
  details.hidden = true;
  showOptions();
  return { parts: [card.node, asking, problem, details], open, add, isLastExport, files: () => files };
}
