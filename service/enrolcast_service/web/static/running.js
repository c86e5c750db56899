// The page for a trial that is under way: files, then target and deadline, then the forecast.

import { forecastCards } from "./answer.js";
import { byId, element, fill } from "./dom.js";
import { enquiry, submitButton } from "./enquiry.js";
import { field } from "./forms.js";
import { furtherQuestions } from "./further.js";
import { openFiles, startImporting } from "./importing.js";
import { fetchResult } from "./service.js";
import { targetFields } from "./target-fields.js";
import { tasks } from "./tasks.js";
import { LABELS } from "./terms.js";

let imported = null;
// The example's answers to each form's fields, while the example is what is loaded.
let example = {};

function questionFields() {
  return element(
    "div",
    { class: "fields" },
    targetFields(),
    field("/model/prior/rate_per_month", LABELS["model.prior"], {
      kind: "amount",
      placeholder: "Optional",
      hint: "Patients per centre a month.",
    }),
    submitButton("Forecast"),
  );
}

function show(asked) {
  byId("columns").open = false;
  const { warnings, report } = imported;
  const leftOut = report.left_out.length > 0 && {
    message: "Some rows were left out. “Check how the files were read”, above, lists them.",
  };
  const notes = [...warnings, leftOut].filter(Boolean);
  return [forecastCards(asked, { notes }), furtherQuestions(asked, example)];
}

const exampleFile = (name) => fetchResult(new URL(`example/${name}`, import.meta.url));

async function loadExample(form) {
  const settings = await (await exampleFile("settings.json")).json();
  const files = settings.files.map(async (name) => new File([await (await exampleFile(name)).blob()], name));
  await openFiles(await Promise.all(files), settings.as_of);
  if (!imported) return;
  example = settings.fields;
  form.reset();
  for (const name of ["/target", "/deadline"]) form.elements[name].value = example[name];
  form.requestSubmit(form.querySelector("button"));
}

/** `loaded` is told of each trial, and given nothing while there is none. */
export function startRunning(loaded) {
  const { form, withdraw } = enquiry({
    route: "/forecast",
    content: questionFields(),
    outlet: byId("forecast"),
    request: (values) => ({ trial: imported.trial, ...values }),
    show,
  });
  fill(byId("question"), form);
  startImporting((response) => {
    imported = response;
    example = {};
    byId("question").hidden = !response;
    withdraw();
    loaded(response?.trial);
  });
  const run = tasks(byId("import-problem"));
  byId("load-example").addEventListener("click", () => run(() => loadExample(form)));
}
