// Forms whose fields are named by the JSON pointer that they fill, such as "/new_centres/opened_on".

import { element, newId } from "./dom.js";
import { inPageTerms } from "./terms.js";

const KINDS = {
  count: { type: "number", min: 1, step: 1, inputmode: "numeric" },
  amount: { type: "number", min: 0, step: "any", inputmode: "decimal" },
  percent: { type: "number", min: 1, max: 99.9, step: "any", inputmode: "decimal", "data-percent": true },
  date: { type: "date", min: "1900-01-01", max: "2299-12-31" },
  text: { type: "text" },
};

/** A labelled input of a `kind`, or a menu of `options`, each [value, label]. */
export function field(name, label, { kind = "text", options, hint, value, ...attributes } = {}) {
  const id = newId();
  const shared = { id, name, "aria-describedby": hint && `${id}-hint` };
  const choices = options?.map(([key, text]) =>
    element("option", { value: key, selected: key === value }, text),
  );
  return element(
    "div",
    { class: "field" },
    element("label", { for: id }, label),
    choices
      ? element("select", { ...shared, ...attributes }, choices)
      : element("input", { ...shared, ...KINDS[kind], value, ...attributes }),
    hint && element("span", { class: "hint", id: `${id}-hint` }, hint),
  );
}

const controls = (form) => [...form.querySelectorAll("[name^='/']")];

/** The filled-in fields as a nested object. */
export function valuesOf(form) {
  const values = {};
  for (const control of controls(form).filter(({ value }) => value !== "")) {
    const path = control.name.split("/").slice(1);
    const last = path.pop();
    const parent = path.reduce((object, part) => (object[part] ??= {}), values);
    const scale = "percent" in control.dataset ? 100 : 1;
    parent[last] = control.type === "number" ? control.valueAsNumber / scale : control.value;
  }
  return values;
}

export function clearFaults(form) {
  for (const control of controls(form)) control.removeAttribute("aria-invalid");
}

/** Marks the fields that a refusal points at, and returns its lines in the form's own words. */
export function explainFaults(form, problem, trial) {
  if (!problem.errors?.length) return [problem.message];
  return problem.errors.map(({ pointer, detail }) => {
    const within = controls(form).filter(({ name }) => `${name}/`.startsWith(`${pointer}/`));
    const control = pointer && within.length === 1 ? within[0] : undefined;
    control?.setAttribute("aria-invalid", "true");
    for (let box = control?.closest("details"); box; box = box.parentElement.closest("details"))
      box.open = true;
    const centre = trial?.centres?.[pointer.match(/^\/trial\/centres\/(\d+)/)?.[1]];
    const subject = control?.labels[0].textContent ?? (centre && `Centre ${centre.id}`);
    return subject && !inPageTerms(detail).includes(`“${subject}”`) ? `${subject}: ${detail}` : detail;
  });
}
