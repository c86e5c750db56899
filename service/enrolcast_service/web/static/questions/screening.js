import { completionHeadline, completionRange, quantile } from "../wording/completion.js";
import { table } from "../ui/table.js";
import { capital, number, percent, range, shortDate } from "../wording/words.js";

const figure = (label, name) => ({ label, value: (centre) => centre[name], show: (value) => number(value) });

const share = (value) => (value === null ? number(value) : `${number(100 * value)}%`);

const COLUMNS = [
  { label: "Centre", value: ({ id }) => id },
  figure("Screened", "screened"),
  figure("Randomised", "enrolled"),
  figure("Failed", "failed"),
  figure("In screening", "in_screening"),
  { label: "Passed so far", value: (centre) => centre.observed_pass_proportion, show: share },
  { label: "Unusual", value: ({ unusual }) => unusual && capital(unusual) },
];

export default {
  label: "Screening",
  intro:
    "Goes by the pace of screening, its failures and those now in it, so its date can differ from the one above.",
  route: "/dropout-forecast",
  action: "Forecast",
  charts: ({ enrolled }) => ({
    enrolment: "Randomised",
    screened: "Screened",
    pass_rates: enrolled > 0 && "Pass rates",
  }),
  lacks: ({ trial }) =>
    !trial.patients?.some((patient) => patient.screened_on || patient.failed_on) &&
    ![...(trial.centres ?? []), ...(trial.periods ?? [])].some((each) => "screened" in each) &&
    !trial.screening?.pass_probability &&
    "This needs screening dates or the numbers screened, from the files; or for a planned trial, its screen failure.",
  fields: ({ trial }) => [
    [
      "/screening/days",
      "Days in screening",
      { kind: "count", min: 0, required: true, initial: trial.screening?.days, hint: "As in the protocol." },
    ],
  ],
  request: (forecast, values) => ({ ...forecast, ...values }),
  answer(result) {
    const { pass_probability: pass, needed, in_screening: waiting, centres } = result.screening;
    const likely = quantile(needed, 0.5);
    const safe = quantile(needed, 0.95);
    return {
      title: completionHeadline(result),
      detail: completionRange(result),
      figures: [
        ["Pass screening", percent(pass.estimate), pass.lower < pass.upper && range(pass, percent)],
        ["In screening now", number(waiting)],
        ["Still to screen, most likely", number(likely.still_to_screen)],
        ["Still to screen, to be 95% sure", number(safe.still_to_screen)],
        ["Screening most likely ends", shortDate(likely.stop_on)],
      ],
      extra: centres.length > 0 && table("Screening by centre", COLUMNS, centres),
    };
  },
};
