// What a running trial and a planned one both state: the target, the model, seasons and caps.

import { element, hint } from "../dom.js";
import { field } from "../ui/forms.js";
import { rowsEditor } from "../ui/rows.js";
import { today } from "../wording/words.js";

const MODELS = [
  ["", "Adaptive"],
  ["constant", "Constant"],
];

export const countriesOf = (centres) =>
  [...new Set(centres.map(({ country }) => country).filter(Boolean))].sort();

/** A menu of all centres, each country and each centre. `selection` turns its value into request fields. */
export function placeField(model, source, { label = "Where", all = "All centres", ...more } = {}) {
  const options = () => [
    ["", all],
    ...countriesOf(source.centres()).map((country) => [`country:${country}`, country]),
    ...source.centres().flatMap(({ id }) => (id ? [[`centre:${id}`, `Centre ${id}`]] : [])),
  ];
  return field(model, "where", label, { options, ...more });
}

export function selection(where) {
  const [, kind, name] = where?.match(/^(country|centre):(.*)$/s) ?? [];
  return kind ? { [kind === "country" ? "countries" : "centres"]: [name] } : {};
}

export function countryField(model, source, none, more) {
  const options = () => [["", none], ...countriesOf(source.centres()).map((country) => [country, country])];
  return field(model, "country", "Country", { options, ...more });
}

export const isDated = ({ patients, periods }) => patients?.length > 0 || periods?.length > 0;

export const factorOf = (percent) => (100 + percent) / 100;

export const targetFields = (settings) => [
  field(settings, "name", "Trial name", { fills: "/trial/name", placeholder: "For the report" }),
  field(settings, "target", "Target, in patients", { kind: "count", required: true, fills: "/target" }),
  field(settings, "deadline", "Deadline", { kind: "date", fills: "/deadline" }),
];

export const modelField = (settings) =>
  field(settings, "model", "Model", {
    options: MODELS,
    hint: "Adaptive lets rates change.",
    fills: "/model/rates",
  });

export const part = (title, about, ...content) =>
  element(
    "div",
    { class: "flow close" },
    element("div", {}, element("h3", {}, title), about && hint(about)),
    content,
  );

export function rateChangesEditor(settings, source) {
  const year = () => Number((source.asOf() ?? today()).slice(0, 4));
  const yearly = (start, end) => ({ start, end, percent: -50, repeats: "yearly" });
  const editor = rowsEditor(settings.rate_changes, {
    name: "Change in rates",
    fills: "/trial/rate_changes",
    row: (change, at) => [
      field(change, "start", "From", { kind: "date", required: true, fills: `${at}/start` }),
      field(change, "end", "Until", { kind: "date", fills: `${at}/end` }),
      field(change, "percent", "Change, in %", { kind: "change", required: true }),
      placeField(change, source),
      field(change, "repeats", "Repeats", {
        options: [
          ["", "No"],
          ["yearly", "Every year"],
        ],
      }),
    ],
    adders: {
      "August dip": () => yearly(`${year()}-08-01`, `${year()}-08-31`),
      "Year-end dip": () => yearly(`${year()}-12-20`, `${year() + 1}-01-05`),
      "Another change": () => ({}),
    },
  });
  return part(
    "Seasons, halts and other changes",
    "Past or to come. −50% halves the rates, and −100% is a halt.",
    editor,
  );
}

export function capsEditor(settings, source) {
  const editor = rowsEditor(settings.country_caps, {
    name: "Country cap",
    kind: "narrow",
    row: (cap) => [
      countryField(cap, source, "Choose…", { required: true }),
      field(cap, "patients", "Most patients", { kind: "count", min: 0, required: true }),
    ],
    adders: { "Cap a country": () => ({}) },
  });
  return part("Country caps", "", editor);
}

export const someIn = (list) => (list.length > 0 ? list : undefined);

/** The request, given the rest of the trial document. */
export function forecastBody(settings, trial) {
  const changes = settings.rate_changes.map(({ start, end, percent, where, repeats }) => ({
    start,
    end,
    factor: factorOf(percent),
    every_year: repeats === "yearly",
    ...selection(where),
  }));
  // Of two caps on one country, the lower holds.
  const caps = settings.country_caps
    .toSorted((a, b) => b.patients - a.patients)
    .map((cap) => [cap.country, cap.patients]);
  return {
    trial: {
      ...trial,
      name: settings.name ?? trial.name,
      rate_changes: someIn(changes),
      country_caps: someIn(caps) && Object.fromEntries(caps),
    },
    target: settings.target,
    deadline: settings.deadline,
    model: {
      rates: settings.model,
      prior: settings.planned_rate && { rate_per_month: settings.planned_rate },
    },
  };
}

export const baseOf = ({ request: { trial, target, deadline, model } }) => ({
  trial,
  target,
  deadline,
  model,
});
