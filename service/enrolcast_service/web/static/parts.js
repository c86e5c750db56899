// The pieces from which every result is put together.

import { drawChart } from "./chart.js";
import { button, element, fill } from "./dom.js";
import { VEGA_LITE } from "./service.js";
import { table } from "./table.js";
import { tabs } from "./tabs.js";
import { tasks } from "./tasks.js";
import { inPageTerms } from "./terms.js";

export function card(heading, ...content) {
  return element("section", { class: "card", "aria-label": heading }, element("h2", {}, heading), content);
}

export function headline(tag, words, detail) {
  return element(
    "div",
    {},
    element(tag, { class: "headline", tabindex: -1 }, words),
    detail && element("p", { class: "lead" }, detail),
  );
}

/** Key figures, each as [name, value]; a false entry is skipped. */
export function facts(entries) {
  const fact = ([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value));
  return element("dl", { class: "facts" }, entries.filter(Boolean).map(fact));
}

export function warningList(warnings) {
  const items = warnings.map(({ message }) => element("li", {}, inPageTerms(message)));
  return items.length > 0 && element("ul", { class: "warnings", "aria-label": "Warnings" }, items);
}

/** A tab for each chart; `views` maps their names to labels. A caption that repeats what was `said` is dropped. */
export function charts(asked, views, said) {
  const chart = (view) => () => {
    const holder = element("div", { class: "chart" });
    tasks(holder)(async (signal) => {
      const spec = await (await asked.as({ accept: VEGA_LITE, view, signal })).json();
      await drawChart(holder, spec.title?.subtitle === said ? { ...spec, title: undefined } : spec, signal);
    });
    return holder;
  };
  return tabs(
    "Charts",
    Object.entries(views).map(([view, label]) => ({ label, build: chart(view) })),
  );
}

/** A button that saves the result in another form. */
export function download(asked, { label, name, accept, view, kind }) {
  const outlet = element("div");
  const run = tasks(outlet);
  async function save(signal) {
    fill(outlet);
    const href = URL.createObjectURL(await (await asked.as({ accept, view, signal })).blob());
    element("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
  return element(
    "div",
    {},
    button(label, () => run(save), kind),
    outlet,
  );
}

export function method({ model, version, assumptions }) {
  const text = (value) => (typeof value === "string" ? value : JSON.stringify(value));
  const columns = [
    { label: "Assumption", value: ({ name }) => name },
    { label: "Value", value: ({ value }) => (value === null ? "none" : text(value)) },
    { label: "Source", value: ({ source }) => source },
  ];
  return element(
    "details",
    {},
    element("summary", {}, "How this was worked out"),
    element("p", { class: "hint" }, `Model: ${model}. Enrolcast ${version}.`),
    table("Assumptions", columns, assumptions),
  );
}
