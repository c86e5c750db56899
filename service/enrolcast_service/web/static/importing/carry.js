// Takes last time's choices over to fresh files, whose names and perhaps whose columns have changed.

import { shortDate } from "../wording/words.js";

const LEAST_OVERLAP = 0.5;
const PLAN_ROLES = ["planned_on", "target", "expected_rate"];
const SITE_ROLES = [
  "country",
  "opened_on",
  "earliest_opening",
  "latest_opening",
  "closed_on",
  "cap",
  ...PLAN_ROLES,
];

const sheetOf = (name) => name.match(/\[.*\]$/)?.[0];

const undated = (name) => name.replace(/\d+/g, "");

function likeness(saved, found) {
  const shared = found.columns.filter((name) => saved.columns.includes(name)).length;
  const overlap = shared / Math.max(1, Math.min(saved.columns.length, found.columns.length));
  if (overlap < LEAST_OVERLAP) return 0;
  const sameSheet = sheetOf(saved.name) && sheetOf(saved.name) === sheetOf(found.name);
  const exactness = shared / Math.max(saved.columns.length, found.columns.length);
  const byName =
    saved.name === found.name
      ? 3
      : sameSheet
        ? 2
        : !sheetOf(saved.name) && undated(saved.name) === undated(found.name)
          ? 1
          : 0;
  // To skip the wrong table would lose patients, so columns alone are not enough for that.
  return saved.mapping === null && !byName ? 0 : exactness + byName;
}

/** A Map from each table found to the saved one that it stands for, the likest pairs first. */
function pairs(saved, found) {
  const all = found.flatMap((table) => saved.map((old) => [likeness(old, table), table, old]));
  const paired = new Map();
  for (const [score, table, old] of all.sort((a, b) => b[0] - a[0]))
    if (score > 0 && !paired.has(table) && ![...paired.values()].includes(old)) paired.set(table, old);
  return paired;
}

/** Every key and text in a mapping, since any of them may name a column. */
function namesIn(value) {
  if (value === null || typeof value !== "object") return [value];
  return [...Object.keys(value), ...Object.values(value).flatMap(namesIn)];
}

function renamed(value, names) {
  if (typeof value === "string") return names.get(value) ?? value;
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map((item) => renamed(item, names));
  return Object.fromEntries(
    Object.entries(value).map(([key, part]) => [renamed(key, names), renamed(part, names)]),
  );
}

/**
 * Makes `reading` speak of the tables that /import/columns has `listed`, and returns warnings of choices that no
 * longer fit. Choices for a table that is absent are kept, since its file may be added next.
 */
export function carryOver(reading, listed) {
  const found = listed.map(({ name, columns }) => ({ name, columns: columns.map((column) => column.name) }));
  const paired = pairs(reading.tables, found);
  const names = new Map([...paired].map(([table, old]) => [old.name, table.name]));
  const lost = new Set();
  for (const [table, old] of paired) {
    const fits = (column) =>
      typeof column !== "string" || table.columns.includes(column) || !lost.add(column);
    if ("mapping" in old)
      table.mapping =
        old.mapping && Object.fromEntries(Object.entries(old.mapping).filter(([, each]) => fits(each)));
  }
  const isGone = (name) =>
    [...paired.values()].some(({ columns }) => columns.includes(name)) &&
    !found.some(({ columns }) => columns.includes(name));
  reading.answers = reading.answers.filter(({ options, chosen }) => {
    const gone = namesIn(options[chosen]?.mapping).filter(isGone);
    for (const column of gone) lost.add(column);
    return gone.length === 0;
  });
  const isReplaced = (name) => !names.has(name) && found.some((table) => table.name === name);
  const hasChoices = (old) => "mapping" in old || reading.answers.some(({ table }) => table === old.name);
  const absent = reading.tables.filter(
    (old) => !names.has(old.name) && !isReplaced(old.name) && hasChoices(old),
  );
  reading.tables = [...found, ...absent.map((old) => ({ ...old, absent: true }))];
  reading.answers = reading.answers
    .filter(({ table }) => !isReplaced(table))
    .map((answer) => ({
      ...renamed(answer, names),
      text: names.has(answer.table)
        ? answer.text.replace(answer.table, () => names.get(answer.table))
        : answer.text,
    }));
  return [...lost].map((column) => ({
    code: "choice_dropped",
    message: `The files no longer have the column “${column}”, so last time's choice for it was not used.`,
  }));
}

/** What a site list said of each centre, without its counts. */
export function sitesOf({ as_of: day, centres }) {
  const site = ({ id, opening_window: window, ...centre }) => {
    const known = {
      ...centre,
      expected_rate: centre.expected_rate_per_month,
      earliest_opening: window?.earliest,
      latest_opening: window?.latest,
    };
    return { centre: id, ...Object.fromEntries(SITE_ROLES.map((role) => [role, known[role]])) };
  };
  return { as_of: day, centres: centres.map(site) };
}

/**
 * Last time's site list as a file, if the tables `listed` have none; or only its plan, if theirs has none.
 * As a file, its centres are matched and checked like any others. Returns {file, isWhole, mapping, note}, or nothing.
 */
export function carriedSites({ as_of: day, centres }, listed) {
  const lists = listed.filter(({ kind }) => kind === "centres");
  const hasRole = (roles) => lists.some(({ columns }) => columns.some(({ role }) => roles.includes(role)));
  const whole = !hasRole(["opened_on", "earliest_opening", "centre_status"]);
  const given = (role) => centres.some((centre) => centre[role] !== undefined) && !hasRole([role]);
  const roles = (whole ? SITE_ROLES : PLAN_ROLES).filter(given);
  if (roles.length === 0) return undefined;
  const columns = ["centre", ...roles];
  const line = (cells) => cells.map((cell) => `"${String(cell ?? "").replaceAll('"', '""')}"`).join(",");
  const text = [columns, ...centres.map((centre) => columns.map((role) => centre[role]))]
    .map(line)
    .join("\n");
  const what = whole ? "Site list" : "Centres' plan";
  return {
    file: new File([text], `${what} of ${shortDate(day)}.csv`),
    isWhole: whole,
    mapping: Object.fromEntries(columns.map((role) => [role, role])),
    note: {
      code: whole ? "sites_carried_over" : "plan_carried_over",
      message: whole
        ? `These files have no site list, so the one of ${shortDate(day)} is used. Add a fresh one if centres have opened or closed since.`
        : `The centres' planned dates and targets are those of ${shortDate(day)}.`,
    },
  };
}
