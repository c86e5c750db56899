// Tabs, with the usual keys. A tab's content is built when it is first shown.

import { element, newId } from "../dom.js";

/** `items` are {label, build}. With `afresh`, only the tab shown has content, built each time. */
export function tabs(label, items, { first = 0, afresh = false } = {}) {
  const panels = items.map(() => element("div", { role: "tabpanel", id: newId(), class: "flow" }));
  const buttons = items.map((item, at) => {
    const id = newId();
    panels[at].setAttribute("aria-labelledby", id);
    const attributes = { type: "button", role: "tab", id, "aria-controls": panels[at].id };
    return element(
      "button",
      { ...attributes, onclick: () => select(at), onkeydown: (e) => move(e, at) },
      item.label,
    );
  });

  function select(chosen) {
    buttons.forEach((tab, at) => {
      tab.setAttribute("aria-selected", String(at === chosen));
      tab.tabIndex = at === chosen ? 0 : -1;
      panels[at].hidden = at !== chosen;
      if (afresh && at !== chosen) panels[at].replaceChildren();
    });
    if (!panels[chosen].hasChildNodes()) panels[chosen].append(items[chosen].build());
  }

  function move(event, from) {
    const to = { ArrowRight: from + 1, ArrowLeft: from - 1, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    const at = (to + items.length) % items.length;
    select(at);
    buttons[at].focus();
  }

  select(first);
  const list = element("div", { role: "tablist", "aria-label": label, hidden: items.length < 2 }, buttons);
  return element("div", { class: "flow" }, list, panels);
}
