// The work: all that a user has typed or chosen, and no patient row. docs/web.md describes its file.

import { KINDS } from "../sections/scenario-changes.js";
import { Problem } from "../service.js";

const FORMAT = "enrolcast-work";
const VERSION = 1;
export const ENDING = ".enrolcast.json";

// The lists and objects of the work; a list shows the shape of its items, and a set the values allowed.
// Anything else is a plain value.
const SHARED = {
  rate_changes: [{}],
  country_caps: [{}],
  scenarios: [{ changes: [{ kind: new Set(Object.keys(KINDS)) }] }],
  questions: [{ typed: {}, answered: {} }],
};
const SHAPE = {
  running: {
    ...SHARED,
    reading: {
      options: {},
      files: [{}],
      tables: [{ columns: [""] }],
      answers: [{ options: [{ mapping: {} }] }],
    },
    plan: [{}],
    sites: { centres: [{}] },
    history: [{}],
    centre_ids: [""],
  },
  planned: { ...SHARED, groups: [{}] },
};

/** Fills in the parts that are absent, and refuses one of the wrong kind. */
function shaped(value, shape, place) {
  const kind = (each) => (Array.isArray(each) ? "list" : each === null ? "null" : typeof each);
  const given = value ?? (Array.isArray(shape) ? [] : {});
  if (shape instanceof Set ? !shape.has(given) : kind(given) !== kind(shape))
    throw new Problem(`This saved work is damaged, at ${place.slice(1).replaceAll("/", ", ")}.`);
  if (typeof given === "string") return given;
  if (Array.isArray(shape)) return given.map((item, at) => shaped(item, shape[0], `${place}/${at}`));
  const parts = Object.entries(shape).map(([key, part]) => [
    key,
    shaped(given[key], part, `${place}/${key}`),
  ]);
  return { ...given, ...Object.fromEntries(parts) };
}

export const blankWork = () => shaped({ format: FORMAT, version: VERSION }, SHAPE, "");

export function parseWork(text) {
  let saved;
  try {
    saved = JSON.parse(text);
  } catch {
    throw new Problem("This file is not saved work, or has been cut short.");
  }
  if (saved?.format !== FORMAT || !Number.isInteger(saved.version) || saved.version < 1)
    throw new Problem("This file is not work saved by Enrolcast.");
  if (saved.version > VERSION)
    throw new Problem("This work was saved by a later version of Enrolcast. Open it there.");
  return shaped(saved, SHAPE, "");
}

/** Headings are kept only to match choices to, since in a file that has none they are a patient's row. */
export function workText({ running: { reading, ...running }, ...work }) {
  const tables =
    reading.answers.length > 0 || reading.tables.some((table) => "mapping" in table) ? reading.tables : [];
  const { format, version, ...rest } = work;
  return `${JSON.stringify({ format, version, running: { ...running, reading: { ...reading, tables } }, ...rest }, null, 1)}\n`;
}

/** Tells saved work from an export, which may be JSON too. */
export async function isWorkFile(file) {
  const start = await file.slice(0, 200).text();
  return file.name.endsWith(ENDING) || new RegExp(`"format"\\s*:\\s*"${FORMAT}"`).test(start);
}
