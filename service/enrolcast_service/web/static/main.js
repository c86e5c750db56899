// Starts the page.

import { loadVega } from "./chart.js";
import { byId } from "./dom.js";
import { startPlanned } from "./planned.js";
import { startRunning } from "./running.js";
import { askForKey } from "./session.js";

function showPage() {
  const shown = location.hash === "#planned" ? "planned" : "running";
  for (const name of ["running", "planned"]) {
    byId(`${name}-page`).hidden = name !== shown;
    byId(`to-${name}`).ariaCurrent = name === shown ? "page" : null;
  }
}

startRunning(startPlanned());
byId("set-key").addEventListener("click", () => askForKey());
window.addEventListener("hashchange", showPage);
showPage();
// Fetched early, so that the first chart does not wait. A failure is reported when a chart needs it.
loadVega().catch(() => {});
