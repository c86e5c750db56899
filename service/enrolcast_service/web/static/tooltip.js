// The values under the pointer. Styled here, since a portal that embeds a chart has none of our CSS.

import { element, fill } from "./dom.js";

const GAP = 14;

export function styled(node, style) {
  Object.assign(node.style, style);
  return node;
}

/** Returns the tooltip's element, and the handler that Vega calls. */
export function tooltip() {
  const box = styled(element("div", { role: "tooltip" }), {
    display: "none",
    position: "fixed",
    zIndex: 1000,
    width: "max-content",
    maxWidth: "min(22rem, 90vw)",
    padding: "0.45rem 0.7rem",
    borderRadius: "8px",
    background: "#1d2733",
    color: "white",
    fontSize: "0.8rem",
    pointerEvents: "none",
  });

  function line([name, value]) {
    const label = styled(element("span", {}, name), { color: "#c5d0db" });
    const row = element("div", {}, label, element("b", {}, String(value)));
    return styled(row, { display: "flex", justifyContent: "space-between", gap: "1rem" });
  }

  function handler(_handler, event, _item, value) {
    box.style.display = value ? "block" : "none";
    if (!value) return;
    const entries = typeof value === "object" ? Object.entries(value) : [["", value]];
    fill(
      box,
      entries.filter(([, text]) => ![null, undefined, "", "null", "undefined"].includes(text)).map(line),
    );
    const beside = (at, size, room) => Math.max(0, at + GAP + size > room ? at - GAP - size : at + GAP);
    box.style.left = `${beside(event.clientX, box.offsetWidth, document.documentElement.clientWidth)}px`;
    box.style.top = `${beside(event.clientY, box.offsetHeight, window.innerHeight)}px`;
  }

  return { box, handler };
}
