// The charts' numbers as a table, built only while it is open.

import { panelsOf } from "../charts/series.js";
import { h, show } from "../dom.js";
import { table } from "../parts.js";

export function stepsCard() {
  const body = h(".scrolling", { tabindex: 0, role: "region", "aria-label": "Steps" });
  const element = h("details.card.flush", h("summary", "Steps as a table"), body);
  let [latest, drawn] = [null, null];

  function draw(shown) {
    latest = shown;
    if (!element.open || drawn === shown) return;
    drawn = shown;
    const columns = panelsOf(shown).flatMap(({ series, unit, text }) =>
      series.map(({ label, values }) => ({ heading: [h("bdi", label), h("small", unit)], values, text })),
    );
    const rows = shown.steps.map((step, index) =>
      h(
        "tr",
        h("th", { scope: "row" }, shown.clock.dayAndTime(step.start)),
        columns.map(({ values, text }) => h("td", text(values[index]))),
        h("td", h("bdi", step.balancing)),
        h("td.why", step.reason?.message),
      ),
    );
    show(body, table("steps", ["From", ...columns.map(({ heading }) => heading), "Balancing", "Why"], rows));
  }

  element.addEventListener("toggle", () => draw(latest));
  return { element, draw };
}
