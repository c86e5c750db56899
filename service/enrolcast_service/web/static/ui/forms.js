// Fields that edit an object in place. Every edit is an `input` event, which bubbles to whoever must know.

import { element, fill, newId } from "../dom.js";
import { inPageTerms } from "../wording/terms.js";

const KINDS = {
  count: { type: "number", min: 1, step: 1, inputmode: "numeric" },
  amount: { type: "number", min: 0, step: "any", inputmode: "decimal" },
  percent: { type: "number", min: 1, max: 99.9, step: "any", inputmode: "decimal" },
  change: { type: "number", min: -100, max: 9900, step: "any" },
  date: { type: "date", min: "1900-01-01", max: "2299-12-31" },
  text: { type: "text", maxlength: 100 },
};

/** Reports an edit that was not typed, such as a row removed. */
export const edited = (node) => node.dispatchEvent(new Event("input", { bubbles: true }));

function menu(attributes, options, chosen) {
  const select = element("select", attributes);
  let listed;
  select.refresh = () => {
    const given = typeof options === "function" ? options() : options;
    const value = chosen() ?? "";
    // A saved choice that this trial lacks stays, so that it is refused and not silently changed.
    const all = given.some(([key]) => key === value)
      ? given
      : [...given, [value, value.replace(/^\w+:/, "")]];
    if (listed === JSON.stringify(all)) return;
    listed = JSON.stringify(all);
    fill(
      select,
      all.map(([key, text]) => element("option", { value: key, selected: key === value }, text)),
    );
  };
  select.refresh();
  return select;
}

export function refreshMenus(root) {
  for (const select of root.querySelectorAll("select")) select.refresh?.();
}

/**
 * A labelled input of a `kind` for `model[key]`, or a menu of `options`, each [value, label], or of what a
 * function returns. `fills` is the JSON pointer of the request's field, by which a refusal finds it.
 * `initial` is shown until something is typed.
 */
export function field(model, key, label, { kind = "text", options, hint, fills, initial, ...more } = {}) {
  const id = newId();
  const shared = { id, "aria-describedby": hint && `${id}-hint`, "data-fills": fills, ...more };
  const control = options
    ? menu(shared, options, () => (model[key] ? String(model[key]) : ""))
    : element("input", { ...KINDS[kind], value: key in model ? model[key] : initial, ...shared });
  control.addEventListener("input", () => {
    const value = control.type === "number" ? control.valueAsNumber : control.value.trim();
    if (value !== "" && !Number.isNaN(value)) model[key] = options ? control.value : value;
    else if (initial === undefined) delete model[key];
    else model[key] = null;
  });
  return element(
    "div",
    { class: "field" },
    element("label", { for: id }, label),
    control,
    hint && element("span", { class: "hint", id: `${id}-hint` }, hint),
  );
}

export function checkbox(label, checked, set, attributes = {}) {
  const oninput = ({ target }) => set(target.checked);
  const box = element("input", { type: "checkbox", checked: Boolean(checked), oninput, ...attributes });
  return element("label", { class: "check" }, box, label);
}

export const fields = (...content) => element("div", { class: "fields" }, content);

/** Fields that stretch to fill their row. */
export const fullRow = (...content) => element("div", { class: "fields full" }, content);

export const submitButton = (label, kind = "primary") =>
  element("div", { class: "field" }, element("button", { class: kind }, label));

/** `submit` does the checking, since it may have to unfold a field first. */
export function form(submit, ...content) {
  function onsubmit(event) {
    event.preventDefault();
    submit();
  }
  return element("form", { class: "flow", novalidate: true, onsubmit }, content);
}

function unfold(control) {
  for (let box = control.closest("details"); box; box = box.parentElement.closest("details")) box.open = true;
}

/** Whether all is filled in properly; if not, and unless `quietly`, the browser says what is not. */
export function isValid(parts, quietly) {
  const faulty = parts.map((part) => part.querySelector(":is(input, select):invalid")).find(Boolean);
  if (faulty && !quietly) {
    unfold(faulty);
    faulty.reportValidity();
  }
  return !faulty;
}

const filling = (parts) => parts.flatMap((part) => [...part.querySelectorAll("[data-fills]")]);

export function clearFaults(parts) {
  for (const control of filling(parts)) control.removeAttribute("aria-invalid");
}

/** The one field under the pointer, or else the nearest row round it. */
function pointedAt(parts, pointer) {
  const under = (inner, outer) => `${inner}/`.startsWith(`${outer}/`);
  const all = filling(parts);
  const within = all.filter(({ dataset }) => under(dataset.fills, pointer));
  return within.length === 1 ? within[0] : all.findLast(({ dataset }) => under(pointer, dataset.fills));
}

/** Marks the fields that a refusal points at, and returns its lines in the form's own words. */
export function explainFaults(parts, problem, trial) {
  if (!problem.errors?.length) return [problem.message];
  return problem.errors.map(({ pointer, detail }) => {
    const place = pointer ? pointedAt(parts, pointer) : undefined;
    const label = place?.labels?.[0].textContent;
    if (label) place.setAttribute("aria-invalid", "true");
    if (place) unfold(place);
    const centre = trial?.centres?.[pointer.match(/^\/trial\/centres\/(\d+)/)?.[1]];
    const subject = [
      place?.closest("[role=group][data-fills]")?.ariaLabel,
      !inPageTerms(detail).includes(`“${label}”`) && label,
      !place && centre && `Centre ${centre.id}`,
    ].filter(Boolean);
    return subject.length > 0 ? `${subject.join(", ")}: ${detail}` : detail;
  });
}
