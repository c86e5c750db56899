// The pieces from which every result is put together.

import { drawChart } from "../chart.js";
import { button, element, fill, hint, saveAs } from "../dom.js";
import { VEGA_LITE } from "../service.js";
import { byImportance, warningWords } from "../wording/warnings.js";
import { capital, count } from "../wording/words.js";
import { table } from "./table.js";
import { tabs } from "./tabs.js";
import { tasks } from "./tasks.js";

export function card(heading, ...content) {
  const title = element("h2", { tabindex: -1 }, heading);
  return element("section", { class: "card", "aria-label": heading }, title, content);
}

/** Where an answer goes. It is marked when the inputs that it came from are edited. */
export const outlet = () => element("div", { class: "flow result" });

export function headline(tag, words, ...details) {
  const detail = details.filter(Boolean).join(" ");
  return element(
    "div",
    {},
    element(tag, { class: "headline", tabindex: -1 }, words),
    detail && element("p", { class: "lead" }, detail),
  );
}

export const folded = (summary, ...content) =>
  element("details", {}, element("summary", {}, summary), content);

/** Its content is built when it is first opened. */
export function lazyFold(summary, build) {
  const details = folded(summary);
  details.addEventListener("toggle", () => details.append(build()), { once: true });
  return details;
}

/** A figure coloured by whether it is good news: above zero is. */
export const toned = (words, sign) =>
  element("span", { class: sign > 0 ? "good" : sign < 0 ? "bad" : undefined }, words);

export const meter = (share) =>
  element("progress", { value: Math.min(share, 1), "aria-hidden": "true", class: "meter" });

/** Key figures, each as [name, value, note]; a false entry is skipped. */
export function facts(entries) {
  const fact = ([name, value, note]) =>
    element(
      "div",
      {},
      element("dt", {}, name),
      element("dd", {}, value, note && element("span", { class: "hint" }, note)),
    );
  const shown = entries.filter(Boolean);
  return shown.length > 0 && element("dl", { class: "facts" }, shown.map(fact));
}

/** The few warnings that bear on the decision, and the rest folded. */
export function warningLists(warnings) {
  const [first, rest] = byImportance(warnings);
  const list = (kind, label, items) =>
    element(
      "ul",
      { class: kind, "aria-label": label },
      items.map((warning) => element("li", {}, warningWords(warning))),
    );
  return [
    first.length > 0 && list("warnings", "Warnings", first),
    rest.length > 0 &&
      folded(count(rest.length, first.length > 0 ? "more note" : "note"), list("notes", "Notes", rest)),
  ];
}

/** A tab for each chart; `views` maps their names to labels. A caption that repeats what was `said` is dropped. */
export function charts(asked, views, said) {
  const chart = (view) => () => {
    const holder = element("div", { class: "chart" });
    tasks(holder)(async (signal) => {
      const spec = await (await asked.as({ accept: VEGA_LITE, view, signal })).json();
      const repeats = said === true || spec.title?.subtitle === said;
      await drawChart(holder, repeats ? { ...spec, title: undefined } : spec, signal);
    });
    return holder;
  };
  const listed = Object.entries(views).filter(([, label]) => label);
  return (
    listed.length > 0 &&
    tabs(
      "Charts",
      listed.map(([view, label]) => ({ label, build: chart(view) })),
    )
  );
}

/** A button that saves the result in another form. */
export function download(asked, { label, name, accept, view }) {
  const problem = element("div");
  const run = tasks(problem);
  async function save(signal) {
    fill(problem);
    saveAs(await (await asked.as({ accept, view, signal })).blob(), name);
  }
  return element(
    "div",
    {},
    button(label, () => run(save), "quiet download"),
    problem,
  );
}

export const csvDownload = (asked, name, view) =>
  download(asked, { label: "Download as CSV", name: `${name}.csv`, accept: "text/csv", view });

const spaced = (name) => name.replaceAll("_", " ").replaceAll(".", ": ");

function inWords(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "number") return value.toLocaleString("en-GB", { maximumSignificantDigits: 4 });
  if (typeof value === "string") return value;
  const named = ([name, each]) => `${Array.isArray(value) ? "" : `${spaced(name)} `}${inWords(each)}`;
  return (
    Object.entries(value ?? {})
      .map(named)
      .join(", ") || "none"
  );
}

export function method({ model, version, assumptions }) {
  const columns = [
    { label: "Assumption", value: ({ name }) => capital(spaced(name)) },
    { label: "Value", value: ({ value }) => inWords(value) },
    { label: "Source", value: ({ source }) => source },
  ];
  return folded(
    "How this was worked out",
    hint(`Model: ${model}. Enrolcast ${version}.`),
    table("Assumptions", columns, assumptions),
  );
}
