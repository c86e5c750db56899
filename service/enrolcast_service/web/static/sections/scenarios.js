// Rescue scenarios: each a few changes made together, and all of them side by side.

import { button, element, fill, hint } from "../dom.js";
import { edited, field, form } from "../ui/forms.js";
import { card, charts, csvDownload, meter, outlet, toned, warningLists } from "../ui/parts.js";
import { removeButton, rowsEditor } from "../ui/rows.js";
import { chanceWords, hasWarning, shortRange } from "../wording/completion.js";
import { capital, daysAfter, listed, longDate, number, shortDate, span } from "../wording/words.js";
import { KINDS } from "./scenario-changes.js";

const MOST_SCENARIOS = 20;

/** The scenarios as /what-if takes them, and the names of those with dates that have passed. */
function choices(scenarios, day) {
  const [names, movedOn, tomorrow] = [["As it is"], new Set(), daysAfter(day, 1)];
  const asked = scenarios.map(({ name, changes }) => {
    const wanted =
      name ??
      capital(listed(changes.map((change) => KINDS[change.kind].words(change))) || "no change").slice(0, 150);
    let unique = wanted;
    for (let copy = 2; names.includes(unique); copy++) unique = `${wanted} (${copy})`;
    names.push(unique);
    const ahead = (date) => (date >= tomorrow ? date : movedOn.add(unique) && tomorrow);
    const choice = { name: unique };
    for (const change of changes)
      for (const [key, part] of Object.entries(KINDS[change.kind].ask(change, ahead)))
        choice[key] = Array.isArray(part) ? [...(choice[key] ?? []), ...part] : part;
    return choice;
  });
  return { asked, movedOn: [...movedOn] };
}

function tile(scenario, { baseline, warnings }) {
  const { name, completion, deadline, target, median_days_gained: gained } = scenario;
  const own = warnings.filter(({ message }) => message.startsWith(`${name}: `));
  const chance = completion.probability_by_deadline;
  const undated = hasWarning(own, "target_unreachable") ? "Out of reach" : "Out of sight";
  const moved = gained
    ? `${span(gained)} ${gained > 0 ? "sooner" : "later"}`
    : gained === 0
      ? "The same date"
      : "";
  return element(
    "li",
    { class: scenario === baseline && "baseline" },
    element("h3", {}, name),
    element(
      "div",
      {},
      element("p", { class: "figure" }, completion.median_on ? shortDate(completion.median_on) : undated),
      element("p", {}, scenario === baseline ? `For ${number(target)} patients` : toned(moved, gained)),
      hint(shortRange(completion)),
    ),
    chance !== null &&
      element(
        "div",
        {},
        element("p", {}, element("strong", {}, chanceWords(chance, own)), ` by ${shortDate(deadline)}`),
        meter(chance),
      ),
  );
}

function scenarioEditor(scenario, at, space, remove) {
  const label = `Scenario ${at + 1}`;
  const fresh = (kind) => () => ({ kind, ...KINDS[kind].fresh(space.base) });
  const changes = rowsEditor(scenario.changes, {
    name: `${label}, change`,
    kind: "mixed",
    row: (change) => KINDS[change.kind].fields(change, space.source),
    adders: Object.fromEntries(Object.entries(KINDS).map(([kind, { label: words }]) => [words, fresh(kind)])),
    foldedAs: "Combine with another change",
  });
  return element(
    "div",
    { class: "scenario", role: "group", "aria-label": label, "data-fills": `/scenarios/${at}` },
    field(scenario, "name", "Name", { placeholder: "Optional" }),
    changes,
    removeButton(label, remove),
  );
}

export function scenariosSection(space) {
  const { scenarios } = space.settings;
  const [compared, problem, editors] = [
    outlet(),
    element("div", { class: "flow" }),
    element("div", { class: "flow" }),
  ];
  const editor = form(
    () => enquiry.submit(),
    editors,
    element("div", {}, element("button", { class: "primary" }, "Compare the scenarios")),
  );
  const details = element("details", {}, element("summary", {}, "Edit the scenarios"), editor);
  const starters = Object.entries(KINDS).map(([kind, { label }]) => button(label, () => add(kind), "add"));

  function draw() {
    fill(
      editors,
      scenarios.map((scenario, at) => scenarioEditor(scenario, at, space, () => remove(at))),
    );
    details.hidden = scenarios.length === 0;
    for (const starter of starters) starter.disabled = scenarios.length >= MOST_SCENARIOS;
  }

  function changed() {
    draw();
    edited(editors);
    if (!editor.querySelector(":invalid")) enquiry.submit();
  }

  function add(kind) {
    scenarios.push({ changes: [{ kind, ...KINDS[kind].fresh(space.base) }] });
    details.open = true;
    changed();
    editors.lastChild.querySelector(".cells :is(input, select)").focus();
  }

  function remove(at) {
    scenarios.splice(at, 1);
    changed();
    starters[0].focus();
  }

  let movedOn = [];

  function request() {
    const { asked } = choices(scenarios, space.base.trial.as_of);
    return asked.length > 0 ? { route: "/what-if", body: { ...space.base, scenarios: asked } } : undefined;
  }

  function showScenarios(asked) {
    const {
      result,
      request: { trial },
    } = asked;
    const known = space.asked.result.warnings.map(({ message }) => message);

    const dates = movedOn.length > 0 && {
      code: "dates_moved_on",
      message: `Dates that have passed are moved on to ${longDate(daysAfter(trial.as_of, 1))}, and what is over is left out, in: ${movedOn.join("; ")}.`,
    };
    const warnings = [
      dates,
      ...result.warnings.filter(({ message }) => !known.some((old) => message.endsWith(old))),
    ].filter(Boolean);
    fill(
      compared,
      element(
        "ul",
        { class: "tiles", "aria-label": "Scenarios side by side" },
        [result.baseline, ...result.scenarios].map((each) => tile(each, result)),
      ),
      charts(asked, { scenarios: "Completion dates" }),
      warningLists(warnings),
      csvDownload(asked, "scenarios"),
    );
  }

  const enquiry = space.follower("scenarios", {
    inputs: [editor],
    outlets: [compared],
    problem,
    request,
    sending: () => ({ movedOn } = choices(scenarios, space.base.trial.as_of)),
    show: showScenarios,
  });
  const node = card(
    "Rescue scenarios",
    element(
      "div",
      { class: "flow close", role: "group", "aria-label": "Try a scenario" },
      hint("Try a change, and see it beside the trial as it is."),
      element("div", { class: "actions" }, starters),
    ),
    details,
    problem,
    compared,
  );
  draw();
  return {
    label: "Scenarios",
    node,
    show: () => enquiry.ask({ quietly: true }).then((done) => done || (details.open = true)),
  };
}
