// The questions that follow a forecast. Each is a module in questions/, and reuses the forecast's request.

import { element } from "./dom.js";
import { enquiry, submitButton } from "./enquiry.js";
import { field } from "./forms.js";
import { card, charts, download, facts, headline, method, warningList } from "./parts.js";
import addCentres from "./questions/add-centres.js";
import backtest from "./questions/backtest.js";
import cost from "./questions/cost.js";
import events from "./questions/events.js";
import screening from "./questions/screening.js";
import { tabs } from "./tabs.js";

const QUESTIONS = [addCentres, backtest, screening, events, cost];

// What was typed outlives a new forecast of the same trial.
const typed = new WeakMap();

function answer(question, asked, known) {
  const { title, detail, figures = [], extra } = question.answer(asked.result, asked.request);
  const csv = {
    label: "Download as CSV",
    name: `${asked.route.slice(1)}.csv`,
    accept: "text/csv",
    kind: "quiet",
  };
  return [
    headline("h3", title, detail),
    facts(figures),
    charts(asked, question.charts, title),
    warningList(asked.result.warnings.filter(({ message }) => !known.has(message))),
    extra,
    method(asked.result.method),
    download(asked, csv),
  ];
}

/**
 * A question has a `label`, `intro`, `action`, `route` and `charts`; `fields(forecast)` as arguments of `field`;
 * `request(forecast, values)`; and `answer(result, request)`, which gives {title, detail, figures, extra}.
 * It may have `lacks(forecast)`, which says why this trial's files cannot answer it.
 */
function panel(question, forecast, values) {
  const intro = element("p", { class: "hint" }, question.intro);
  const lack = question.lacks?.(forecast.request);
  if (lack) return element("div", { class: "flow" }, intro, element("p", {}, lack));
  const known = new Set(forecast.result.warnings.map(({ message }) => message));
  const inputs = question
    .fields(forecast.request)
    .filter(Boolean)
    .map(([name, label, options]) =>
      field(name, label, { ...options, value: values[name] ?? options.value }),
    );
  const outlet = element("div", { class: "flow" });
  const { form } = enquiry({
    route: question.route,
    content: element("div", { class: "fields" }, inputs, submitButton(question.action)),
    outlet,
    request: (given) => question.request(forecast.request, given),
    show: (asked) => answer(question, asked, known),
  });
  form.addEventListener("input", ({ target }) => (values[target.name] = target.value));
  // With nothing left to fill in, the answer need not wait for a click.
  setTimeout(() => form.matches(":valid") && form.isConnected && form.requestSubmit());
  return element("div", { class: "flow" }, intro, form, outlet);
}

/** `presets` gives values to fields, by name. */
export function furtherQuestions(forecast, presets) {
  const { trial } = forecast.request;
  if (!typed.has(trial)) typed.set(trial, { ...presets });
  const items = QUESTIONS.map((question) => ({
    label: question.label,
    build: () => panel(question, forecast, typed.get(trial)),
  }));
  return card("Further questions", tabs("Further questions", items));
}
