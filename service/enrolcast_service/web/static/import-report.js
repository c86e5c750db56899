// What an import found, and every row that it left out or adjusted.

import { element } from "./dom.js";
import { warningList } from "./parts.js";
import { inPageTerms } from "./terms.js";
import { count, longDate, number } from "./words.js";

const ROWS_NAMED = 20;

export function importSummary({ trial, report: { totals } }) {
  const parts = [
    count(totals.centres, "centre"),
    `${number(totals.enrolled)} enrolled`,
    totals.screen_failures && count(totals.screen_failures, "screen failure"),
    totals.in_screening && `${number(totals.in_screening)} in screening`,
    `data to ${longDate(trial.as_of)}`,
  ];
  return parts.filter(Boolean).join(" · ");
}

function rowNote(verb) {
  return ({ table, reason, rows }) => {
    const all = rows.join(", ");
    const which =
      rows.length > ROWS_NAMED
        ? element("details", {}, element("summary", {}, "Which rows"), element("p", {}, all))
        : ` (${rows.length > 1 ? "rows" : "row"} ${all})`;
    return element("li", {}, `${table}: ${count(rows.length, "row")} ${verb}. ${inPageTerms(reason)}`, which);
  };
}

export const noteCount = ({ report, warnings }) =>
  warnings.length + report.left_out.length + report.adjusted.length;

export function importReport({ report, warnings }) {
  const notes = [...report.left_out.map(rowNote("left out")), ...report.adjusted.map(rowNote("adjusted"))];
  return element(
    "div",
    { class: "flow" },
    warningList(warnings),
    notes.length > 0 &&
      element("ul", { class: "warnings", "aria-label": "Rows left out or adjusted" }, notes),
    report.left_out.length === 0 && element("p", { class: "hint" }, "No row was left out."),
  );
}
