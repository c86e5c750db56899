// The page's calls to the service: they carry the user's key, and ask for one when it is needed.

import { byId } from "./dom.js";
import { send } from "./service.js";

const dialog = byId("key-dialog");
// Held in memory only, so it is gone when the page is closed or reloaded.
let key = "";
let asking;

/** Resolves to whether a key was entered. Calls that are refused together share one dialog. */
export function askForKey(reason = "Needed only if this service is set to ask for one.") {
  asking ??= new Promise((resolve) => {
    byId("key-reason").textContent = `${reason} It is forgotten when you leave the page.`;
    byId("key").value = key;
    dialog.returnValue = "";
    dialog.onclose = () => {
      asking = undefined;
      if (dialog.returnValue === "use") key = byId("key").value.trim();
      resolve(dialog.returnValue === "use");
    };
    dialog.showModal();
    byId("key").select();
  });
  return asking;
}

export async function call(route, body, options = {}) {
  for (;;) {
    const sent = key;
    try {
      return await send(route, body, { ...options, key: sent });
    } catch (error) {
      if (error.status !== 401) throw error;
      const reason = sent ? "The service did not accept that key." : "This service needs an API key.";
      if (key === sent && !(await askForKey(reason))) throw error;
    }
  }
}

export const ask = async (route, body, options) => (await call(route, body, options)).json();
