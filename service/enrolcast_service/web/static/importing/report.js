// What an import found, and every row that it left out or adjusted.

import { element } from "../dom.js";
import { inPageTerms } from "../wording/terms.js";
import { warningWords } from "../wording/warnings.js";
import { count, longDate, number } from "../wording/words.js";

const ROWS_NAMED = 20;

export function importSummary({ trial, report: { totals } }) {
  const parts = [
    totals.centres > 0 && count(totals.centres, "centre"),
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

const isAssumption = ({ code }, { questions }) => questions.some((question) => question.code === code);

export function importNotes({ report, warnings }) {
  return [
    ...warnings
      .filter((warning) => !SUMMARIES.includes(warning.code) && !isAssumption(warning, report))
      .map((warning) => element("li", {}, warningWords(warning))),
    ...report.left_out.map(rowNote("left out")),
    ...report.adjusted.map(rowNote("adjusted")),
  ];
}

/** The import's warnings. One that tells of an answer assumed says where to change it, but not `forReaders`. */
export function importWarnings({ report, warnings }) {
  const pointing = ({ message }) => ({
    code: "reading_assumed",
    message: `${message} To change that, see “Check how the files were read”.`,
    forReaders: message,
  });
  return warnings.map((warning) => (isAssumption(warning, report) ? pointing(warning) : warning));
}
