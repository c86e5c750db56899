// The centres that are worth a call, and why.

import { element, fill, hint } from "../dom.js";
import { card, folded, outlet } from "../ui/parts.js";
import { warningWords } from "../wording/warnings.js";
import { count } from "../wording/words.js";

const MOST_SHOWN = 5;

function line({ id, country, reasons }, enrolled) {
  const counted = reasons.some(({ code }) => ["behind_plan", "low_count"].includes(code));
  const about = [country, enrolled > 0 && !counted && count(enrolled, "patient")].filter(Boolean).join(" · ");
  return element(
    "li",
    {},
    element("div", {}, element("strong", {}, id), element("span", { class: "hint" }, " ", about)),
    element("p", {}, reasons.map(warningWords).join(" ")),
  );
}

export function attentionSection() {
  const centres = outlet();

  function show({ result }) {
    node.hidden = result.centres.length < 2 || result.remaining === 0;
    const all = result.attention ?? [];
    const enrolled = new Map(result.centres.map((centre) => [centre.id, centre.enrolled]));
    const list = (items) =>
      element(
        "ul",
        { class: "attention" },
        items.map((each) => line(each, enrolled.get(each.id))),
      );
    const [first, rest] = [all.slice(0, MOST_SHOWN), all.slice(MOST_SHOWN)];
    fill(
      centres,
      all.length > 0 ? list(first) : hint("No centre is silent, overdue or far behind."),
      rest.length > 0 && folded(count(rest.length, "more centre"), list(rest)),
    );
  }

  const node = card("Centres that need attention", centres);
  node.classList.add("half");
  return { node, outlets: [centres], show };
}
