// Edits a list in place, one row of fields for each item.

import { button, element, fill } from "../dom.js";
import { edited } from "./forms.js";

export function removeButton(name, remove) {
  const attributes = { type: "button", class: "remove", "aria-label": `Remove ${name}`, title: "Remove" };
  return element("button", { ...attributes, onclick: remove }, "×");
}

/**
 * `row(item, pointer)` gives an item's fields; `pointer` is its place in the request, under `fills`.
 * `adders` maps a button's label to a function that makes an item. Returns the node, which has `redraw`.
 */
export function rowsEditor(list, { name, fills, row, adders, more, foldedAs, kind = "" }) {
  const rows = element("div", { class: `rows ${kind}` });
  const buttons = Object.entries(adders).map(([label, make]) => button(label, () => add(make()), "add"));
  const actions = element("div", { class: "actions" }, buttons, more);
  const fold = foldedAs && element("details", {}, element("summary", {}, foldedAs), actions);
  const node = element("div", { class: "flow close" }, rows, fold || actions);

  function line(item, at) {
    const [label, pointer] = [`${name} ${at + 1}`, fills && `${fills}/${at}`];
    return element(
      "div",
      { class: "row", role: "group", "aria-label": label, "data-fills": pointer },
      element("div", { class: "cells" }, row(item, pointer)),
      removeButton(label, () => remove(at)),
    );
  }

  function add(item) {
    list.push(item);
    node.redraw();
    edited(node);
    rows.lastChild.querySelector("input, select").focus();
  }

  function remove(at) {
    list.splice(at, 1);
    node.redraw();
    edited(node);
    (fold?.firstChild ?? buttons[0]).focus();
  }

  node.redraw = () => fill(rows, list.map(line));
  node.redraw();
  return node;
}
