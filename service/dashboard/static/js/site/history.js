// The plans that are still kept, newest first.

import { h } from "../dom.js";
import { capitalised, counted, money } from "../format.js";
import { cardHead } from "../parts.js";
import { siteLink } from "../route.js";

export function historyCard(siteId, { plans, shown }) {
  const row = (plan) =>
    h(
      "li",
      { "data-key": plan.plan_id },
      h(
        "a",
        {
          href: siteLink(siteId, { plan: plan.plan_id }),
          "aria-current": plan.plan_id === shown.plan.plan_id && "true",
        },
        h("span", shown.clock.exactTime(Date.parse(plan.created_at))),
        h("span.quiet", capitalised(plan.status), plan.warnings.length > 0 && warned(plan)),
        h("span", money(plan.cost.total)),
      ),
    );
  return h(
    "section.card.history",
    { "data-key": "history" },
    cardHead("Earlier plans", `cost in ${shown.plan.currency}`),
    h("ol", plans.map(row)),
  );
}

function warned(plan) {
  const words = counted(plan.warnings.length, "warning");
  return h("span.flag.warning", { role: "img", title: words, "aria-label": words }, "!");
}
