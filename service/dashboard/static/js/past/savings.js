// What a site's batteries have saved, wear counted, by its readings.

import { h } from "../dom.js";
import { money, percent } from "../format.js";
import { cardHead } from "../parts.js";

const FEWEST_DAYS = 7;
const dateOf = (date) => new Date(date).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });

export function savingCard({ currency, total: { cost, saving, without_batteries: without, coverage }, notes }) {
  const fact = (label, value) => h("div", h("dt", label), h("dd", value));
  return h(
    "section.card.saving",
    cardHead(saving === null ? "Cost this month" : "Saved this month"),
    h("p.value", coverage ? [money(saving ?? cost.total), h("small", ` ${currency}`)] : "–"),
    h(
      "dl.facts",
      coverage > 0 && [
        without !== null && fact("Bill with no battery", money(without)),
        fact(without === null ? "Running cost" : "Bill", money(cost.total - cost.wear)),
        fact("Battery wear", money(cost.wear)),
      ],
      fact("Time measured", percent(coverage)),
    ),
    notes.map((note) => h("p.quiet.small", note)),
  );
}

/** A bar a day. One that was not measured throughout is faint. */
export function daysCard({ currency, days: all, total }) {
  if (!total.coverage) return null;
  const days = all.slice(Math.min(all.findIndex((day) => day.coverage), all.length - FEWEST_DAYS));
  const values = days.map((day) => (day.coverage ? (day.saving ?? day.cost.total) : 0));
  const [most, least] = [Math.max(...values, 0.01), Math.min(...values, 0)];
  const share = (value) => `${(100 * value) / (most - least)}%`;
  const bar = ({ date, coverage }, index) => {
    const value = values[index];
    const words = `${dateOf(date)}: ${coverage ? `${money(value)} ${currency}, ${percent(coverage)} measured` : "not measured"}`;
    const style = `height: ${share(Math.abs(value))}; bottom: ${share(Math.min(value, 0) - least)}`;
    const kind = `${value < 0 ? ".lost" : ""}${coverage < 0.99 ? ".partial" : ""}`;
    return h("li", { title: words, "aria-label": words }, coverage > 0 && h(`span${kind}`, { style }));
  };
  return h(
    "section.card",
    cardHead(total.saving === null ? "Cost by day" : "Saving by day", `up to ${money(most)}`),
    h(total.saving === null ? "ol.days.costs" : "ol.days", days.map(bar)),
    h("p.ends.quiet.small", h("span", dateOf(days[0].date)), h("span", dateOf(days.at(-1).date))),
  );
}
