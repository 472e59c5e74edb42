// The groups, as a card on the fleet's page.

import { get, remembered } from "../api.js";
import { h } from "../dom.js";
import { counted, power } from "../format.js";
import { table } from "../parts.js";
import { groupLink } from "../route.js";

const KEPT_MS = 15_000;

export const groupsLoader = () => remembered(KEPT_MS, async () => (await get("v1/groups")).groups);

const limitWords = (limit) => (limit == null ? "no limit" : typeof limit === "number" ? `${power(limit)} kW` : "by time");

export function groupsCard(groups) {
  const row = ({ id, name, sites, import_limit_kw: most, export_limit_kw: least }) =>
    h(
      "tr",
      { "data-key": id },
      h("td", h("a", { href: groupLink(id) }, h("bdi", name))),
      h("td.quiet", counted(sites.length, "site")),
      h("td.quiet", `Import ${limitWords(most)}, export ${limitWords(least)}`),
    );
  const rows = table("listing", ["Group", "Sites", "Limits"], groups.map(row));
  return groups.length > 0 && h("section.card.flush", { "aria-label": "Groups" }, rows);
}
