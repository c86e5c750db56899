import { count, daysAfter, longDate, number, percent, shortDate } from "../wording/words.js";

function title({ centres_needed: needed, probability_before: before }, { probability }) {
  const wanted = `${Number((100 * probability).toPrecision(6))}%`;
  if (needed === null) return `No number of new centres brings the chance to ${wanted}`;
  if (needed === 0) return `No more centres are needed: the chance is already ${percent(before)}`;
  return `Open ${count(needed, "more centre")} to be ${wanted} sure of the deadline`;
}

export default {
  label: "How many more centres?",
  intro:
    "The fewest new centres that make the deadline as likely as you want, if they recruit like the others.",
  route: "/add-centres",
  action: "Work it out",
  charts: { probability: "Chance by centres added", enrolment: "Enrolment with them" },
  fields: ({ trial, deadline }) => [
    ["/probability", "Chance wanted, in %", { kind: "percent", required: true, initial: 90 }],
    [
      "/new_centres/opening_window/earliest",
      "Opening from",
      { kind: "date", required: true, initial: daysAfter(trial.as_of, 60) },
    ],
    [
      "/new_centres/opening_window/latest",
      "Opening until",
      { kind: "date", required: true, initial: daysAfter(trial.as_of, 120) },
    ],
    !deadline && ["/deadline", "Deadline to meet", { kind: "date", required: true }],
  ],
  request: (forecast, values) => ({ ...forecast, ...values }),
  answer: (result, request) => ({
    title: title(result, request),
    detail: result.reason?.message ?? `The deadline is ${longDate(request.deadline)}.`,
    figures: result.centres_needed
      ? [
          ["Centres to add", number(result.centres_needed)],
          ["Chance without them", percent(result.probability_before)],
          ["Chance with them", percent(result.probability_after)],
          ["Most likely date with them", shortDate(result.completion.median_on)],
        ]
      : [["Chance as things stand", percent(result.probability_before)]],
  }),
};
