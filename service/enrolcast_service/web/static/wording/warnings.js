// The service's warnings, as they apply to this page, and which of them come first.

import { inPageTerms } from "./terms.js";

const MOST_SHOWN = 3;

// Those that could change a decision, the gravest first. Any other is folded away.
const DECISIVE = [
  "other_trial",
  "fewer_patients",
  "nobody_enrolled",
  "tables_not_joined",
  "dates_half_converted",
  "rows_left_out",
  "reading_assumed",
  "counts_disagree",
  "file_incomplete",
  "columns_not_understood",
  "target_unreachable",
  "trial_silent",
  "as_of_assumed",
  "isolated_date",
  "sites_carried_over",
  "choice_dropped",
  "rates_not_constant",
  "few_patients",
  "only_first_patients",
  "few_shared_centres",
  "recruitment_may_fall_short",
  "may_never_finish",
  "cost_may_never_end",
  "time_to_event_disagrees",
  "few_events",
  "differs_from_forecast",
  "few_screening_outcomes",
  "no_screen_failures",
  "slowdown_expected",
  "promises_not_met",
  "plan_ended",
  "dates_moved_on",
  "dominant_centre",
];

const HALT = "enter it under “Seasons, halts and other changes”, as a change of −100%";

// What to do on the page. It replaces the sentences, after the first, that tell a program what to send.
const ADVICE = {
  trial_silent: `If the export is older, move “Data run to” back. If this is a halt, ${HALT}.`,
  enrolment_gap: `If it was a halt, ${HALT}. If rows are missing, add them.`,
  no_planned_centres: "Give “Centres planned in all”, or add a site list that has those still to open.",
  only_first_patients:
    "Rates may be overstated: add a site list with opening dates, or give a “Planned rate”.",
  trend_from_prior: "Load a list of patients with their dates, to learn it from this trial.",
  slowdown_expected: "To keep rates as they are given, set “Model” to “Constant”.",
  pauses_recur: "",
  columns_not_understood: "If one has, give it a role under “Check how the files were read”.",
  column_chosen: "If that is wrong, change it under “Check how the files were read”.",
  history_idle_at_end: "If recruitment had ended, set its “Data run to” to the last day.",
  already_open: "",
  screening_model_poor: "",
  screening_abandoned: "If they have an outcome, add its date to the files.",
  screen_failures_unknown: "Files that include the screen failures would settle it.",
  enrolment_dates_assumed: "A list of patients with their dates would settle it.",
  long_unseen: "If their follow-up has ended, give “Days of follow-up”, or add the date lost to the files.",
  unreported_events: "",
  extrapolated: "",
  follow_up_length_assumed: "Give “Days of follow-up” to set its length.",
  unseen_taken_as_lost: "More recent losses do not show yet, so events may come later than forecast.",
  events_taken_as_up_to_date: "",
  events_reported_disagrees: "",
};

// Whole messages, where even the first sentence is a program's.
const WORDS = {
  screening_not_counted: (message) => `${sentences(message)[0]} The “Screening” tab counts them.`,
  own_target_shares_cap: (message) => message.replace(", which /simulate counts", ""),
  added_rates_fade: (message) =>
    sentences(message)[0].replace("`parameters`", "rates").replace("today's rates", "today's"),
  wider_than_forecast: () => "This allows for the whole trial to be faster or slower than expected.",
  deadline_passed: () => "The deadline has passed.",
  endless_median: () => "A median time, or an end of its interval, is too long to give.",
  recruitment_over: () => "Recruitment is taken to be over.",
  too_few_shared_to_fit: () =>
    "Too few of these centres were in the past trial, so all of its centres stand in.",
  no_unshared_centres: () =>
    "Every centre of the past trial is in this one, so new centres are taken to be like them.",
  no_between_trial_spread: () =>
    "The trial is taken to recruit exactly as expected, so the intervals are narrow.",
  within_factor_unused: () => "The doubt about rates was given twice, and is counted once.",
};

const sentences = (message) => message.split(/(?<=\.) (?=[A-Z`/\d])/);
const isForPrograms = (sentence) => /`|(^|[ (])\/[a-z]/.test(sentence);

export function warningWords({ code, message }) {
  if (Object.hasOwn(WORDS, code)) return inPageTerms(WORDS[code](message));
  if (!Object.hasOwn(ADVICE, code)) return inPageTerms(message);
  const all = sentences(message);
  const kept = all.filter((sentence, at) => at === 0 || !isForPrograms(sentence));
  return inPageTerms([...kept, kept.length < all.length ? ADVICE[code] : ""].join(" ").trim());
}

/** Returns the warnings to show, and those to fold. */
export function byImportance(warnings) {
  const first = DECISIVE.flatMap((code) => warnings.filter((warning) => warning.code === code));
  const shown = first.slice(0, MOST_SHOWN);
  return [shown, [...first.slice(MOST_SHOWN), ...warnings.filter((warning) => !first.includes(warning))]];
}
