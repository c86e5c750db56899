// A table that sorts by any column, and shows a long list a page at a time.

import { button, element, fill } from "./dom.js";
import { number } from "./words.js";

const PAGE = 250;
const naturally = new Intl.Collator("en-GB", { numeric: true }).compare;
const isMissing = (value) => value === null || value === undefined || value === "";

function order(column, direction) {
  return (first, second) => {
    const [a, b] = [column.value(first), column.value(second)];
    if (isMissing(a) || isMissing(b)) return isMissing(a) - isMissing(b);
    return direction * (typeof a === "number" ? a - b : naturally(a, b));
  };
}

/** Each column is {label, value(row), show?(value, row)}; one with `show` is a figure. Empty ones are left out. */
export function table(label, allColumns, rows) {
  const columns = allColumns.filter((column) => rows.some((row) => !isMissing(column.value(row))));
  const align = (column) => ({ class: column.show && "number" });
  const body = element("tbody");
  let sorted = rows;
  let shown = PAGE;

  const more = button("", () => show((shown += 4 * PAGE)), "quiet");
  const headings = columns.map((column, at) =>
    element(
      "th",
      { scope: "col", ...align(column) },
      button(column.label, () => sortBy(at)),
    ),
  );

  function sortBy(at) {
    const ascending = headings[at].getAttribute("aria-sort") !== "ascending";
    for (const heading of headings) heading.removeAttribute("aria-sort");
    headings[at].setAttribute("aria-sort", ascending ? "ascending" : "descending");
    sorted = [...rows].sort(order(columns[at], ascending ? 1 : -1));
    show(shown);
  }

  function show(limit) {
    const cell = (column, row) =>
      element("td", align(column), column.show ? column.show(column.value(row), row) : column.value(row));
    fill(
      body,
      sorted.slice(0, limit).map((row) =>
        element(
          "tr",
          {},
          columns.map((column) => cell(column, row)),
        ),
      ),
    );
    more.hidden = limit >= rows.length;
    more.textContent = `Showing ${number(limit)} of ${number(rows.length)}. Show more`;
  }

  show(shown);
  const grid = element(
    "table",
    { "aria-label": label },
    element("thead", {}, element("tr", {}, headings)),
    body,
  );
  return element(
    "div",
    {},
    element("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": label }, grid),
    more,
  );
}
