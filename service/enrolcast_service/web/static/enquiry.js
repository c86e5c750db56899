// A form that asks one route a question, and shows the answer.

import { element, fill } from "./dom.js";
import { clearFaults, explainFaults, valuesOf } from "./forms.js";
import { resultOf } from "./results.js";
import { tasks } from "./tasks.js";

export const submitButton = (label) =>
  element("div", { class: "field" }, element("button", { class: "primary" }, label));

/**
 * `request(values)` makes the body from the form's values. `show` is given the outcome of `resultOf`, and returns what
 * goes in `outlet`. Returns the form, and `withdraw`, which removes an answer that no longer holds.
 */
export function enquiry({ route, content, outlet, request, show }) {
  let sent;
  const form = element("form", { class: "flow", onsubmit: submit }, content);
  const run = tasks(outlet, (problem) => explainFaults(form, problem, sent?.trial));

  function submit(event) {
    event.preventDefault();
    clearFaults(form);
    run(async (signal) => {
      sent = request(valuesOf(form));
      const progress = (value) => fill(outlet, element("progress", { value, "aria-label": "Simulating" }));
      fill(outlet, show(await resultOf(route, sent, signal, progress)));
      // An answer that came unasked, as when a tab opens, must not take the focus.
      if (event.submitter) reveal(outlet);
    });
  }

  const withdraw = () =>
    run(() => {
      clearFaults(form);
      fill(outlet);
    });
  return { form, withdraw };
}

function reveal(outlet) {
  const heading = outlet.querySelector(".headline");
  heading.focus({ preventScroll: true });
  if (heading.getBoundingClientRect().top > 0.6 * window.innerHeight)
    heading.scrollIntoView({ block: "center" });
}
