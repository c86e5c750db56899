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

export function importNotes({ report, warnings }) {
  return [
    ...warnings.map((warning) => element("li", {}, warningWords(warning))),
    ...report.left_out.map(rowNote("left out")),
    ...report.adjusted.map(rowNote("adjusted")),
  ];
}

/** The import's warnings, and what else a reader of the forecast should know. `forReaders` is for the report. */
export function importWarnings({ report, warnings }) {
  const pointing = (code, words) => ({
    code,
    message: `${words} See “Check how the files were read”.`,
    forReaders: words,
  });
  const leftOut = report.left_out.reduce((sum, { rows }) => sum + rows.length, 0);
  return [
    ...warnings,
    leftOut > 0 && pointing("rows_left_out", `${count(leftOut, "row")} of the files went unused.`),
    report.questions.length > 0 &&
      pointing(
        "reading_assumed",
        `${count(report.questions.length, "point")} that could change the count had to be judged from the files' contents.`,
      ),
  ].filter(Boolean);
}
