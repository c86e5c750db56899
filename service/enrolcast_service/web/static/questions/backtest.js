import { isDated } from "../sections/assumptions.js";
import { table } from "../ui/table.js";
import { longDate, number, range, shortDate } from "../wording/words.js";

const METHODS = { adaptive: "Adaptive model", constant: "Constant model", straight_line: "Straight line" };
const DATE_METHODS = { ...METHODS, pace: "Recent pace" };

function forecastColumn([name, label]) {
  const interval = (said) => `${range(said, number)}${said.covered ? "" : ", missed"}`;
  return {
    label,
    value: (row) => row[name].median,
    show: (median) => number(median),
    note: (row) => row[name].covered !== null && interval(row[name]),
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
  charts: ({ finish }) => ({ finish: finish && "Dates", forecasts: "Counts", control: "On track?" }),
  lacks: ({ trial }) =>
    !isDated(trial) &&
    "This needs patients with their dates, or counts by period. The files have only totals.",
  fields: () => [["/control_from", "On track since", { kind: "date", hint: "If empty, about half-way." }]],
  request: ({ trial, model }, values) => ({ trial, model, ...values }),
  answer({ summary, cuts, level, control_chart: control, finish }, { model }) {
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
        ["Closest on counts", METHODS[summary.best]],
        finish && [
          "Closest on dates",
          DATE_METHODS[finish.best],
          `for ${number(finish.target)} patients, reached on ${shortDate(finish.reached_on)}`,
        ],
      ],
      extra: table("Past forecasts", COLUMNS, rows),
    };
  },
};
