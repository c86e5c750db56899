// <enrolcast-chart>: a chart for any web page. docs/web.md describes it.

import { drawChart } from "./chart.js";
import { element, fill } from "./dom.js";
import { VEGA_LITE, fetchResult, send } from "./service.js";

const PROPERTIES = ["request", "token"];

class EnrolcastChart extends HTMLElement {
  static observedAttributes = ["src", "route", "view"];
  #given = {};
  #work;

  constructor() {
    super();
    this.attachShadow({ mode: "open" });
    // A page may set these before this module has loaded.
    for (const name of PROPERTIES.filter((property) => Object.hasOwn(this, property))) {
      this.#given[name] = this[name];
      delete this[name];
    }
  }

  static {
    for (const name of PROPERTIES) {
      Object.defineProperty(this.prototype, name, {
        get() {
          return this.#given[name];
        },
        set(value) {
          this.#given[name] = value;
          this.#update();
        },
      });
    }
  }

  connectedCallback() {
    this.style.display ||= "block";
    this.#update();
  }

  disconnectedCallback() {
    this.#work?.abort();
  }

  attributeChangedCallback() {
    this.#update();
  }

  async #update() {
    this.#work?.abort();
    const { signal } = (this.#work = new AbortController());
    await null; // Several changes made together cause one request.
    if (signal.aborted || !this.isConnected || !(this.request || this.hasAttribute("src"))) return;
    try {
      await drawChart(this.shadowRoot, await this.#spec(signal), signal);
      this.dispatchEvent(new Event("load"));
    } catch (error) {
      if (signal.aborted) return;
      fill(this.shadowRoot, element("p", { role: "alert" }, `The chart cannot be shown. ${error.message}`));
      this.dispatchEvent(new ErrorEvent("error", { error, message: error.message }));
    }
  }

  async #spec(signal) {
    const content = this.request ?? (await (await fetchResult(this.getAttribute("src"), { signal })).json());
    if (content.$schema?.includes("vega-lite")) return content;
    const options = { accept: VEGA_LITE, view: this.getAttribute("view"), key: this.token, signal };
    return (await send(this.getAttribute("route") ?? "/forecast", content, options)).json();
  }
}

customElements.define("enrolcast-chart", EnrolcastChart);
