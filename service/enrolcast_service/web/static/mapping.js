// The form in which a user checks, and can change, which column has which role.

import { element } from "./dom.js";
import { field } from "./forms.js";
import { count } from "./words.js";

const KINDS = { patients: "patient list", centres: "site list", unused: "not used" };
// Shown even when no column has them, because a missing one is the usual thing to mend.
const USUAL = {
  patients: ["centre", "enrolled_on"],
  centres: ["centre", "opened_on"],
  unused: ["centre", "enrolled_on", "enrolled", "opened_on"],
};

/** `mapping` is a Map from a table's name to its roles, or to null. It is edited in place. */
export function mappingForm({ tables, roles }, mapping, changed) {
  return tables.map((table) => {
    const skipped = mapping.get(table.name) === null;
    const given = mapping.get(table.name) ?? {};
    const columnOf = ({ name }) => given[name] ?? table.columns.find(({ role }) => role === name)?.name;
    const isUsual = (role) => columnOf(role) || role.name in given || USUAL[table.kind].includes(role.name);
    const options = [["", "None"], ...table.columns.map(({ name }) => [name, name])];

    function set(entry) {
      mapping.set(table.name, entry);
      changed();
    }

    function menus(list) {
      const menu = (role) =>
        field(`${role.name}:${table.name}`, role.label, {
          options,
          value: columnOf(role) ?? "",
          onchange: ({ target }) => set({ ...mapping.get(table.name), [role.name]: target.value || null }),
        });
      return element("div", { class: "fields" }, list.map(menu));
    }

    const use = element("input", {
      type: "checkbox",
      name: `table:${table.name}`,
      checked: !skipped,
      onchange: ({ target }) => set(target.checked ? {} : null),
    });
    const about = [KINDS[table.kind], count(table.rows, "row"), table.format, table.encoding];
    return element(
      "fieldset",
      { class: "flow" },
      element(
        "legend",
        {},
        table.name,
        " ",
        element("span", { class: "hint" }, about.filter(Boolean).join(" · ")),
      ),
      !skipped && menus(roles.filter(isUsual)),
      !skipped &&
        element(
          "details",
          {},
          element("summary", {}, "Other roles"),
          menus(roles.filter((r) => !isUsual(r))),
        ),
      tables.length > 1 && element("label", { class: "check" }, use, "Use this table"),
    );
  });
}
