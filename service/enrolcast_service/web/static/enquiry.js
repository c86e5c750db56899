// Asks one route a question, shows the answer, and knows when its inputs have been edited since.

import { element, fill } from "./dom.js";
import { resultOf } from "./results.js";
import { clearFaults, explainFaults, isValid } from "./ui/forms.js";
import { tasks } from "./ui/tasks.js";

const serials = new WeakMap();
let lastSerial = 0;

/** Imported lists are long and frozen, so one is known by its identity, and a keystroke costs nothing. */
function signature(value) {
  return (
    JSON.stringify(value, (_, part) => {
      if (!Array.isArray(part) || !Object.isFrozen(part)) return part;
      if (!serials.has(part)) serials.set(part, ++lastSerial);
      return serials.get(part);
    }) ?? ""
  );
}

/**
 * `request()` makes {route, body} from what `inputs` now hold, or nothing if there is nothing to ask. `show` is
 * given the outcome of `resultOf`, and fills the `outlets`. A refusal goes in `problem`. `sending` is told when a request leaves.
 */
export function enquiry({ inputs, outlets, problem, request, show, sending }) {
  let sent;
  let answered;
  let shown;
  let pending = 0;
  const run = tasks(problem, (refusal) => explainFaults(inputs, refusal, sent?.body.trial));
  const progress = (value) => fill(problem, element("progress", { value, "aria-label": "Simulating" }));
  const changed = () => problem.dispatchEvent(new Event("answered", { bubbles: true }));

  function present() {
    try {
      return isValid(inputs, true) ? signature(request()) : null;
    } catch {
      return null;
    }
  }

  /** Resolves to whether there is an answer to it. */
  async function ask({ quietly } = {}) {
    if (!isValid(inputs, quietly)) return false;
    let done = false;
    pending += 1;
    changed();
    await run(async (signal) => {
      clearFaults(inputs);
      fill(problem);
      sent = request();
      sending?.();
      const asking = signature(sent);
      // A copy, since charts and downloads ask again later, when the inputs may have been edited.
      const asked = sent && (await resultOf(sent.route, snapshot(sent.body), signal, progress));
      signal.throwIfAborted();
      fill(problem);
      shown = asked;
      if (asked) show(asked);
      else for (const outlet of outlets) fill(outlet);
      answered = asking;
      done = true;
    });
    pending -= 1;
    changed();
    return done;
  }

  /** Removes an answer whose data have gone. */
  function withdraw() {
    answered = shown = undefined;
    return run(() => {
      clearFaults(inputs);
      for (const part of [problem, ...outlets]) fill(part);
      changed();
    });
  }

  /** Marks the answer if its inputs have been edited, or if it `follows` one that is stale; returns which. */
  function markIfStale(follows = false) {
    const stale = answered !== undefined && (follows || present() !== answered);
    for (const outlet of outlets) {
      outlet.classList.toggle("stale", stale);
      for (const button of outlet.querySelectorAll(".download")) button.disabled = stale;
    }
    return stale;
  }

  return {
    ask,
    withdraw,
    markIfStale,
    shown: () => shown,
    isCurrent: () => present() === answered,
    isBusy: () => pending > 0,
  };
}

function snapshot(value) {
  if (value === null || typeof value !== "object" || Object.isFrozen(value)) return value;
  if (Array.isArray(value)) return value.map(snapshot);
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, snapshot(part)]));
}
