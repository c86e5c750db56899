// Runs one piece of work at a time for a part of the page, and shows why it failed.

import { element, fill } from "../dom.js";
import { inPageTerms } from "../wording/terms.js";

/**
 * Returns `run(work)`. Starting new work aborts the old through the signal that it was given, so a slow
 * answer never overwrites a newer one. A refusal goes in `outlet`, worded by `explain`.
 */
export function tasks(outlet, explain = (error) => [error.message]) {
  let current;
  return async (work) => {
    current?.abort();
    const { signal } = (current = new AbortController());
    outlet.setAttribute("aria-busy", "true");
    try {
      await work(signal);
    } catch (error) {
      if (signal.aborted) return;
      const lines = explain(error).map((line) => element("p", {}, inPageTerms(line)));
      fill(outlet, element("div", { class: "problem", role: "alert" }, lines));
    } finally {
      if (!signal.aborted) outlet.removeAttribute("aria-busy");
    }
  };
}
