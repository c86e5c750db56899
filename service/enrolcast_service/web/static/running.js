// The page for a trial that is under way: files, then target and deadline, then the month's review.

import { element, hint } from "./dom.js";
import { importing } from "./importing/importing.js";
import { answerSection } from "./sections/answer.js";
import {
  baseOf,
  capsEditor,
  forecastBody,
  modelField,
  rateChangesEditor,
  someIn,
  targetFields,
} from "./sections/assumptions.js";
import { attentionSection } from "./sections/attention.js";
import { breakdownSection } from "./sections/breakdown.js";
import { centresQuestion, withCentresToCome } from "./sections/centres-to-come.js";
import { changeSection, lastTime } from "./sections/change.js";
import { furtherSection } from "./sections/further.js";
import { milestonesOf, milestonesSection } from "./sections/milestones.js";
import { planSection } from "./sections/plan.js";
import { scenariosSection } from "./sections/scenarios.js";
import { sendingSection } from "./sections/sending.js";
import { field, fields, form, fullRow, submitButton } from "./ui/forms.js";
import { folded } from "./ui/parts.js";
import { count, listed, longDate, number } from "./wording/words.js";
import { workspace } from "./workspace.js";

const SECTIONS = [
  (space) => answerSection(space, centresQuestion(space)),
  planSection,
  attentionSection,
  milestonesSection,
  breakdownSection,
  changeSection,
  scenariosSection,
  furtherSection,
  sendingSection,
];

/** What is waiting for the next export, in a sentence; empty if there is no work yet. */
function resumed({ name, target, plan, scenarios, history, reading }) {
  if (!target) return "";
  const last = history.at(-1);
  const kept = [
    `the target of ${number(target)}`,
    (reading.answers.length > 0 || reading.tables.some((table) => "mapping" in table)) &&
      "how to read the files",
    plan.length > 0 && "the plan",
    scenarios.length > 0 && count(scenarios.length, "scenario"),
  ];
  return `${name ?? "Your trial"}${last ? ` was last forecast from data to ${longDate(last.as_of)}` : ""}. Ready to carry over: ${listed(kept.filter(Boolean))}.`;
}

/** Signs that the export is not the next one of the trial that this work is about. */
function doubts(settings, trial, enrolled, idsBefore) {
  const last = lastTime(settings, trial.as_of);
  const shared = (trial.centres ?? []).some(({ id }) => idsBefore.has(id));
  return [
    idsBefore.size > 0 &&
      !shared && {
        code: "other_trial",
        forReaders: "None of these centres was in the last export.",
        message:
          "None of these centres was in the last export. If this is another trial, choose “New” first, so that it does not take this one's target and plan.",
      },
    last?.enrolled > enrolled && {
      code: "fewer_patients",
      message: `These files have ${number(enrolled)} enrolled, fewer than the ${number(last.enrolled)} of ${longDate(last.as_of)}. Check that none is missing.`,
    },
  ].filter(Boolean);
}

/** Fills `root`. `actions` are the file card's; `loaded` is told of each trial, and given nothing while there is none. */
export function runningPage(root, settings, actions, loaded) {
  let imported;
  let planRead;
  let idsBefore;
  let firstAnswer = true;

  const source = {
    request() {
      const trial = withCentresToCome(
        { ...imported.trial, plan: someIn(settings.plan) },
        settings.centres_in_all,
      );
      return {
        route: "/forecast",
        body: { ...forecastBody(settings, trial), milestones: milestonesOf(settings), attention: true },
      };
    },
    base: baseOf,
    notes: () => [
      ...imported.warnings,
      ...doubts(settings, imported.trial, space.asked.result.enrolled, idsBefore),
    ],
    centres: () => imported?.trial.centres ?? [],
    asOf: () => imported?.trial.as_of,
    addFiles(chosen) {
      root.scrollIntoView();
      files.add(chosen);
    },
    onPlanRead: (listener) => (planRead = listener),
  };
  const space = workspace(settings, source);

  /** A sheet's plan replaces the work's once, so that edits to it outlast reading the files again. */
  function adoptPlan({ plan }) {
    const digest =
      plan &&
      `${plan.length}:${[...JSON.stringify(plan)].reduce((sum, letter) => (31 * sum + letter.codePointAt(0)) % 2 ** 32, 0)}`;
    if (!plan?.length || digest === settings.reading.plan_digest) return;
    settings.reading.plan_digest = digest;
    settings.plan.length = 0;
    for (const point of plan) settings.plan.push({ ...point });
    planRead();
  }

  function announce(response) {
    imported = response;
    question.hidden = !response;
    space.withdraw();
    loaded(response?.trial);
    if (!response) return;
    adoptPlan(response.trial);
    settings.centre_ids = source.centres().map(({ id }) => id);
    space.update({ quietly: true, focus: firstAnswer });
    firstAnswer = false;
  }

  const question = form(
    () => space.update({ focus: true }),
    fullRow(targetFields(settings), submitButton("Forecast")),
    folded(
      "Seasons, caps and the model",
      element(
        "div",
        { class: "flow wide" },
        rateChangesEditor(settings, source),
        capsEditor(settings, source),
        fields(
          modelField(settings),
          field(settings, "planned_rate", "Planned rate", {
            kind: "amount",
            placeholder: "Optional",
            hint: "Patients per centre a month.",
            fills: "/model/prior",
          }),
        ),
      ),
    ),
  );
  question.classList.add("ruled");
  question.hidden = true;
  const files = importing(settings, announce, { ...actions, resumed: resumed(settings) });
  const hero = element(
    "div",
    { class: "hero" },
    element("h1", {}, "When will your trial finish recruiting?"),
    hint(
      "Bring the export you already have. Get a date, how sure it is, and what it would take to be on time.",
    ),
  );
  space.arrange(
    root,
    [hero, element("section", { class: "card", "aria-label": "The trial" }, files.parts, question)],
    [question],
    SECTIONS,
  );

  function open(chosen) {
    root.classList.add("loaded");
    idsBefore = new Set(settings.centre_ids);
    firstAnswer = true;
    return files.open(chosen);
  }

  return { ...files, open };
}
