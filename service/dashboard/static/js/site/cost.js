// What a plan costs, item by item.

import { h } from "../dom.js";
import { money } from "../format.js";
import { cardHead } from "../parts.js";

const ITEMS = {
  energy: ["Energy", "grid"],
  excess: ["Above the contract", "grid"],
  demand_charge: ["Demand charge", "grid"],
  generator: ["Generators", "generator-0"],
  wear: ["Battery wear", "battery-0"],
  unserved: ["Load shed", "shed"],
  curtailment: ["Spill", "renewable"],
};

export function costCard({ plan, request: { site }, steps }) {
  const { cost } = plan;
  const expected = { energy: site.grid, generator: site.generators.length, wear: site.batteries.length };
  const items = Object.keys(ITEMS).filter((item) => expected[item] || cost[item]);
  const largest = Math.max(...items.map((item) => Math.abs(cost[item])), 0.01);
  const hours = (steps.at(-1).end - steps[0].start) / 3_600_000;
  const row = (item) => {
    const [label, colour] = ITEMS[item];
    const style = `width: ${(100 * Math.abs(cost[item])) / largest}%; --colour: var(--${colour})`;
    const bar = h(cost[item] < 0 ? "span.earned" : "span", { style });
    return h("div", h("dt", label), h("dd.share", cost[item] !== 0 && bar), h("dd", money(cost[item])));
  };
  return h(
    "section.card.cost",
    { "data-key": "cost" },
    cardHead("Cost", `over ${Number(hours.toFixed(1))} h`),
    h("p.value", money(cost.total), h("small", ` ${plan.currency}`)),
    h("dl.facts", items.map(row)),
  );
}
