// What is sent on: the steering report and its workbook, of what the page shows and nothing else.

import { button, element, fill, hint, saveAs } from "../dom.js";
import cost from "../questions/cost.js";
import events from "../questions/events.js";
import { resultOf } from "../results.js";
import { checkbox } from "../ui/forms.js";
import { card } from "../ui/parts.js";
import { tasks } from "../ui/tasks.js";
import { count, fileName, listed, longDate } from "../wording/words.js";
import { questionRequest, savedFor } from "./further.js";

const FORMS = [
  ["Steering report", "html", "text/html", "primary"],
  ["Excel workbook", "xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"],
];
const QUESTIONS = { events, cost };
const MOST_WARNINGS = 200;

export function sendingSection(space) {
  const [contents, problem] = [element("div", { class: "flow close" }), element("div", { class: "flow" })];
  const run = tasks(problem);
  const held = hint("These wait until every answer above is up to date.");
  let listedAs;

  /** The questions that have been answered, this month or before, each as [name, question, saved]. */
  const answered = () =>
    Object.entries(QUESTIONS)
      .map(([name, question]) => [name, question, savedFor(space.settings, question)])
      .filter(([, , saved]) => Object.keys(saved.answered).length > 0);

  function ownFields(name, question, saved) {
    const { trial, model, target, ...own } = questionRequest(question, space, saved.answered);
    // Events have a deadline of their own.
    return [name, name === "events" ? own : { ...own, deadline: undefined }];
  }

  function request() {
    const { milestones, attention } = space.asked.request;
    const notes = space.source.notes().slice(0, MOST_WARNINGS);
    const questions = answered().filter(([, , saved]) => !saved.left_out);
    return {
      ...space.base,
      milestones,
      attention,
      compare_with: space.answerTo("change")?.request.compare_with,
      scenarios: space.answerTo("scenarios")?.request.scenarios,
      import_warnings: notes.map(({ code, message, forReaders }) => ({
        code,
        message: forReaders ?? message,
      })),
      ...Object.fromEntries(questions.map((each) => ownFields(...each))),
    };
  }

  async function save(ending, accept, signal) {
    const { name, as_of: day } = space.base.trial;
    const progress = (value) =>
      fill(problem, element("progress", { value, "aria-label": "Writing the report" }));
    fill(problem, element("progress", { "aria-label": "Writing the report" }));
    // Asked as JSON first, since only that can become a job if the simulations are long.
    const asked = await resultOf("/report", request(), signal, progress);
    saveAs(
      await (await asked.as({ accept, signal })).blob(),
      fileName(name, `steering-report-${day}.${ending}`),
    );
    fill(problem);
  }

  function describe() {
    const { result } = space.asked;
    const [change, scenarios] = [
      space.answerTo("change")?.result.change,
      space.answerTo("scenarios")?.result.scenarios,
    ];
    const parts = [
      "the answer",
      result.against_plan && "the plan",
      change && `the change since ${longDate(change.as_of)}`,
      result.countries.some(({ country }) => country) && "countries",
      result.centres.length > 0 && "centres",
      scenarios && count(scenarios.length, "scenario"),
    ].filter(Boolean);
    const key = JSON.stringify([parts, answered().map(([name]) => name)]);
    if (key === listedAs) return;
    listedAs = key;
    const choice = ([name, , saved]) =>
      checkbox(`Include ${name}`, !saved.left_out, (wanted) => (saved.left_out = !wanted));
    fill(
      contents,
      element("p", {}, `One document with ${listed(parts)}. Open the report and print it for a PDF.`),
      answered().map(choice),
    );
  }

  const buttons = FORMS.map(([label, ending, accept, kind]) =>
    button(label, () => run((signal) => save(ending, accept, signal)), kind),
  );

  function mark(stale) {
    held.hidden = !stale;
    for (const each of buttons) each.disabled = stale;
    if (space.asked && !stale) describe();
  }

  return {
    label: "Report",
    node: card("Send it on", contents, element("div", { class: "actions" }, buttons), held, problem),
    mark,
  };
}
