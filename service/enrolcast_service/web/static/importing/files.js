// Where files are dropped or chosen, and then listed.

import { button, chooseFiles, element, fill, hint } from "../dom.js";
import { checkbox } from "../ui/forms.js";
import { removeButton } from "../ui/rows.js";

const KINDS =
  "A patient list, a site list, or counts by site or by month: CSV, Excel, SAS, Stata, SPSS, Parquet, JSON, " +
  "FHIR, ODM, or a zip of them.";

/** `resumed` says which work is waiting for its files, if any is. `day` is the field for their date. */
export function fileCard({ take, add, remove, loadExample, resumed, keeping, keep }, day) {
  const names = element("ul", { class: "files", "aria-label": "Files" });
  const status = element("p", { class: "summary", role: "status" });
  const reconciliation = hint();
  const empty = element(
    "div",
    { class: "dropzone" },
    element("img", { src: new URL("../upload.svg", import.meta.url), alt: "", width: 44, height: 44 }),
    element(
      "div",
      {},
      element("h2", {}, resumed ? "Drop the latest export here" : "Drop your files here"),
      hint(resumed || KINDS),
    ),
    element(
      "div",
      { class: "actions" },
      button("Choose files", () => chooseFiles(take), "primary"),
      !resumed && button("Load the example", loadExample),
    ),
  );
  const loaded = element(
    "div",
    { class: "export", hidden: true },
    element(
      "div",
      { class: "flow close" },
      element("div", {}, status, reconciliation),
      element(
        "div",
        { class: "actions" },
        names,
        button("Add a file", () => chooseFiles(add), "add"),
        button("Load a fresh export", () => chooseFiles(take), "add fresh"),
      ),
      checkbox("Keep these files in this browser, patient rows included", keeping, keep),
    ),
    day,
  );

  function list(files) {
    empty.hidden = true;
    loaded.hidden = false;
    const line = (file, at) =>
      element("li", {}, file.name, files.length > 1 && removeButton(file.name, () => remove(files[at])));
    fill(names, files.map(line));
  }

  function say(summary, line = "") {
    status.textContent = summary;
    reconciliation.textContent = line;
  }

  return { node: element("div", {}, empty, loaded), list, say };
}

/** Files can be dropped anywhere on the page. */
export function acceptDrops(take) {
  const highlight = (on) => document.body.classList.toggle("dragging", on);
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    highlight(true);
  });
  document.addEventListener("dragleave", (event) => event.relatedTarget || highlight(false));
  document.addEventListener("drop", (event) => {
    highlight(false);
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    take([...event.dataTransfer.files]);
  });
}
