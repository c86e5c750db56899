// Asks a route for its result, and waits for it if the service makes a job of the work.

import { Problem } from "./service.js";
import { ask, call } from "./session.js";

const POLL_MS = 700;

async function finished(address, signal, progress) {
  try {
    for (;;) {
      const job = await ask(address, undefined, { signal });
      if (job.status === "succeeded") return job.result;
      if (!["queued", "running"].includes(job.status)) {
        throw new Problem(
          job.error?.detail ?? "The work was cancelled.",
          job.error?.status,
          job.error?.errors,
        );
      }
      progress(job.progress);
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  } catch (error) {
    // Nobody is waiting for it any more.
    call(address, undefined, { method: "DELETE" }).catch(() => {});
    throw error;
  }
}

/** Resolves to {route, request, result, as}, where `as({accept, view})` fetches the result in another form. */
export async function resultOf(route, request, signal, progress) {
  const response = await call(route, request, { signal });
  const body = await response.json();
  if (response.status !== 202)
    return { route, request, result: body, as: (form) => call(route, request, form) };
  const address = `/jobs/${body.id}`;
  const result = await finished(address, signal, progress);
  return { route, request, result, as: (form) => call(`${address}/result`, undefined, form) };
}
