// The service's messages name request fields. A user of the page knows them by their labels, or in plain words.

const LABELS = {
  mapping: "Check how the files were read",
  as_of: "Data run to",
  date_order: "Read 04/03/2025 as",
  faulty_rows: "Unreadable rows",
  started_on: "Recruitment began",
  default_centre: "Only centre",
  encoding: "Text encoding",
  "model.prior": "Planned rate",
  "model.rates": "Model",
  compare_with: "Compare with",
  median_days: "Median days to event",
  time_to_loss: "Lost a year, in %",
  events_so_far: "Events so far",
  follow_up_days: "Days of follow-up",
  further_centres: "Centres planned in all",
  rate_changes: "Seasons, halts and other changes",
  pauses: "Seasons, halts and other changes",
  country_caps: "Country caps",
};

const WORDS = {
  target: "the target",
  deadline: "the deadline",
  plan: "the plan",
  history: "the past trial",
  patients: "patients",
  periods: "counts by period",
  centres: "the centres",
  id: "id",
  adaptive: "the adaptive model",
  constant: "constant",
  "leave-out": "“Leave them out”",
  enrolled_on: "enrolment date",
  screened_on: "screening date",
  failed_on: "screen failure date",
  event_on: "event date",
  last_seen_on: "last seen date",
  lost_on: "date lost",
  opened_on: "opening date",
  closed_on: "closing date",
  planned_on: "planned opening date",
  opening_window: "opening dates",
  expected_rate_per_month: "expected rate",
  screened: "number screened",
  in_screening: "number in screening",
};

const ROUTES = { "/forecast": "the main forecast", "/dropout-forecast": "the “Screening” tab" };

function term(name) {
  if (Object.hasOwn(LABELS, name)) return `“${LABELS[name]}”`;
  if (/^history\[\d+\]$/.test(name)) return WORDS.history;
  return Object.hasOwn(WORDS, name) ? WORDS[name] : `“${name.replace(/[_.]/g, " ")}”`;
}

export function inPageTerms(message) {
  return message
    .replace(/(?<=`mapping`), as \{.*?\}/g, "")
    .replace(/^`mapping` /, "Your answer ")
    .replace(/ in `mapping`/g, " under `mapping`")
    .replace(/(^|\. )?`([\w.:[\]\- ]+)`/g, (_, start, name) =>
      start === undefined ? term(name) : start + term(name).replace(/^./, (first) => first.toUpperCase()),
    )
    .replace(/(?<=^|[ (])\/[a-z-]+(?![\w/])/g, (route) => ROUTES[route] ?? route)
    .replace(/(?<=^|\. )the(?= main forecast| “Screening”)/g, "The");
}
