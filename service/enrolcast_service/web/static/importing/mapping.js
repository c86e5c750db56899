// The form in which a user checks, and can change, which column has which role.

import { element } from "../dom.js";
import { checkbox, field, fields } from "../ui/forms.js";
import { folded } from "../ui/parts.js";
import { count } from "../wording/words.js";

const KINDS = {
  patients: "patient list",
  centres: "site list",
  periods: "counts by period",
  plan: "plan",
  unused: "not used",
};
// Shown even when no column has them, because a missing one is the usual thing to mend.
const USUAL = {
  patients: ["centre", "enrolled_on"],
  centres: ["centre", "opened_on"],
  periods: ["period", "enrolled"],
  plan: ["period", "target"],
  unused: ["centre", "enrolled_on", "enrolled", "opened_on"],
};

/** `saved` has an entry for each of the user's tables, whose `mapping` is its roles, or null; it is edited. */
export function mappingForm({ tables, roles }, saved, changed) {
  return tables.map((table) => {
    const entry = saved.find(({ name }) => name === table.name);
    if (!entry) return undefined;
    const skipped = entry.mapping === null;
    const given = entry.mapping ?? {};
    const columnOf = ({ name }) => given[name] ?? table.columns.find(({ role }) => role === name)?.name;
    const isUsual = (role) => columnOf(role) || role.name in given || USUAL[table.kind]?.includes(role.name);
    const options = [["", "None"], ...table.columns.map(({ name }) => [name, name])];

    function set(mapping) {
      entry.mapping = mapping;
      changed();
    }

    const menu = (role) =>
      field({ column: columnOf(role) }, "column", role.label, {
        options,
        name: `${role.name}:${table.name}`,
        onchange: ({ target }) => set({ ...entry.mapping, [role.name]: target.value || null }),
      });

    const about = [KINDS[table.kind] ?? table.kind, count(table.rows, "row"), table.format, table.encoding];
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
      !skipped && fields(roles.filter(isUsual).map(menu)),
      !skipped && folded("Other roles", fields(roles.filter((role) => !isUsual(role)).map(menu))),
      (tables.length > 1 || skipped) &&
        checkbox("Use this table", !skipped, (use) => set(use ? {} : null), { name: `table:${table.name}` }),
    );
  });
}
