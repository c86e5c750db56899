import { completionHeadline, completionRange } from "../forecast-words.js";
import { number, percent } from "../words.js";

export default {
  label: "Events",
  intro: "When an event-driven trial reaches its number of events, if recruitment goes on to the target.",
  route: "/events-forecast",
  action: "Forecast",
  charts: { events: "Events", completion: "Date of the last event needed", survival: "Time to event" },
  fields: () => [
    ["/target_events", "Target, in events", { kind: "count", required: true }],
    ["/events_deadline", "Deadline for events", { kind: "date" }],
    ["/time_to_event/median_days", "Median days to event", { kind: "amount", hint: "Leave empty to fit it to the files." }],
    ["/follow_up_days", "Longest follow-up, in days", { kind: "count", hint: "Leave empty for no limit." }],
  ],
  request: ({ trial, target, model }, { events_deadline: deadline, ...values }) => ({ trial, target, model, deadline, ...values }),
  answer: (result, request) => ({
    title: completionHeadline(result),
    detail: completionRange(result),
    figures: [
      ["Events so far", `${number(result.events)} of ${number(request.target_events)}`],
      ["Patients at risk", number(result.at_risk)],
      ["Median days to event", number(result.time_to_event.median_days.estimate)],
      result.probability_never_reached > 0 && ["Chance of never getting there", percent(result.probability_never_reached)],
    ],
  }),
};
