import { table } from "../ui/table.js";
import { longDate, number, range, shortDate } from "../wording/words.js";

const METHODS = { adaptive: "Adaptive model", constant: "Constant model", straight_line: "Straight line" };

function forecastColumn([name, label]) {
  const interval = (said) => ` (${range(said, number)})${said.covered ? "" : ", missed"}`;
  return {
    label,
    value: (row) => row[name].median,
    show: (median, row) => number(median) + (row[name].covered === null ? "" : interval(row[name])),
  };
}

const COLUMNS = [
  { label: "Forecast on", value: ({ cut }) => cut, show: shortDate },
  { label: "For", value: ({ date }) => date, show: shortDate },
  { label: "Outcome", value: ({ outcome }) => outcome, show: (value) => number(value) },
  ...Object.entries(METHODS).map(forecastColumn),
];

export default {
  label: "Back-test",
  intro:
    "Replays your trial: forecasts from past days, using only what was known then, against what followed.",
  route: "/backtest",
  action: "Replay",
  charts: { forecasts: "Forecasts and outcomes", control: "On track?" },
  lacks: ({ trial }) =>
    !trial.patients && "This needs a list of patients with their dates, and the files have only counts.",
  fields: () => [["/control_from", "On track since", { kind: "date", hint: "If empty, about half-way." }]],
  request: ({ trial, model }, values) => ({ trial, model, ...values }),
  answer({ summary, cuts, level, control_chart: control }, { model }) {
    const held = (name) =>
      `${Math.round(summary[name].coverage * summary.forecasts)} of ${summary.forecasts}`;
    const earlier = `the band forecast on ${longDate(control.forecast_on)}`;
    const rows = cuts.flatMap((cut) => cut.forecasts.map((row) => ({ cut: cut.as_of, ...row })));
    return {
      title: `The ${number(100 * level)}% interval held the outcome in ${held(model?.rates ?? "adaptive")} past forecasts`,
      detail: control.left_band_on
        ? `Enrolment first went ${control.side} ${earlier} on ${longDate(control.left_band_on)}.`
        : `Enrolment has stayed within ${earlier}.`,
      figures: [
        ["Held by the adaptive model", held("adaptive")],
        ["Held by the constant model", held("constant")],
        ["Closest overall", METHODS[summary.best]],
      ],
      extra: table("Past forecasts", COLUMNS, rows),
    };
  },
};
