// The service's messages name request fields. A user of the page knows them by their labels.

export const LABELS = {
  as_of: "Data run to",
  date_order: "Read 04/03/2025 as",
  faulty_rows: "Unreadable rows",
  started_on: "Recruitment began",
  default_centre: "Only centre",
  encoding: "Text encoding",
  "model.prior": "Planned rate",
};

export function inPageTerms(message) {
  return message
    .replace(/`mapping`(, as \{.*?\})?/g, "the menus of columns")
    .replace(/`([\w.:\- ]+)`/g, (_, name) => `“${Object.hasOwn(LABELS, name) ? LABELS[name] : name}”`);
}
