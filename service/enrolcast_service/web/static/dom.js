// Builds elements. Text is only ever added as text, never parsed as HTML.

export const byId = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== null && value !== false) {
      node.setAttribute(name, value === true ? "" : value);
    }
  }
  node.append(...present(children));
  return node;
}

export function fill(node, ...children) {
  node.replaceChildren(...present(children));
}

export function button(label, onclick, kind) {
  return element("button", { type: "button", class: kind, onclick }, label);
}

let ids = 0;
export const newId = () => `part-${++ids}`;

export const hint = (...words) => element("p", { class: "hint" }, words);

export function saveAs(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Opens the file chooser, and gives `take` the files, if any are chosen. */
export function chooseFiles(take, attributes = { multiple: true }) {
  const input = element("input", { type: "file", ...attributes });
  input.addEventListener("change", () => input.files.length > 0 && take([...input.files]));
  input.click();
}
