import { spread } from "../wording/completion.js";
import { table } from "../ui/table.js";
import { number, percent, range } from "../wording/words.js";

const KINDS = {
  per_screened: ["Per patient screened", "Screening"],
  per_randomised: ["Per patient randomised", "Randomising"],
  per_patient_month: ["Per patient a month", "Patients on study"],
  per_centre: ["Per centre opened", "Opening centres"],
  per_centre_month: ["Per centre a month", "Running centres"],
};

const whole = (value) => number(value);
// A simulated total has no more than three figures worth reading.
const rounded = (value) => value?.toLocaleString("en-GB", { maximumSignificantDigits: 3 }) ?? number(value);

const COLUMNS = [
  { label: "Centre", value: ({ id }) => id },
  { label: "Country", value: ({ country }) => country },
  { label: "Expected cost", value: ({ mean }) => mean, show: rounded },
  {
    label: "Change in the trial's cost if it closed",
    value: (centre) => centre.if_closed?.cost_change,
    show: rounded,
  },
  { label: "Days of delay if it closed", value: (centre) => centre.if_closed?.delay_days, show: whole },
];

export default {
  label: "Cost",
  intro: "What it will cost from here to the end. Give the prices that apply, all in one currency.",
  route: "/cost-forecast",
  action: "Forecast",
  charts: ({ centres }) => ({
    cost: "Cost over time",
    kinds: "By kind",
    centres: centres.length > 0 && "If a centre closed",
  }),
  fields: () => [
    ...Object.entries(KINDS).map(([kind, [label]]) => [
      `/costs/${kind}`,
      label,
      { kind: "amount", required: kind === "per_randomised" },
    ]),
    ["/follow_up_days", "Days of follow-up", { kind: "count", hint: "If empty, costs end with enrolment." }],
    ["/budget", "Budget left", { kind: "amount" }],
  ],
  request: (forecast, values) => ({ ...forecast, ...values }),
  answer({ cost, by_kind: kinds, probability_within_budget: within, centres }) {
    const likely = spread(cost);
    const expected =
      cost.mean === null
        ? "The cost has no bound, since recruitment may never end"
        : `About ${rounded(cost.mean)} to finish`;
    return {
      title:
        within === null ? expected : `${expected}; ${percent(within)} chance of keeping within the budget`,
      detail:
        likely.upper !== null &&
        rounded(likely.lower) !== rounded(likely.upper) &&
        `There is a 90% chance of a cost from ${range(likely, rounded)}.`,
      figures: Object.entries(KINDS).map(
        ([kind, [, label]]) => kinds[kind].mean > 0 && [label, rounded(kinds[kind].mean)],
      ),
      extra: centres.length > 0 && table("Cost by centre", COLUMNS, centres),
    };
  },
};
