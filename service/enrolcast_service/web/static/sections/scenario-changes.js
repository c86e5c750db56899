// The kinds of change that a scenario can make: their fields, their words, and what they ask of /what-if.

import { field } from "../ui/forms.js";
import { count, daysAfter, monthsAfter, number, shortDate } from "../wording/words.js";
import { factorOf, placeField, selection } from "./assumptions.js";

const date = (change, key, label, required = true) => field(change, key, label, { kind: "date", required });
const place = ({ where }) => where?.replace(/^\w+:/, "");
const at = (change) => (change.where ? ` in ${place(change)}` : "");

/**
 * Each has a `label`; `fresh(base)`, its first values; `fields(change, source)`; `words(change)`, of which a
 * scenario's name is made; and `ask(change, ahead)`, its part of the request, where `ahead` brings a day that has
 * passed up to tomorrow.
 */
export const KINDS = {
  add: {
    label: "Add centres",
    fresh: ({ trial }) => ({
      centres: 5,
      earliest: daysAfter(trial.as_of, 60),
      latest: daysAfter(trial.as_of, 120),
    }),
    fields: (change) => [
      field(change, "centres", "Centres to add", { kind: "count", max: 5000, required: true }),
      date(change, "earliest", "Opening from"),
      date(change, "latest", "Opening until"),
      field(change, "country", "Country", { placeholder: "Optional" }),
    ],
    words: ({ centres, country }) => `${count(centres, "more centre")}${country ? ` in ${country}` : ""}`,
    ask: ({ centres, country, earliest, latest }, ahead) => {
      // A start-up window that should have begun keeps its length.
      const slip = (Date.parse(ahead(earliest)) - Date.parse(earliest)) / 86_400_000;
      return {
        add: [
          {
            centres,
            country,
            opening_window: { earliest: daysAfter(earliest, slip), latest: daysAfter(latest, slip) },
          },
        ],
      };
    },
  },
  rates: {
    label: "Lift rates",
    fresh: ({ trial }) => ({ percent: 20, start: daysAfter(trial.as_of, 30) }),
    fields: (change, source) => [
      field(change, "percent", "Lift rates by, in %", { kind: "change", required: true }),
      date(change, "start", "From"),
      date(change, "end", "Until", false),
      placeField(change, source),
    ],
    words: (change) =>
      `rates ${change.percent < 0 ? "down" : "up"} ${Math.abs(change.percent)}%${at(change)}`,
    ask: ({ percent, start, end, where }, ahead) =>
      end && ahead(end) !== end
        ? {}
        : { rate_changes: [{ start: ahead(start), end, factor: factorOf(percent), ...selection(where) }] },
  },
  pause: {
    label: "Pause",
    fresh: ({ trial }) => ({ start: daysAfter(trial.as_of, 1), end: daysAfter(trial.as_of, 60) }),
    fields: (change, source) => [
      date(change, "start", "Pause from"),
      date(change, "end", "Until"),
      placeField(change, source),
    ],
    words: (change) => `a pause${at(change)}`,
    ask: ({ start, end, where }, ahead) =>
      ahead(end) !== end ? {} : { pause: [{ start: ahead(start), end, ...selection(where) }] },
  },
  drop: {
    label: "Drop a country or centre",
    fresh: () => ({}),
    fields: (change, source) => [
      placeField(change, source, { label: "Drop", all: "Choose…", required: true }),
      date(change, "end", "Last day, if later", false),
    ],
    words: (change) => `without ${place(change)}`,
    ask: ({ end, where }, ahead) => ({
      close: [{ closed_on: end && ahead(end) === end ? end : undefined, ...selection(where) }],
    }),
  },
  target: {
    label: "Change the target",
    fresh: ({ target }) => ({ target: Math.round(0.9 * target) }),
    fields: (change) => [field(change, "target", "Another target", { kind: "count", required: true })],
    words: ({ target }) => `a target of ${number(target)}`,
    ask: ({ target }) => ({ target }),
  },
  deadline: {
    label: "Move the deadline",
    fresh: ({ deadline }) => ({ deadline: deadline && monthsAfter(deadline, 3) }),
    fields: (change) => [date(change, "deadline", "Another deadline")],
    words: ({ deadline }) => `deadline ${shortDate(deadline)}`,
    ask: ({ deadline }) => ({ deadline }),
  },
};
