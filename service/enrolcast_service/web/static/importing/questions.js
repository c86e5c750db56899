// What the files leave open, as a short form. Answers are kept, so that they can be changed and carried over.

import { element, hint, newId } from "../dom.js";
import { form } from "../ui/forms.js";
import { inPageTerms } from "../wording/terms.js";

const isObject = (value) => value !== null && typeof value === "object" && !Array.isArray(value);

/** As /import asks: objects merge key by key at every depth, and any other value replaces. */
export function merged(first, second) {
  if (!isObject(first) || !isObject(second)) return second;
  const own = (key) => (Object.hasOwn(first, key) ? first[key] : undefined);
  return {
    ...first,
    ...Object.fromEntries(Object.entries(second).map(([key, part]) => [key, merged(own(key), part)])),
  };
}

/** Records option `chosen` of a question. One that only sets options is then changed through those. */
export function answer(reading, question, chosen) {
  const { code, text, table, column, options } = question;
  for (const name of options.flatMap(({ fields }) => Object.keys(fields ?? {}))) delete reading.options[name];
  Object.assign(reading.options, options[chosen].fields);
  // The menus of columns overrule answers, so an earlier choice there must give way.
  for (const { name, mapping } of reading.tables)
    for (const role of Object.keys(options[chosen].mapping[name] ?? options[chosen].mapping))
      delete mapping?.[role];
  reading.answers = reading.answers.filter((earlier) => earlier.text !== text);
  if (options.some(({ mapping }) => Object.keys(mapping).length > 0))
    reading.answers.push({ code, text, table, column, options, chosen });
}

function choices(question, chosen, pick) {
  const name = newId();
  const choice = ({ label }, at) =>
    element(
      "label",
      { class: "choice" },
      element("input", {
        type: "radio",
        name,
        required: true,
        checked: at === chosen,
        onchange: () => pick(at),
      }),
      inPageTerms(label),
    );
  return element(
    "fieldset",
    { class: "question" },
    element("legend", {}, inPageTerms(question.text)),
    element("div", { class: "actions" }, question.options.map(choice)),
  );
}

/** The questions that stop the import. `proceed` is called once all are answered. */
export function openQuestions(reading, questions, proceed) {
  const picked = new Map();
  function submit() {
    if (!node.reportValidity()) return;
    for (const [question, chosen] of picked) answer(reading, question, chosen);
    proceed();
  }
  const node = form(
    submit,
    element(
      "div",
      {},
      element(
        "h3",
        { tabindex: -1 },
        questions.length > 1 ? "A few questions about the files" : "A question about the files",
      ),
      hint(
        "So that nobody is miscounted. Your answers are kept for next time. If none fits, choose the columns under “Check how the files were read”.",
      ),
    ),
    questions.map((question) => choices(question, null, (at) => picked.set(question, at))),
    element("div", {}, element("button", { class: "primary" }, "Continue")),
  );
  node.classList.add("asking");
  node.ariaLabel = "Questions about the files";
  return node;
}

/** Those answered by the user, or `assumed` from the contents; picking another answer reads the files again. */
export function settledQuestions(reading, answers, assumed, proceed) {
  const line = (question, chosen) =>
    choices(question, chosen, (at) => {
      answer(reading, question, at);
      proceed();
    });
  return [answers.map((each) => line(each, each.chosen)), assumed.map((each) => line(each, each.assumed))];
}
