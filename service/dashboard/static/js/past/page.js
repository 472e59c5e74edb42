// A site's past: what was measured, beside what was forecast and planned, and what that saved.

import { call, get, now, remembered, sitePath } from "../api.js";
import { stepCharts } from "../charts/card.js";
import { h, show } from "../dom.js";
import { queryOf, siteLink } from "../route.js";
import { wallClock } from "../site/clock.js";
import { daysCard, savingCard } from "./savings.js";
import { PAST_PANELS, pastPanels, pastSteps } from "./series.js";

const DAY_MS = 86_400_000;
const KEPT_MS = 30_000;
const SAVING_DAYS = 30;
const SPANS = [[1, "24 hours"], [3, "3 days"], [7, "7 days"]];

export function pastPage(siteId) {
  const path = sitePath(siteId);
  const [tabs, aside, days] = [h("nav.tabs", { "aria-label": "Span" }), h(".stack"), h("div")];
  const charts = stepCharts("Measured", PAST_PANELS, pastPanels, tabs);
  const link = h("a", { href: siteLink(siteId, {}, "data") }, "Upload its history");
  const nothing = h("section.card", h("p.nothing", "No readings in the last week. A controller sends them by itself. ", link));
  const exported = h("span.failed.small", { role: "status" });
  const since = (count) => queryOf({ from: new Date(now() - count * DAY_MS).toISOString() });

  const fetchSpan = remembered(KEPT_MS, async (count) => {
    const [readings, expected] = await Promise.all(["readings", "expected"].map((part) => get(`${path}/${part}${since(count)}`)));
    return { readings, expected, steps: pastSteps(readings) };
  });
  const fetchSavings = remembered(KEPT_MS, () =>
    Promise.all([get(`${path}/savings`), get(`${path}/savings${since(SAVING_DAYS - 1)}`)]),
  );

  function exportButton(label, part, query) {
    const button = h("button", { type: "button" }, label);
    button.addEventListener("click", async () => {
      try {
        const { body } = await call("GET", `${path}/${part}${query()}`, undefined, { Accept: "text/csv" });
        const href = URL.createObjectURL(body);
        h("a", { href, download: `${siteId}-${part}.csv` }).click();
        setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
        show(exported);
      } catch (error) {
        show(exported, error.message);
      }
    });
    return button;
  }

  const buttons = [exportButton("Readings", "readings", () => ""), exportButton("Savings", "savings", () => since(366))];
  const about = h("p.quiet.small", "Ten weeks of readings; a year of days.");
  const exports = h("section.card.exports", h("h2", "Export as CSV"), about, h(".actions", buttons), exported);

  async function load(options, sharing) {
    const asked = SPANS.find(([count]) => count === Number(options.days))?.[0] ?? 1;
    const [past, [month, recent], { site }] = await Promise.all([fetchSpan(asked), fetchSavings(), sharing]);
    return () => {
      const tab = ([count, label]) =>
        h("a", { href: siteLink(siteId, { days: count }, "history"), "aria-current": count === asked && "true" }, label);
      if (!past.steps.length && asked < SPANS.at(-1)[0]) return location.replace(siteLink(siteId, { days: SPANS.at(-1)[0] }, "history"));
      show(tabs, SPANS.map(tab));
      charts.element.hidden = !past.steps.length;
      nothing.hidden = !charts.element.hidden;
      if (past.steps.length) charts.draw(Object.assign(past, { site, clock: wallClock(site.timezone) }));
      show(aside, savingCard(month));
      show(days, daysCard(recent));
    };
  }

  return { element: h(".columns", h(".stack", charts.element, nothing), h(".stack", aside, days, exports)), load };
}
