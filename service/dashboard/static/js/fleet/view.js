// The fleet: whether all is well and, if not, which sites need attention and why.

import { get } from "../api.js";
import { h, show } from "../dom.js";
import { currentRoute, fleetLink, queryOf } from "../route.js";
import { firstSiteGuide } from "./first_site.js";
import { HEALTHS, PAGE_SIZE, filters, pager, siteTable } from "./sites.js";
import { tiles, verdict } from "./summary.js";

const TYPING_PAUSE_MS = 120;

export function fleetView(refresh) {
  const [summary, guide, tabs, list] = [h(".stack"), h("div"), h("nav.tabs", { "aria-label": "Health" }), h("div")];
  const search = searchField(refresh);
  const sites = h("section.card.flush", { "aria-label": "Sites" }, h(".toolbar", tabs, search), list);

  async function load(options) {
    const wanted = {
      search: (options.search ?? "").slice(0, 200),
      health: HEALTHS.includes(options.health) ? options.health : "",
    };
    const asked = Math.min(Math.max(parseInt(options.page) || 1, 1), 1e6);
    const [fleet, page] = await Promise.all([get("v1/fleet"), pageOfSites(wanted, asked)]);
    return () => {
      document.title = `${fleet.sites.attention ? `(${fleet.sites.attention}) ` : ""}Fleet · Cyclewise`;
      if (document.activeElement !== search) search.value = wanted.search;
      sites.hidden = !fleet.sites.total;
      guide.hidden = !sites.hidden;
      show(summary, verdict(fleet), tiles(fleet));
      show(guide, sites.hidden && firstSiteGuide());
      show(tabs, filters(fleet.sites, wanted));
      show(list, siteTable(page.sites, wanted), pager(page, wanted));
    };
  }

  return { element: h(".stack", summary, guide, sites), load };
}

/** The page with that number, or the last one if the list has shrunk. */
async function pageOfSites(wanted, number) {
  const query = queryOf({ ...wanted, order: "health", limit: PAGE_SIZE, offset: (number - 1) * PAGE_SIZE });
  const page = await get(`v1/sites${query}`);
  const last = Math.max(Math.ceil(page.total / PAGE_SIZE), 1);
  return number > last ? pageOfSites(wanted, last) : { ...page, number, last };
}

function searchField(refresh) {
  const label = "Search by name or id";
  const field = h("input", { type: "search", placeholder: label, "aria-label": label, maxlength: 200 });
  let pause = null;
  field.addEventListener("input", () => {
    history.replaceState(null, "", fleetLink({ health: currentRoute().options.health, search: field.value }));
    clearTimeout(pause);
    pause = setTimeout(refresh, TYPING_PAUSE_MS);
  });
  return field;
}
