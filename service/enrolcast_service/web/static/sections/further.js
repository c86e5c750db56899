// The questions that follow a forecast. Each is a module in questions/, and reuses the forecast's request.

import { element, fill, hint } from "../dom.js";
import addCentres from "../questions/add-centres.js";
import backtest from "../questions/backtest.js";
import cost from "../questions/cost.js";
import events from "../questions/events.js";
import screening from "../questions/screening.js";
import { field, fields, form, submitButton } from "../ui/forms.js";
import { card, charts, csvDownload, facts, headline, method, outlet, warningLists } from "../ui/parts.js";
import { tabs } from "../ui/tabs.js";

/**
 * A question has a `label`, `intro`, `action`, `route` and `charts`, or a function of the result that gives them;
 * `fields(base, forecast)`, each as [pointer, label,
 * options of `field`]; `request(base, values)`; and `answer(result, request)`, which gives {title, detail,
 * figures, extra}. It may have `lacks(base)`, which says why this trial cannot answer it.
 */
const QUESTIONS = [addCentres, screening, events, cost, backtest];

const fieldsOf = (question, { base, asked }) => question.fields(base, asked.result).filter(Boolean);

/** The request, from what was `typed` under each pointer. Percentages become shares. */
export function questionRequest(question, space, typed) {
  const values = {};
  for (const [pointer, , { kind, initial }] of fieldsOf(question, space)) {
    const value = pointer in typed ? typed[pointer] : initial;
    if (value === null || value === undefined) continue;
    const path = pointer.split("/").slice(1);
    const last = path.pop();
    path.reduce((object, part) => (object[part] ??= {}), values)[last] =
      kind === "percent" ? value / 100 : value;
  }
  return question.request(space.base, values);
}

/** What the work holds for a question: what is `typed`, and what was when it was last `answered`. */
export function savedFor({ questions }, { route }) {
  if (!questions.some((saved) => saved.route === route)) questions.push({ route, typed: {}, answered: {} });
  return questions.find((saved) => saved.route === route);
}

function answer(question, asked, known) {
  const { title, detail, figures = [], extra } = question.answer(asked.result, asked.request);
  const [decisive, rest] = warningLists(asked.result.warnings.filter(({ message }) => !known.has(message)));
  return [
    headline("h3", title, detail),
    facts(figures),
    decisive,
    charts(
      asked,
      typeof question.charts === "function" ? question.charts(asked.result) : question.charts,
      title,
    ),
    extra,
    element(
      "div",
      { class: "footnotes" },
      rest,
      method(asked.result.method),
      csvDownload(asked, asked.route.slice(1)),
    ),
  ];
}

function panel(question, space) {
  const { base, asked: forecast } = space;
  const saved = savedFor(space.settings, question);
  const lack = question.lacks?.(base);
  const [result, problem] = [outlet(), element("div", { class: "flow" })];
  const inputs = fieldsOf(question, space).map(([pointer, label, how]) =>
    field(saved.typed, pointer, label, { ...how, fills: pointer }),
  );
  const editor = form(() => enquiry.submit(), fields(inputs, submitButton(question.action)));
  let sent;
  const enquiry = space.follower("further", {
    inputs: [editor],
    outlets: [result],
    problem,
    request: () => ({ route: question.route, body: questionRequest(question, space, saved.typed) }),
    sending: () => (sent = { ...saved.typed }),
    show(asked) {
      saved.answered = sent;
      fill(result, answer(question, asked, new Set(forecast.result.warnings.map(({ message }) => message))));
    },
  });
  // With nothing left to fill in, the answer need not wait for a click.
  if (!lack) enquiry.ask({ quietly: true });
  return element(
    "div",
    { class: "flow" },
    hint(question.intro),
    lack ? element("p", {}, lack) : [editor, problem, result],
  );
}

export function furtherSection(space) {
  const holder = element("div", { class: "flow" });
  let chosen = 0;

  function show({ result }) {
    const offered = QUESTIONS.filter((question) => result.enrolled > 0 || question !== backtest);
    const item = (question, at) => ({
      label: question.label,
      build() {
        chosen = at;
        return panel(question, space);
      },
    });
    fill(
      holder,
      tabs("Further questions", offered.map(item), {
        first: Math.min(chosen, offered.length - 1),
        afresh: true,
      }),
    );
  }

  return { label: "More questions", node: card("Further questions", holder), show };
}
