// When other totals of patients are reached.

import { element, fill } from "../dom.js";
import { field, form, submitButton } from "../ui/forms.js";
import { card, outlet } from "../ui/parts.js";
import { table } from "../ui/table.js";
import { shortRange } from "../wording/completion.js";
import { number, shortDate } from "../wording/words.js";

const QUARTERS = [0.25, 0.5, 0.75];
// A comma before three digits could part two numbers or group one, so "1,200" and "100,200" are both refused.
const PATTERN = String.raw`\s*[1-9]\d*((,(?!\d{3})|[,;]?\s|;)\s*[1-9]\d*)*[,;\s]*`;

/** Those typed, or else the quarters of the target. */
export function milestonesOf({ milestones, target }) {
  const totals = milestones
    ? String(milestones).match(/\d+/g)?.map(Number)
    : QUARTERS.map((share) => Math.ceil(share * target));
  return [...new Set(totals)].sort((a, b) => a - b);
}

export function milestonesSection({ settings, update }) {
  const dates = outlet();
  const totals = field(settings, "milestones", "Milestones, in patients", {
    fills: "/milestones",
    pattern: PATTERN,
    title: "Whole numbers with a space between them, such as 150, 300, 1200.",
  });
  const editor = form(update, element("div", { class: "inline" }, totals, submitButton("Show", "")));

  function show({ request, result }) {
    const reached = ({ target }) => target <= result.enrolled;
    const columns = [
      { label: "Patients", value: ({ target }) => target, show: (value) => number(value) },
      {
        label: "Most likely",
        value: ({ completion }) => completion.median_on,
        show: (day, row) =>
          reached(row) ? element("span", { class: "good" }, `Reached by ${shortDate(day)}`) : shortDate(day),
        missing: "No date",
        note: (row) => !reached(row) && shortRange(row.completion),
      },
    ];
    const rows = [
      ...result.milestones.filter(({ target }) => target !== request.target),
      { target: request.target, completion: result.completion },
    ];
    totals.querySelector("input").placeholder = milestonesOf({ target: request.target }).join(", ");
    fill(
      dates,
      table(
        "Milestones",
        columns,
        rows.sort((a, b) => a.target - b.target),
        25,
      ),
    );
  }

  const node = card("Milestones", dates, editor);
  node.classList.add("half");
  return { node, inputs: [editor], outlets: [dates], show };
}
