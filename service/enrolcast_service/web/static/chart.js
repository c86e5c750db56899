// Draws one of the service's Vega-Lite charts at the width of its container.

import { element, fill } from "./dom.js";
import { styled, tooltip } from "./tooltip.js";

const NARROW = 520;
const USUAL_HEIGHT = 340;
const TITLE_LINE = /.{1,30}(\s|$)|\S+/g;
const LONGEST_LABEL = 38;
let vega;

export function loadVega() {
  // A browser remembers a failed import, so the second try needs another address.
  vega ??= import("./vega.js")
    .catch(() => import(`./vega.js?retry=${Date.now()}`))
    .catch(() => {
      vega = undefined;
      throw new Error("The chart library could not be loaded.");
    });
  return vega;
}

/** Breaks long titles of axes, and labels of lines, since SVG text does not wrap. */
function withTitlesWrapped(spec) {
  const lines = (text) => text.match(TITLE_LINE)?.map((line) => line.trim());
  return JSON.parse(JSON.stringify(spec), (key, value) => {
    if (key === "label" && typeof value === "string" && value.length > LONGEST_LABEL) return lines(value);
    const isTitled = ["x", "y", "axis"].includes(key) && typeof value?.title === "string";
    return isTitled ? { ...value, title: lines(value.title) } : value;
  });
}

function fitted({ title: _, ...given }, width) {
  const spec = width < NARROW ? withTitlesWrapped(given) : given;
  const config = structuredClone(spec.config ?? {});
  if (width < NARROW) config.legend = { ...config.legend, columns: 1, labelLimit: width - 140 };
  // Far enough apart for the line that a wrapped label names to pass between.
  if (width < NARROW) config.text = { ...config.text, lineHeight: 19 };
  // Vega-Lite can stretch only a single or layered chart; others are scaled down as a picture.
  if (!(spec.mark || spec.layer)) return { ...spec, config };
  const height = width < NARROW && spec.height === USUAL_HEIGHT ? 0.75 * USUAL_HEIGHT : spec.height;
  return { ...spec, config, width, height, autosize: { type: "fit-x", contains: "padding" } };
}

/** Puts the names of a chart's rows above them, where a phone has no room beside them. */
function withNamesAbove(spec, width) {
  const text = JSON.stringify(spec);
  // A row is one line, or a band of several.
  const isBand = text.includes('"yOffset"');

  const above = {
    labelOffset: isBand ? -16 : -9,
    labelAlign: "left",
    labelBaseline: "bottom",
    labelPadding: 0,
    labelLimit: width - 20,
  };
  let rows = 0;
  const moved = JSON.parse(text, (key, value) => {
    if (key !== "y" || value?.type !== "nominal" || !value.axis) return value;
    rows = new Set(value.scale?.domain ?? spec.data?.values?.map((row) => row[value.field])).size;
    const scale = isBand ? { ...value.scale, paddingInner: 0.45, paddingOuter: 0.35 } : value.scale;
    return { ...value, scale, axis: { ...value.axis, ...above, domain: false, ticks: false } };
  });
  return rows > 0 ? { ...moved, height: Math.max(spec.height, (isBand ? 54 : 44) * rows) } : spec;
}

/** The title as HTML, which wraps on a phone where SVG text would not. */
function caption({ text, subtitle } = {}) {
  const line = (words, style) => styled(element("div", {}, [words ?? []].flat().join(" ")), style);
  const lines = [line(text, { fontWeight: 600 }), line(subtitle, { color: "#5b6774", fontSize: "0.875em" })];
  return styled(element("figcaption", {}, lines), { marginBottom: "0.6em" });
}

/** Replaces the content of `container`, and draws again whenever its width changes. */
export async function drawChart(container, spec, signal) {
  const { vegaEmbed } = await loadVega();
  signal?.throwIfAborted();
  const { box, handler } = tooltip();
  const plot = element("div");
  fill(container, styled(element("figure", {}, caption(spec.title), plot, box), { margin: 0 }));
  // With `ast`, Vega interprets its expressions; compiling them would need 'unsafe-eval' in the page's policy.
  const options = { ast: true, renderer: "svg", actions: false, defaultStyle: false, tooltip: handler };
  let width = 0;
  let drawn;

  async function draw() {
    if (!plot.clientWidth || plot.clientWidth === width) return;
    width = plot.clientWidth;
    const target = element("div");
    const previous = drawn;
    drawn = await vegaEmbed(target, fitted(spec, width), options);
    // If long labels have left no room for the data, move them; or else draw it wider and let it shrink.
    for (const other of [
      () => fitted(withNamesAbove(spec, width), width),
      () => fitted(withTitlesWrapped(spec), NARROW),
    ]) {
      if (width >= NARROW || drawn.view.width() >= width / 2) break;
      drawn.finalize();
      drawn = await vegaEmbed(target, other(), options);
    }
    styled(target.querySelector("svg"), { display: "block", maxWidth: "100%", height: "auto" });
    // Vega gives a layer with no rows the role of a picture, and nothing to say of it.
    for (const empty of target.querySelectorAll("[role=graphics-symbol]:not([aria-label])"))
      empty.ariaHidden = "true";
    fill(plot, target);
    previous?.finalize();
  }

  let drawing = draw();
  await drawing;
  const observer = new ResizeObserver(() => {
    if (plot.isConnected) drawing = drawing.then(draw);
    else {
      observer.disconnect();
      drawn?.finalize();
    }
  });
  observer.observe(plot);
}
