// The list of sites, with its filters and pages.

import { h } from "../dom.js";
import { ago, capitalised, number } from "../format.js";
import { healthBadge, table } from "../parts.js";
import { fleetLink, siteLink } from "../route.js";
import { heading } from "../wording.js";

export const HEALTHS = ["attention", "waiting", "ok"];
export const PAGE_SIZE = 25;
const FILTERS = { "": "All", attention: "Attention", waiting: "Waiting", ok: "Healthy" };

export function filters(counts, wanted) {
  return Object.entries(FILTERS).map(([health, label]) => {
    const link = { href: fleetLink({ ...wanted, health }), "aria-current": health === wanted.health && "true" };
    return h("a", link, label, " ", h("span.count", number(counts[health || "total"])));
  });
}

export function siteTable(sites, wanted) {
  if (sites.length) return table("sites", ["Site", "Health", "Planned", "Reported", "Polled"], sites.map(row));
  const words = wanted.search ? `No site here matches “${wanted.search}”.` : "No site is in this state.";
  return h("p.nothing", words, " ", h("a", { href: fleetLink() }, "Show all sites"));
}

function row(site) {
  const time = (label, at) => h("td.time", { "data-label": label }, ago(at));
  const reasons = site.reasons.map(({ code, message }) =>
    h("li", h("strong", `${heading(code)}.`), " ", capitalised(message)),
  );
  return h(
    "tr",
    { "data-key": site.id },
    h(
      "th",
      { scope: "row" },
      h("a", { href: siteLink(site.id) }, h("bdi", site.name)),
      site.name !== site.id && h("span.id", site.id),
    ),
    h("td.health", healthBadge(site.health), reasons.length > 0 && h("ul.reasons", reasons)),
    time("Planned", site.planned_at),
    time("Reported", site.reported_at),
    time("Polled", site.polled_at),
  );
}

export function pager(page, wanted) {
  if (page.last === 1) return null;
  const first = (page.number - 1) * PAGE_SIZE;
  // At either end the link stays, pointing at this page, so that it keeps the keyboard's focus.
  const link = (label, to) => {
    const exists = to >= 1 && to <= page.last;
    const href = fleetLink({ ...wanted, page: exists ? to : page.number });
    return h("a.button", { href, "aria-disabled": !exists && "true" }, label);
  };
  return h(
    "nav.pager",
    { "aria-label": "Pages" },
    h("span.quiet", `${number(first + 1)}–${number(first + page.sites.length)} of ${number(page.total)}`),
    link("Previous", page.number - 1),
    link("Next", page.number + 1),
  );
}
