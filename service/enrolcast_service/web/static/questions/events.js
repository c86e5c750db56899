import { completionHeadline, completionRange } from "../wording/completion.js";
import { number, percent } from "../wording/words.js";

const loss = (yearly) => (yearly ? { rate_per_month: -Math.log1p(-yearly) / 12 } : { distribution: "none" });

export default {
  label: "Events",
  intro: "When an event-driven trial reaches its number of events, if recruitment goes on to the target.",
  route: "/events-forecast",
  action: "Forecast",
  charts: { events: "Events", completion: "Completion date", survival: "Time to event" },
  fields: ({ trial }, { enrolled }) => [
    ["/target_events", "Target, in events", { kind: "count", required: true }],
    ["/events_deadline", "Deadline for events", { kind: "date" }],
    [
      "/time_to_event/median_days",
      "Median days to event",
      { kind: "amount", required: !trial.patients, hint: trial.patients && "If empty, fitted to the files." },
    ],
    [
      "/lost_a_year",
      "Lost a year, in %",
      { kind: "percent", min: 0, hint: trial.patients && "If empty, fitted to the files." },
    ],
    ["/follow_up_days", "Days of follow-up", { kind: "count", hint: "If empty, no limit." }],
    !trial.patients &&
      enrolled > 0 && ["/events_so_far", "Events so far", { kind: "count", min: 0, required: true }],
  ],
  // The forecast's own deadline is for enrolment, so it is not passed on.
  request: ({ trial, target, model }, { events_deadline: deadline, lost_a_year: yearly, ...values }) => ({
    trial,
    target,
    model,
    deadline,
    time_to_loss: yearly === undefined ? undefined : loss(yearly),
    ...values,
  }),
  answer: (result, request) => ({
    title: completionHeadline(result),
    detail: completionRange(result),
    figures: [
      ["Events so far", `${number(result.events)} of ${number(request.target_events)}`],
      ["Patients at risk", number(result.at_risk)],
      ["Median days to event", number(result.time_to_event.median_days.estimate)],
      result.probability_never_reached > 0 && [
        "Chance of never getting there",
        percent(result.probability_never_reached),
      ],
    ],
  }),
};
