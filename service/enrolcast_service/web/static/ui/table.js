// A table that sorts by any column, and shows the start of a long list. On a phone, a wide row is a block.

import { button, element, fill } from "../dom.js";
import { number } from "../wording/words.js";

const FIRST_ROWS = 12;
const MORE_ROWS = 500;
const MOST_BESIDE = 3;
const naturally = new Intl.Collator("en-GB", { numeric: true }).compare;
const isMissing = (value) => value === null || value === undefined || value === "";

function order(column, direction) {
  return (first, second) => {
    const [a, b] = [column.value(first), column.value(second)];
    if (isMissing(a) || isMissing(b)) return isMissing(a) - isMissing(b);
    return direction * (typeof a === "number" ? a - b : naturally(a, b));
  };
}

function cell(column, row) {
  const value = column.value(row);
  const attributes = { class: column.show && "number", "data-label": column.label };
  if (isMissing(value) && !column.missing) return element("td", attributes);
  const note = column.note?.(row);
  return element(
    "td",
    attributes,
    isMissing(value) ? column.missing : column.show ? column.show(value, row) : value,
    note && element("span", { class: "hint" }, " ", note),
  );
}

/**
 * Each column is {label, value(row), show?(value, row), note?(row), missing?}; one with `show` is a figure.
 * Empty columns are left out.
 */
export function table(label, allColumns, rows, firstRows = FIRST_ROWS) {
  const columns = allColumns.filter(
    (column) => column && (column.missing || rows.some((row) => !isMissing(column.value(row)))),
  );
  const body = element("tbody");
  let sorted = rows;
  // A button that hides only a row or two is more trouble than they are.
  let shown = rows.length > firstRows + 2 ? firstRows : rows.length;

  const more = button("", () => show((shown += MORE_ROWS)), "quiet");
  const headings = columns.map((column, at) =>
    element(
      "th",
      { scope: "col", class: column.show && "number" },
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
    const line = (row) =>
      element(
        "tr",
        {},
        columns.map((column) => cell(column, row)),
      );
    fill(body, sorted.slice(0, limit).map(line));
    more.hidden = limit >= rows.length;
    more.textContent = `Show ${rows.length > limit + MORE_ROWS ? "more of the" : "all"} ${number(rows.length)}`;
  }

  show(shown);
  const grid = element(
    "table",
    { "aria-label": label, class: columns.length > MOST_BESIDE && "stacks" },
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
