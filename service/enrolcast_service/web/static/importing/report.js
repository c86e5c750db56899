// What an import found, and every row that it left out or adjusted.

import { element } from "../dom.js";
import { inPageTerms } from "../wording/terms.js";
import { warningWords } from "../wording/warnings.js";
import { count, longDate, number } from "../wording/words.js";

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

// The warnings that only sum up the report's lists of rows.
const SUMMARIES = ["rows_left_out", "rows_adjusted"];

export function importNotes({ report, warnings }) {
  return [
    ...warnings
      .filter(({ code }) => !SUMMARIES.includes(code))
      .map((warning) => element("li", {}, warningWords(warning))),
    ...report.left_out.map(rowNote("left out")),
    ...report.adjusted.map(rowNote("adjusted")),
  ];
}

/** The import's warnings, and one for what it assumed. `forReaders` is that warning in the report. */
export function importWarnings({ report: { questions }, warnings }) {
  if (questions.length === 0) return warnings;
  const forReaders = `${count(questions.length, "point")} that could change the count had to be judged from the files' contents.`;
  return [
    ...warnings,
    { code: "reading_assumed", message: `${forReaders} See “Check how the files were read”.`, forReaders },
  ];
}
