// The page for a trial that has not started: its countries, screening and seasons, then the same questions.

import { element, hint } from "./dom.js";
import { answerSection } from "./sections/answer.js";
import {
  baseOf,
  capsEditor,
  forecastBody,
  modelField,
  part,
  rateChangesEditor,
  targetFields,
} from "./sections/assumptions.js";
import { breakdownSection } from "./sections/breakdown.js";
import { furtherSection } from "./sections/further.js";
import { milestonesOf, milestonesSection } from "./sections/milestones.js";
import { scenariosSection } from "./sections/scenarios.js";
import { sendingSection } from "./sections/sending.js";
import { Problem } from "./service.js";
import { checkbox, edited, field, fields, form, fullRow, submitButton } from "./ui/forms.js";
import { rowsEditor } from "./ui/rows.js";
import { daysAfter, today } from "./wording/words.js";
import { workspace } from "./workspace.js";

const SECTIONS = [
  answerSection,
  milestonesSection,
  breakdownSection,
  scenariosSection,
  furtherSection,
  sendingSection,
];

const groupFields = (group, at) => [
  field(group, "country", "Country", { fills: `${at}/country` }),
  field(group, "centres", "Centres", { kind: "count", max: 5000, required: true, fills: `${at}/count` }),
  field(group, "rate", "Enrolled a month, each", { kind: "amount", min: 0.001 }),
  field(group, "earliest", "Opening from", { kind: "date", required: true }),
  field(group, "latest", "Opening until", { kind: "date", required: true }),
  field(group, "idle", "Idle, in %", { kind: "percent", min: 0, max: 99, placeholder: "0" }),
  field(group, "cap", "Cap, each", { kind: "count", placeholder: "None" }),
  element(
    "div",
    { class: "with-history" },
    field(group, "known", "Ids of those that were in the past trial", {
      maxlength: 20_000,
      placeholder: "Separated by commas",
    }),
  ),
];

/** A group as its centres that are known from the `past` trial, and the rest. */
function plannedCentres(
  { country, centres, rate, earliest, latest, idle = 0, cap, known = "" },
  place,
  past,
) {
  const ids = past
    ? known
        .split(",")
        .map((id) => id.trim())
        .filter(Boolean)
    : [];
  const stranger = ids.find((id) => !past.centres.some((centre) => centre.id === id));
  const refuse = (message) => new Problem(`Group ${place + 1}: ${message}`);
  if (stranger) throw refuse(`the past trial has no centre “${stranger}”.`);
  if (ids.length > centres) throw refuse("there are more ids than centres.");
  if (latest < earliest) throw refuse("the opening dates end before they begin.");
  if (!rate && !past) throw refuse("give the patients a month expected of each centre.");
  const shared = { country, opening_window: { earliest, latest }, expected_rate_per_month: rate, cap };
  return {
    named: ids.map((id) => ({ id, ...shared })),
    rest: { count: centres - ids.length, idle_share: idle / 100, ...shared },
  };
}

const dayBefore = (groups) => {
  const [start] = groups
    .map(({ earliest }) => earliest)
    .filter(Boolean)
    .sort();
  return start && daysAfter(start, -1);
};

function plannedTrial({ groups, screen_failure: failing, screening_days: days }, past) {
  if (groups.length === 0) throw new Problem("Add a country, with its centres.");
  const planned = groups.map((group, place) => plannedCentres(group, place, past));
  return {
    as_of: dayBefore(groups),
    centres: planned.flatMap(({ named }) => named),
    further_centres: planned.map(({ rest }) => rest),
    screening: failing || days ? { days, pass_probability: failing && (100 - failing) / 100 } : undefined,
  };
}

/** Only /feasibility takes a past trial, so other questions are given the rates that it learnt. */
function withLearntRates(asked) {
  const { trial, ...rest } = baseOf(asked);
  const { overlap, centres } = asked.result;
  if (!overlap) return { trial, ...rest };
  const rated = (each, rate) => ({ ...each, expected_rate_per_month: each.expected_rate_per_month ?? rate });
  return {
    ...rest,
    trial: {
      ...trial,
      centres: trial.centres.map((centre, at) => rated(centre, centres[at].rate_per_month.estimate)),
      further_centres: trial.further_centres.map((group) => rated(group, overlap.gamma_all.rate_per_month)),
    },
  };
}

const LEARNT = {
  code: "rates_learnt",
  message:
    "Scenarios, further questions and the report take the rates learnt from the past trial as expected rates, so their dates can differ a little from this one.",
};

/** Fills `root`. `offerPast` tells it which trial is loaded on the other page, if any. */
export function plannedPage(root, settings) {
  let past;
  let learning = false;

  const source = {
    request() {
      const body = {
        ...forecastBody(settings, plannedTrial(settings, learning && past)),
        milestones: milestonesOf(settings),
      };
      return learning
        ? { route: "/feasibility", body: { ...body, history: [past] } }
        : { route: "/forecast", body };
    },
    base: withLearntRates,
    notes: () => (learning ? [LEARNT] : []),
    centres: () => settings.groups.map(({ country }) => ({ country })),
    asOf: () => dayBefore(settings.groups),
  };
  const space = workspace(settings, source);

  function freshGroup() {
    const {
      earliest = daysAfter(today(), 90),
      latest = daysAfter(today(), 270),
      rate,
    } = settings.groups.at(-1) ?? {};
    return { earliest, latest, rate };
  }

  if (settings.groups.length === 0) settings.groups.push(freshGroup());
  const learn = checkbox(
    "Learn rates left empty from a past trial: the one loaded under “Running trial”",
    false,
    (on) => (learning = on),
    { disabled: true, class: "learn" },
  );
  const groups = rowsEditor(settings.groups, {
    name: "Group",
    fills: "/trial/further_centres",
    kind: "groups",
    row: groupFields,
    adders: { "Add a country": freshGroup },
  });
  const editor = form(
    () => space.update({ focus: true }),
    part(
      "Countries and centres",
      "Each centre opens at some time in its window. Idle centres open, and never enrol anyone.",
      groups,
      learn,
    ),
    part(
      "Screening",
      "",
      fields(
        field(settings, "screen_failure", "Screen failure, in %", {
          kind: "percent",
          min: 0,
          max: 99,
          placeholder: "0",
          fills: "/trial/screening/pass_probability",
        }),
        field(settings, "screening_days", "Days of screening", {
          kind: "count",
          min: 0,
          placeholder: "0",
          fills: "/trial/screening/days",
        }),
      ),
    ),
    rateChangesEditor(settings, source),
    capsEditor(settings, source),
    element(
      "div",
      { class: "ruled" },
      fullRow(targetFields(settings), modelField(settings), submitButton("Forecast")),
    ),
  );
  editor.classList.add("wide");
  const hero = element(
    "div",
    { class: "hero" },
    element("h1", {}, "How long will the trial take?"),
    hint("Describe the centres you plan to open, country by country, and what each should enrol in a month."),
  );
  space.arrange(
    root,
    [hero, element("section", { class: "card", "aria-label": "The plan" }, editor)],
    [editor],
    SECTIONS,
  );

  return {
    /** Forecasts saved work when its page is first shown. */
    shown: () => space.asked || space.update({ quietly: true }),
    offerPast(trial) {
      past = trial;
      learning = false;
      Object.assign(learn.firstChild, { disabled: !trial, checked: false });
      edited(editor);
    },
  };
}
