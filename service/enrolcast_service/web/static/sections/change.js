// What has changed since an earlier day: by default, since the last export that this work has seen.

import { element, fill, hint } from "../dom.js";
import { field, form, submitButton } from "../ui/forms.js";
import { card, charts, facts, folded, headline, lazyFold, outlet, toned, warningLists } from "../ui/parts.js";
import { table } from "../ui/table.js";
import {
  count,
  daysAfter,
  longDate,
  monthsAfter,
  number,
  percent,
  shortDate,
  signed,
  span,
} from "../wording/words.js";
import { isDated } from "./assumptions.js";

const MOST_MOVERS = 5;

/** The last answer given from an earlier export. */
export const lastTime = ({ history, reading }, day) =>
  history.findLast((entry) => entry.export !== reading.export && entry.as_of < day);

function remember({ history, reading }, { request, result }) {
  const { median_on, probability_by_deadline } = result.completion;
  const entry = {
    export: reading.export,
    as_of: request.trial.as_of,
    enrolled: result.enrolled,
    target: request.target,
    median_on,
    probability_by_deadline,
  };
  const others = history.filter((old) => old.export !== entry.export && old.as_of !== entry.as_of);
  history.splice(0, history.length, ...[...others, entry].sort((a, b) => (a.as_of < b.as_of ? -1 : 1)));
}

function title({ median_moved_days: days, as_of: since }) {
  if (days === null) return `Since ${longDate(since)}`;
  const moved = days === 0 ? "has not moved" : `has moved ${span(days)} ${days > 0 ? "later" : "sooner"}`;
  return `The finish ${moved} since ${longDate(since)}`;
}

function figures({ change, completion }) {
  const chance = completion.probability_by_deadline;
  const surplus = Math.round(change.enrolled_since - change.expected_since);
  return [
    [
      "Enrolled since",
      number(change.enrolled_since),
      toned(`${number(change.expected_since)} were expected`, surplus),
    ],
    [
      "Most likely date",
      shortDate(completion.median_on),
      toned(`was ${shortDate(change.completion.median_on)}`, -change.median_moved_days),
    ],
    chance !== null && [
      "Chance of the deadline",
      percent(chance),
      toned(
        `was ${percent(change.completion.probability_by_deadline)}`,
        Math.round(100 * change.probability_moved),
      ),
    ],
  ];
}

function movers(label, name, parts, { horizon }) {
  const moved = parts
    .filter((part) => name(part) && Math.abs(part.moved) >= 0.5)
    .sort((a, b) => Math.abs(b.moved) - Math.abs(a.moved))
    .slice(0, MOST_MOVERS);
  const columns = [
    { label, value: name },
    {
      label: "Enrolled since",
      value: (part) => part.enrolled_since,
      show: (value) => number(value),
      note: (part) =>
        part.expected_then === 0 ? "newly open" : `${number(part.expected_since, 1)} expected`,
    },
    {
      label: `Effect by ${shortDate(horizon)}`,
      value: (part) => part.moved,
      show: (value) => toned(signed(value), value),
    },
  ];
  return moved.length > 0 && table(`Largest moves by ${label.toLowerCase()}`, columns, moved);
}

const EARLIER = [
  { label: "Data run to", value: (entry) => entry.as_of, show: shortDate },
  {
    label: "Enrolled",
    value: (entry) => entry.enrolled,
    show: (value, { target }) => `${number(value)} of ${number(target)}`,
  },
  { label: "Most likely", value: (entry) => entry.median_on, show: shortDate },
  { label: "Chance of the deadline", value: (entry) => entry.probability_by_deadline, show: percent },
];

export function changeSection(space) {
  const { settings } = space;
  const [moves, problem, earlier] = [
    outlet(),
    element("div", { class: "flow" }),
    element("div", { class: "flow" }),
  ];
  const editor = form(() => enquiry.submit());

  function usualDay() {
    const day = space.base.trial.as_of;
    const usual = lastTime(settings, day)?.as_of ?? monthsAfter(day, -1);
    return usual >= space.asked.result.history[0].date ? usual : null;
  }

  function request() {
    const day = "compare_with" in settings ? settings.compare_with : usualDay();
    return isDated(space.base.trial) && day
      ? { route: "/forecast", body: { ...space.base, compare_with: day } }
      : undefined;
  }

  function showChange(asked) {
    const { change, warnings } = asked.result;
    const known = new Set(space.asked.result.warnings.map(({ message }) => message));
    const unnamed =
      change.further && change.centres.length > 0 ? [{ ...change.further, id: "Those yet to open" }] : [];
    const tables = [
      movers("Country", (part) => part.country, change.countries, change),
      movers("Centre", (part) => part.id, [...change.centres, ...unnamed], change),
    ];
    fill(
      moves,
      headline("h3", title(change)),
      facts(figures(asked.result)),
      element("div", { class: "pair" }, tables),
      tables.some(Boolean) &&
        hint("The largest movers. The effect is the change in the patients expected of each."),
      lazyFold("The forecast then and now", () => charts(asked, { change: "Then and now" }, true)),
      warningLists(warnings.filter(({ message }) => !known.has(message))),
    );
  }

  const enquiry = space.follower("change", {
    inputs: [editor],
    outlets: [moves],
    problem,
    request,
    show: showChange,
  });

  function show(asked) {
    remember(settings, asked);
    const day = field(settings, "compare_with", "Compare with", {
      kind: "date",
      initial: usualDay(),
      max: daysAfter(space.base.trial.as_of, -1),
      fills: "/compare_with",
    });
    fill(
      editor,
      isDated(space.base.trial)
        ? [
            !usualDay() && hint("Choose an earlier day, to see how the forecast has moved since."),
            element("div", { class: "inline" }, day, submitButton("Compare", "")),
          ]
        : hint("Replaying an earlier day needs patients with their dates, or counts by period."),
    );
    fill(
      earlier,
      settings.history.length > 1 &&
        folded("What was said each time", table("Earlier answers", EARLIER, settings.history.toReversed())),
    );
    enquiry.ask({ quietly: true });
  }

  return { label: "Change", node: card("What changed", moves, problem, editor, earlier), show };
}
