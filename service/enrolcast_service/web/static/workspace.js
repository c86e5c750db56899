// One trial's forecast and the sections that follow from it, running or planned. It keeps them from going stale unseen.

import { button, element, fill } from "./dom.js";
import { enquiry } from "./enquiry.js";
import { refreshMenus } from "./ui/forms.js";

/**
 * `source` has `request()`, which makes the forecast's {route, body}; `base(asked)`, the {trial, target, deadline,
 * model} that further questions start from; `notes()`, warnings from before the forecast; and `centres()`, each
 * with its `id` and `country`.
 *
 * Each of `makers` is given the workspace and returns a section: its `node`, and any of a `label` for the bar,
 * `inputs` and `outlets` of the forecast, `show(asked)`, and `mark(held)`, told whether any answer is out of date.
 */
export function workspace(settings, source) {
  const followers = new Map();
  const problem = element("div", { class: "flow" });
  const notice = element("div", { role: "status", class: "out-of-date" });
  const links = element("nav", { "aria-label": "Sections", hidden: true });
  const results = element("div", { class: "stack", hidden: true });
  let sections;
  let forecast;

  const space = {
    settings,
    source,
    /** The forecast that is shown, and what further questions start from. */
    asked: undefined,
    base: undefined,
    answerTo: (name) => followers.get(name)?.shown(),

    async update({ quietly, focus = false } = {}) {
      if ((await forecast.ask({ quietly })) && focus) reveal(results.querySelector(".headline"));
    },

    withdraw() {
      space.asked = space.base = undefined;
      results.hidden = links.hidden = true;
      for (const each of [forecast, ...followers.values()]) each.withdraw();
    },

    /** An enquiry that builds on the forecast. Its `submit` first brings that up to date. */
    follower(name, options) {
      followers.get(name)?.withdraw();
      const made = enquiry(options);
      followers.set(name, made);
      return { ...made, submit: () => (forecast.isCurrent() ? made.ask() : space.update()) };
    },

    /** Fills `root` with the `lead`, whose `inputs` feed the forecast, and the sections. */
    arrange(root, lead, inputs, makers) {
      sections = makers.map((make) => make(space));
      const all = (part) => sections.flatMap((section) => section[part] ?? []);
      forecast = enquiry({
        inputs: [...inputs, ...all("inputs")],
        outlets: all("outlets"),
        problem,
        request: source.request,
        show,
      });
      const link = ({ label, node }) => label && button(label, () => goTo(node));
      fill(links, sections.map(link));
      fill(results, all("node"));
      fill(root, lead, element("div", { class: "bar" }, links, problem), notice, results);
      root.addEventListener("input", mark);
      root.addEventListener("answered", mark);
      for (const kind of ["change", "answered"]) root.addEventListener(kind, () => refreshMenus(root));
    },
  };

  function show(asked) {
    space.asked = asked;
    space.base = source.base(asked);
    results.hidden = links.hidden = false;
    for (const section of sections) section.show?.(asked);
  }

  function updateStale() {
    if (!forecast.isCurrent()) space.update();
    else for (const follower of followers.values()) if (follower.markIfStale()) follower.ask();
  }

  function mark() {
    const edited = forecast.markIfStale();
    const stale = [edited, ...[...followers.values()].map((each) => each.markIfStale(edited))].includes(true);
    const busy = [forecast, ...followers.values()].some((each) => each.isBusy());
    for (const section of sections) section.mark?.(stale || busy);
    const tell = stale && (edited || !busy);
    if (tell !== notice.hasChildNodes())
      fill(
        notice,
        tell && [
          "The inputs have changed since this was worked out.",
          button("Update", updateStale, "primary"),
        ],
      );
  }

  return space;
}

function goTo(node) {
  node.scrollIntoView();
  node.querySelector("h2")?.focus({ preventScroll: true });
}

function reveal(heading) {
  heading.focus({ preventScroll: true });
  if (heading.getBoundingClientRect().top > 0.6 * window.innerHeight)
    heading.scrollIntoView({ block: "center" });
}
