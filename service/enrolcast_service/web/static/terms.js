// The service's messages name request fields. A user of the page knows them by their labels.

export const LABELS = {
  as_of: "Data run to",
  date_order: "Read 04/03/2025 as",
  faulty_rows: "Unreadable rows",
  started_on: "Recruitment began",
  default_centre: "Only centre",
  encoding: "Text encoding",
  "model.prior": "Planned rate",
  "model.rates": "Model",
  median_days: "Median days to event",
  time_to_loss: "Lost a year, in %",
  events_so_far: "Events so far",
  enrolled_on: "Enrolment date",
  screened_on: "Screening date",
  failed_on: "Screen failure date",
  event_on: "Event date",
  last_seen_on: "Last seen date",
  lost_on: "Date lost",
  opened_on: "Opening date",
};

export function inPageTerms(message) {
  return message
    .replace(/`mapping`(, as \{.*?\})?/g, "the menus of columns")
    .replace(/`([\w.:\- ]+)`/g, (_, name) => `“${Object.hasOwn(LABELS, name) ? LABELS[name] : name}”`);
}
