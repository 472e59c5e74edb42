// How much of each battery's life is used, going by the site's reports.

import { h } from "../dom.js";
import { counted, money, number, percent, price } from "../format.js";
import { cardHead } from "../parts.js";

const DAY_MS = 86_400_000;

export function wearCard({ batteries, currency }) {
  const entries = Object.entries(batteries);
  if (!entries.length) return null;
  return h(
    "section.card.wear",
    { "data-key": "wear" },
    cardHead("Battery life", "from reported SoC"),
    entries.map(([id, wear]) => [entries.length > 1 && h("h3", h("bdi", id)), life(wear, currency)]),
  );
}

function life(wear, currency) {
  const fact = (label, value) => h("div", h("dt", label), h("dd", value));
  const used = Math.min(wear.life_used, 1);
  const marginal = wear.marginal_cost_per_kwh;
  return [
    h("p.value", percent(wear.life_used, used > 0 && used < 0.001 ? 4 : used < 0.1 ? 2 : 1), h("small", " used")),
    h(".meter", used > 0 && h("span.used", { style: `width: ${100 * used}%` })),
    h(
      "dl.facts",
      fact("Years left", yearsLeft(wear)),
      fact("Full cycles", number(wear.equivalent_full_cycles, wear.equivalent_full_cycles < 10 ? 2 : 0)),
      fact("Wear to date", `${money(wear.cost_to_date)} ${currency}`),
      marginal !== null && fact("Next kWh costs", `${price(marginal)} ${currency}`),
      wear.gap_count > 0 &&
        fact("Not reported", `${number(wear.gap_hours, 1)} h in ${counted(wear.gap_count, "gap")}`),
      wear.jump_count > 0 && fact("Not counted", counted(wear.jump_count, "SoC jump")),
    ),
  ];
}

function yearsLeft({ remaining_years: years, since, until }) {
  if (years !== null) return years > 100 ? "over 100" : number(years, 1);
  return h("span.quiet", Date.parse(until) - Date.parse(since) >= DAY_MS ? "no rate of wear yet" : "known after a day");
}
