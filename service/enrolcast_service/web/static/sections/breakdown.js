// The trial by country and by centre, each against its plan.

import { element, fill, hint } from "../dom.js";
import { card, charts, csvDownload, outlet, toned } from "../ui/parts.js";
import { table } from "../ui/table.js";
import { tabs } from "../ui/tabs.js";
import { spread } from "../wording/completion.js";
import { capital, number, range, shortDate, signed, span } from "../wording/words.js";

const FLAGS = { "low-count": "Few patients", "high-count": "Many patients", silent: "Gone quiet" };

const whole = (value) => number(value);
const rate = (value) => number(value, 2);

/** The columns that countries and centres share. Each row has its `plan`, if there is one. */
function progressColumns({ enrolled }) {
  return [
    enrolled > 0 && { label: "Enrolled", value: (part) => part.enrolled, show: whole },
    enrolled > 0 && { label: "Planned by now", value: ({ plan }) => plan?.planned, show: whole },
    enrolled > 0 && {
      label: "Gap",
      value: ({ plan }) => plan?.gap_patients,
      show: (gap) => toned(signed(gap), Math.round(gap)),
      note: ({ plan: { gap_days: days, gap_patients: gap } }) =>
        days * Math.round(gap) > 0 && `${span(days)} ${days > 0 ? "ahead" : "behind"}`,
    },
  ];
}

const expectedColumn = ({ horizon }) => ({
  label: `Expected by ${shortDate(horizon)}`,
  value: (part) => part.at_horizon.mean,
  show: whole,
  note: (part) => range(spread(part.at_horizon), whole),
});

function withPlans(parts, plans = [], key) {
  const byKey = new Map(plans.map((plan) => [plan[key], plan]));
  return parts.map((part) => ({ ...part, plan: byKey.get(part[key]) }));
}

function opening({ plan, checks }) {
  if (plan?.overdue) return toned(`${span(plan.days_late)} overdue`, -1);
  const late = plan?.days_late > 0 && `opened ${span(plan.days_late)} late`;
  return checks.flags.map((flag) => FLAGS[flag].toLowerCase()).join(", ") || late;
}

function centresTable(result) {
  const columns = [
    { label: "Centre", value: ({ id }) => id },
    { label: "Country", value: ({ country }) => country },
    { label: "Status", value: ({ status }) => capital(status), note: opening },
    ...progressColumns(result),
    {
      label: "Patients a month",
      value: (centre) => centre.rate_per_month.estimate,
      show: rate,
      note: (centre) => range(centre.rate_per_month, rate),
    },
    {
      label: "Days since a patient",
      value: (centre) => (centre.enrolled ? centre.checks.silent_days : null),
      show: whole,
    },
    expectedColumn(result),
  ];
  return table("Centres", columns, withPlans(result.centres, result.against_plan?.centres, "id"));
}

function countriesTable(result) {
  const columns = [
    { label: "Country", value: ({ country }) => country ?? "None given" },
    {
      label: "Centres",
      value: ({ centres }) => centres,
      show: whole,
      note: ({ plan }) =>
        typeof plan?.centres_planned === "number" &&
        result.enrolled > 0 &&
        `${number(plan.centres_opened)} opened, ${number(plan.centres_planned)} due`,
    },
    ...progressColumns(result),
    expectedColumn(result),
  ];
  return table(
    "Countries",
    columns,
    withPlans(result.countries, result.against_plan?.countries, "country"),
    25,
  );
}

export function breakdownSection() {
  const tables = outlet();
  const node = card("Countries and centres", tables);

  function show(asked) {
    const { result } = asked;
    // A planned trial has few columns, and fits beside its milestones.
    node.classList.toggle("half", result.enrolled === 0 && result.centres.length === 0);
    const tab = (label, view, grid, note) => ({
      label,
      build: () =>
        element(
          "div",
          { class: "flow close" },
          grid(result),
          element("div", { class: "footnotes" }, hint(note), csvDownload(asked, view, view)),
        ),
    });
    const ranges = "Expected counts have their 90% range, as if enrolment did not stop at the target.";
    const parts = [
      result.countries.some(({ country }) => country) &&
        tab("By country", "countries", countriesTable, ranges),
      result.centres.length > 0 &&
        tab("By centre", "centres", centresTable, `${ranges} Rates have their 95% range.`),
      result.countries.filter(({ country }) => country).length > 1 && {
        label: "Chart of countries",
        build: () => charts(asked, { countries: "Countries" }),
      },
    ].filter(Boolean);
    const further = result.centres.length > 0 && result.further_centres?.at_horizon.mean;
    fill(
      tables,
      parts.length > 0
        ? tabs("Breakdown", parts)
        : hint("The trial has no countries, and no centres with a name."),
      further >= 1 &&
        hint(
          `Centres that have no name yet add about ${number(further)} more by ${shortDate(result.horizon)}.`,
        ),
    );
  }

  return { label: "Centres", node, outlets: [tables], show };
}
