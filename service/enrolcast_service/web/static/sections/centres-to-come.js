// With no site list, nobody has said how many centres will open. It is the one question that helps most.

import { element, fill } from "../dom.js";
import { field, form, submitButton } from "../ui/forms.js";
import { hasWarning } from "../wording/completion.js";
import { count, number, shortDate } from "../wording/words.js";

// The warnings that the question stands in for.
const ASKED_HERE = ["no_planned_centres", "centres_incomplete"];

/** The trial, with as many unnamed centres as make up the `total`. A total that it has outgrown says nothing. */
export function withCentresToCome(trial, total) {
  const named = trial.centres?.length ?? 0;
  if (!total || total < named) return trial;
  return {
    ...trial,
    centres_complete: true,
    further_centres: total > named ? [{ count: total - named }] : [],
  };
}

function standing({ request: { trial }, result }, total) {
  const named = trial.centres.length;
  if (total >= named)
    return [
      `${count(total, "centre")} planned in all.`,
      `The files have ${number(named)}, which leaves ${number(total - named)} to come.`,
    ];
  const outgrown =
    total && `The files have ${count(named, "centre")}, more than the ${number(total)} planned. `;
  const further = result.further_centres;
  const expected =
    trial.centres_complete !== false
      ? "The forecast assumes that no centre opens but those listed, though centres were still joining lately."
      : "The files have no site list, so more centres may open. " +
        (further
          ? `Going by the openings so far, the forecast expects about ${number(further.centres)} more by ${shortDate(result.horizon)}.`
          : "The forecast counts none of them.");
  return ["How many centres are planned in all?", (outgrown || "") + expected];
}

export function centresQuestion({ settings, update }) {
  const words = element("div");
  const total = field(settings, "centres_in_all", "Centres planned in all", {
    kind: "count",
    max: 20_000,
    fills: "/trial/further_centres",
  });
  const node = form(
    () => update({ focus: true }),
    words,
    element("div", { class: "inline" }, total, submitButton("Use this", "")),
  );
  node.classList.add("prompt");

  /** Returns the codes of the warnings that it makes needless. */
  function show(asked) {
    const { trial } = asked.request;
    const given = settings.centres_in_all;
    const open = trial.centres_complete === false || hasWarning(asked.result.warnings, "no_planned_centres");
    // Files that name no centre are a whole trial, whose centres cannot be counted.
    node.hidden = !given && (!open || asked.result.remaining === 0 || asked.result.centres.length < 2);
    node.classList.toggle("asking", !(given >= trial.centres.length));
    const [title, detail] = standing(asked, given);
    fill(words, element("strong", {}, title), element("p", {}, detail));
    return node.hidden ? [] : ASKED_HERE;
  }

  return { node, inputs: [node], show };
}
