// Actual against plan, and the plan itself: typed, or read from a sheet.

import { button, chooseFiles, element, fill, hint } from "../dom.js";
import { edited, field, form } from "../ui/forms.js";
import { card, charts, facts, folded, headline, outlet, toned } from "../ui/parts.js";
import { rowsEditor } from "../ui/rows.js";
import { count, daysAfter, longDate, number, shortDate, span } from "../wording/words.js";
import { countryField, isDated } from "./assumptions.js";

const MOST_EDITED = 400;

export function gapWords(gap) {
  const whole = Math.round(gap);
  return toned(
    whole === 0 ? "On plan" : `${number(Math.abs(whole))} ${whole > 0 ? "ahead" : "behind"}`,
    whole,
  );
}

function title({ gap_patients: gap, gap_days: days, openings }) {
  if (gap === null)
    return openings
      ? `${count(openings.actual, "centre")} opened, of ${number(openings.planned)} planned by now`
      : "The plan covers only part of the trial";
  const whole = Math.round(gap);
  if (whole === 0) return "Enrolment is on plan";
  const time = days * whole > 0 ? `, or ${span(days)}` : "";
  return `${count(Math.abs(whole), "patient")} ${whole > 0 ? "ahead of" : "behind"} plan${time}`;
}

function paceWords({ by, needed_per_month: needed, current_per_month: current, current_days: days }) {
  if (!needed || current === null) return "";
  return `Finishing by ${longDate(by)} takes ${number(needed, 1)} patients a month. The last ${count(days, "day")} brought ${number(current, 1)} a month.`;
}

function figures({ planned, actual, pace, openings, planned_completion_on: end }) {
  const more = pace.factor ? Math.round(100 * (pace.factor - 1)) : null;
  const late = openings?.median_days_late;
  return [
    planned !== null && ["Patients", number(actual), `${number(planned)} planned by now`],
    openings && [
      "Centres opened",
      number(openings.actual),
      [
        `${number(openings.planned)} planned by now`,
        openings.overdue.length > 0 && `${number(openings.overdue.length)} overdue`,
        late > 0 && `typically ${span(Math.round(late))} late`,
      ]
        .filter(Boolean)
        .join(", "),
    ],
    more !== null && [
      "Pace needed",
      toned(
        more === 0 ? "Today's" : `${number(Math.abs(more))}% ${more > 0 ? "faster" : "slower"}`,
        Math.min(-more, 0),
      ),
      more !== 0 && "than today's",
    ],
    end && ["The plan finishes", shortDate(end)],
  ];
}

/** When recruitment began. The history of bare counts has only their own day, which is no start. */
function firstDay({ request: { trial }, result }) {
  const rows = trial.periods?.map(({ start }) => start) ?? (isDated(trial) ? [result.history[0].date] : []);
  const openings = trial.centres.map((centre) => centre.opened_on ?? centre.opening_window?.earliest);
  return [trial.started_on, ...rows, ...openings].filter(Boolean).sort()[0];
}

export function planSection(space) {
  const { settings, source, update } = space;
  const { plan } = settings;
  const standing = outlet();
  const holder = element("div");

  function replace(points) {
    plan.splice(0, plan.length, ...points);
    draw();
    edited(holder);
    update();
  }

  function straightLine() {
    const { target, deadline } = settings;
    const start = firstDay(space.asked);
    const lack = !(target && deadline)
      ? "Give a target and a deadline first."
      : !start && "The files do not say when recruitment began, so add the dates.";
    fill(advice, lack);
    if (!lack)
      replace([
        { date: daysAfter(start, -1), enrolled: 0 },
        { date: deadline, enrolled: target },
      ]);
  }

  const nextPoint = () => ({
    date: plan.at(-1)?.date && daysAfter(plan.at(-1).date, 91),
    country: plan.at(-1)?.country,
  });
  const advice = element("p", { role: "status", class: "bad" });

  function draw() {
    const more = [
      button("Load a sheet", () => chooseFiles(source.addFiles), "add fresh"),
      plan.length > 0
        ? button("Clear the plan", () => replace([]), "quiet")
        : button("Straight line to the target", straightLine, "add fresh"),
    ];
    const row = (point, at) => [
      field(point, "date", "By", { kind: "date", required: true, fills: `${at}/date` }),
      countryField(point, source, "Whole trial", { fills: `${at}/country` }),
      field(point, "enrolled", "Patients in all", { kind: "amount", fills: `${at}/enrolled` }),
      field(point, "centres", "Centres open", { kind: "amount", fills: `${at}/centres` }),
    ];
    fill(
      holder,
      plan.length > MOST_EDITED
        ? [
            hint(`The plan has ${count(plan.length, "point")}. To change it, edit its sheet and load that.`),
            element("div", { class: "actions" }, more),
          ]
        : rowsEditor(plan, {
            name: "Plan point",
            fills: "/trial/plan",
            row,
            adders: { "Add a date": nextPoint },
            more,
          }),
    );
  }

  const editor = form(
    update,
    hint("Running totals at any dates, for the trial or a country. Straight lines join them."),
    holder,
    advice,
    element("div", { class: "if-rows" }, element("button", { class: "primary" }, "Compare with the plan")),
  );
  const details = folded("Type or load the plan", editor);

  function show(asked) {
    const against = asked.result.against_plan;
    if (!against) details.open = true;
    if (!against)
      return fill(
        standing,
        hint(
          "There is no plan yet. Give one to see the gap, by country and by centre, and the pace that would close it.",
        ),
      );
    const views = {
      months: against.planned !== null && isDated(asked.request.trial) && "By month",
      plan: against.planned !== null && "Running total",
      openings: against.openings && "Openings",
    };
    fill(
      standing,
      headline("h3", title(against), paceWords(against.pace)),
      facts(figures(against)),
      charts(asked, views, true),
    );
  }

  draw();
  source.onPlanRead(draw);
  return {
    label: "Plan",
    node: card("Against plan", standing, details),
    inputs: [editor],
    outlets: [standing],
    show,
  };
}
