// The page for a trial that has not started: groups of planned centres, then /feasibility.

import { forecastCards } from "./answer.js";
import { button, byId, element, fill } from "./dom.js";
import { enquiry, submitButton } from "./enquiry.js";
import { field } from "./forms.js";
import { Problem } from "./service.js";
import { targetFields } from "./target-fields.js";
import { daysAfter } from "./words.js";

const CHARTS = { enrolment: "Enrolment", completion: "Completion date" };
let groupsMade = 0;

function group(remove) {
  const at = `/groups/${++groupsMade}`;
  const today = new Date().toISOString();
  const fields = [
    field(`${at}/country`, "Country", { maxlength: 100 }),
    field(`${at}/size`, "Centres", { kind: "count", max: 5000, required: true }),
    field(`${at}/rate`, "Patients a month", { kind: "amount", min: 0.001, hint: "At each centre." }),
    field(`${at}/earliest`, "Opening from", { kind: "date", required: true, value: daysAfter(today, 90) }),
    field(`${at}/latest`, "Opening until", { kind: "date", required: true, value: daysAfter(today, 270) }),
  ];
  const known = field(`${at}/known`, "Ids of those that were in the past trial", {
    hint: "Separated by commas.",
  });
  const box = element(
    "fieldset",
    { class: "flow" },
    element(
      "legend",
      {},
      "Group of centres",
      button("Remove", () => remove(box), "quiet"),
    ),
    element("div", { class: "fields" }, fields),
    element("div", { class: "with-history" }, known),
  );
  return box;
}

function plannedCentres({ country, size, rate, earliest, latest, known = "" }, place, past) {
  const ids = past
    ? known
        .split(",")
        .map((id) => id.trim())
        .filter(Boolean)
    : [];
  const stranger = ids.find((id) => !past.centres.some((centre) => centre.id === id));
  const refuse = (message) => new Problem(`Group ${place + 1}: ${message}`);
  if (stranger) throw refuse(`the past trial has no centre “${stranger}”.`);
  if (ids.length > size) throw refuse("there are more ids than centres.");
  if (latest < earliest) throw refuse("the opening dates end before they begin.");
  if (!rate && !past) throw refuse("give the patients a month expected of each centre.");
  return Array.from({ length: size }, (_, at) => ({
    id: ids[at] ?? `${country ?? "Centre"} ${place + 1}.${at + 1}`,
    country,
    opening_window: { earliest, latest },
    rate,
  }));
}

function feasibilityRequest({ groups, ...question }, past) {
  const planned = Object.values(groups).flatMap((values, place) => plannedCentres(values, place, past));
  const [start] = Object.values(groups)
    .map(({ earliest }) => earliest)
    .sort();
  return {
    ...question,
    trial: { as_of: daysAfter(start, -1), centres: planned.map(({ rate: _, ...centre }) => centre) },
    centre_rates: Object.fromEntries(planned.filter(({ rate }) => rate).map(({ id, rate }) => [id, rate])),
    history: past ? [past] : [],
  };
}

/** Returns a function to tell it which trial is loaded on the other page, if any. */
export function startPlanned() {
  let past;
  const groups = element("div", { class: "flow" });
  const add = button("Add a group", () => groups.appendChild(group(remove)).querySelector("input").focus());
  const learn = element("input", { type: "checkbox", id: "use-history", disabled: true });

  function remove(box) {
    box.remove();
    add.focus();
  }

  const { form, withdraw } = enquiry({
    route: "/feasibility",
    content: [
      groups,
      element("div", {}, add),
      element(
        "label",
        { class: "check" },
        learn,
        "Learn rates left empty from a past trial: the one loaded under “Running trial”",
      ),
      element("div", { class: "fields" }, targetFields(), submitButton("Forecast")),
    ],
    outlet: byId("feasibility"),
    request: (values) => feasibilityRequest(values, learn.checked ? past : undefined),
    show: (asked) => forecastCards(asked, { views: CHARTS }),
  });
  groups.append(group(remove));
  fill(byId("plan"), form);
  return (trial) => {
    past = trial;
    if (learn.checked) withdraw();
    Object.assign(learn, { disabled: !trial, checked: false });
  };
}
