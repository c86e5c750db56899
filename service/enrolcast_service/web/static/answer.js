// A forecast: the answer in words first, then its charts, warnings and centres.

import { element } from "./dom.js";
import { completionHeadline, completionRange, spread, trendWords } from "./forecast-words.js";
import { card, charts, download, facts, headline, method, warningList } from "./parts.js";
import { table } from "./table.js";
import { tabs } from "./tabs.js";
import { capital, number, range, shortDate } from "./words.js";

const CHARTS = {
  enrolment: "Enrolment",
  completion: "Completion date",
  centres: "Centres' rates",
  occupancy: "Model fit",
};
const FLAGS = { "low-count": "Few patients", "high-count": "Many patients", silent: "Gone quiet" };

const whole = (value) => number(value);
const rate = (value) => number(value, 2);

function expectedColumn({ horizon }) {
  return {
    label: `Expected by ${shortDate(horizon)} (90% interval)`,
    value: (part) => part.at_horizon.mean,
    show: (mean, part) => `${number(mean)} (${range(spread(part.at_horizon), whole)})`,
  };
}

function centresTable(result) {
  const columns = [
    { label: "Centre", value: (centre) => centre.id },
    { label: "Country", value: (centre) => centre.country },
    { label: "Status", value: (centre) => capital(centre.status) },
    { label: "Enrolled", value: (centre) => centre.enrolled, show: whole },
    {
      label: "Patients a month (95% interval)",
      value: (centre) => centre.rate_per_month.estimate,
      show: (estimate, centre) => `${rate(estimate)} (${range(centre.rate_per_month, rate)})`,
    },
    {
      label: "Days since a patient",
      value: (centre) => (centre.enrolled ? centre.checks.silent_days : null),
      show: whole,
    },
    expectedColumn(result),
    { label: "Flags", value: (centre) => centre.checks.flags.map((flag) => FLAGS[flag]).join(", ") },
  ];
  return table("Centres", columns, result.centres);
}

function countriesTable(result) {
  const columns = [
    { label: "Country", value: ({ country }) => country ?? "None given" },
    { label: "Centres", value: ({ centres }) => centres, show: whole },
    { label: "Enrolled", value: ({ enrolled }) => enrolled, show: whole },
    expectedColumn(result),
  ];
  return table("Countries", columns, result.countries);
}

function breakdownCard(asked) {
  const { result } = asked;
  const tab = (label, view, grid) => ({
    label,
    build: () => {
      const csv = { label: "Download as CSV", name: `${view}.csv`, accept: "text/csv", view, kind: "quiet" };
      return element("div", {}, grid(result), download(asked, csv));
    },
  });
  const parts = [tab("By centre", "centres", centresTable)];
  if (result.countries.some(({ country }) => country))
    parts.push(tab("By country", "countries", countriesTable));
  const note = element(
    "p",
    { class: "hint" },
    "Expected counts are as if enrolment did not stop at the target.",
  );
  return card("Centres", tabs("Breakdown", parts), note);
}

function keyFacts({ request, result }) {
  const having = (status) => result.centres.filter((centre) => centre.status === status).length;
  const centres = ["open", "planned"].filter(having).map((status) => `${number(having(status))} ${status}`);
  return [
    result.enrolled > 0 && ["Enrolled", `${number(result.enrolled)} of ${number(request.target)}`],
    ["Still needed", number(result.remaining)],
    ["Centres", centres.join(", ") || "None open"],
    request.deadline && ["Deadline", shortDate(request.deadline)],
  ];
}

/** `notes` are warnings from before the forecast, such as the import's. */
export function forecastCards(asked, { notes = [], views = CHARTS } = {}) {
  const { result } = asked;
  const warnings = warningList([...notes, ...result.warnings]);
  const trend = trendWords(result);
  const report = {
    label: "Download the report",
    name: "recruitment-forecast.html",
    accept: "text/html",
    kind: "primary",
  };
  const picture = { label: "Chart as PNG", name: "recruitment-forecast.png", accept: "image/png" };
  const answer = element(
    "section",
    { class: "card", "aria-label": "Forecast" },
    headline("h2", completionHeadline(result), completionRange(result)),
    facts(keyFacts(asked)),
    charts(asked, views, completionHeadline(result)),
    trend && element("p", { class: "hint" }, trend),
    warnings,
    element("div", { class: "actions" }, download(asked, report), download(asked, picture)),
    method(result.method),
  );
  return [answer, result.centres.length > 0 && breakdownCard(asked)];
}
