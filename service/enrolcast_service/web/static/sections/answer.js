// The answer in words, then its charts and warnings.

import { element, fill, hint } from "../dom.js";
import {
  charts,
  download,
  facts,
  headline,
  meter,
  method,
  outlet,
  toned,
  warningLists,
} from "../ui/parts.js";
import { completionHeadline, completionRange, spread, trendWords } from "../wording/completion.js";
import { count, fileName, number, range, shortDate, span } from "../wording/words.js";
import { isDated } from "./assumptions.js";
import { gapWords } from "./plan.js";

function centresFact({ request, result }) {
  const having = (...statuses) => result.centres.filter(({ status }) => statuses.includes(status)).length;
  const unnamed = (request.trial.further_centres ?? []).reduce((sum, group) => sum + group.count, 0);
  const [open, coming, ended] = [
    having("open", "paused"),
    having("planned") + unnamed,
    having("closed", "full"),
  ];
  if (open + ended === 0) return coming > 0 && ["Centres", `${number(coming)} planned`];
  const rest = [
    coming > 0 && `${number(coming)} to come`,
    request.trial.centres_complete === false && result.remaining > 0 && "more may open",
    ended > 0 && `${number(ended)} closed or full`,
  ];
  return ["Centres", `${number(open)} open`, rest.filter(Boolean).join(", ")];
}

function deadlineFact({ request: { deadline }, result: { completion, remaining } }) {
  if (!deadline) return false;
  const spare =
    completion.median_on && remaining > 0
      ? (Date.parse(deadline) - Date.parse(completion.median_on)) / 86_400_000
      : 0;
  return [
    "Deadline",
    shortDate(deadline),
    spare !== 0 && toned(`most likely ${span(spare)} ${spare > 0 ? "to spare" : "late"}`, spare),
  ];
}

function keyFacts(asked) {
  const { request, result } = asked;
  const { against_plan: plan, to_screen: toScreen } = result;
  return [
    result.enrolled > 0
      ? [
          "Enrolled",
          `${number(result.enrolled)} of ${number(request.target)}`,
          meter(result.enrolled / request.target),
        ]
      : ["Target", count(request.target, "patient")],
    result.enrolled > 0 &&
      (typeof plan?.gap_patients === "number"
        ? ["Against plan", gapWords(plan.gap_patients), `${number(plan.planned)} planned by now`]
        : ["Still needed", number(result.remaining)]),
    toScreen && ["To screen", `About ${number(toScreen.mean)}`, range(spread(toScreen), number)],
    centresFact(asked),
    deadlineFact(asked),
  ];
}

/** `prompt`, if there is one, is a section that asks for what would help the answer most. */
export function answerSection({ source }, prompt) {
  const [words, pictures] = [outlet(), outlet()];
  pictures.classList.add("continued");

  function show(asked) {
    const { request, result } = asked;
    const title = completionHeadline(result);
    const trend = result.enrolled > 0 && trendWords(result);
    const views = {
      enrolment: "Enrolment",
      // With a plan, the months are shown against it.
      months:
        !result.against_plan?.curve.length && (isDated(request.trial) || result.enrolled === 0) && "By month",
      completion: "Completion date",
      centres: result.enrolled > 0 && "Centres' rates",
      occupancy: result.enrolled > 0 && result.centres.length > 1 && "Model fit",
    };
    // Few patients are no news before a trial starts, nor is silence once it has finished.
    const needless = [
      ...(prompt?.show(asked) ?? []),
      result.enrolled === 0 && "few_patients",
      result.remaining === 0 && "trial_silent",
    ];
    const warnings = [...source.notes(), ...result.warnings].filter(({ code }) => !needless.includes(code));
    const [decisive, rest] = warningLists(warnings);
    const picture = {
      label: "Chart as PNG",
      name: fileName(request.trial.name, "forecast.png"),
      accept: "image/png",
    };
    fill(words, headline("h2", title, completionRange(result)), facts(keyFacts(asked)), decisive);
    fill(
      pictures,
      charts(asked, views, title),
      trend && hint(trend),
      element("div", { class: "footnotes" }, rest, method(result.method), download(asked, picture)),
    );
  }

  const node = element(
    "section",
    { class: "card answer", "aria-label": "Forecast" },
    words,
    prompt?.node,
    pictures,
  );
  return { label: "Answer", node, inputs: prompt?.inputs, outlets: [words, pictures], show };
}
