// One site: its name and health, over whichever of its pages is open.
//
// A page is `{element, actions, load(options, sharing)}`. `sharing` is the promise of `{health, site, role}`.

import { get, now, sitePath } from "../api.js";
import { h, show } from "../dom.js";
import { inputsPage } from "../editing/inputs.js";
import { settingsPage } from "../editing/settings.js";
import { ago } from "../format.js";
import { healthBadge } from "../parts.js";
import { pastPage } from "../past/page.js";
import { fleetLink, siteLink } from "../route.js";
import { scope } from "../scope.js";
import { wallClock } from "./clock.js";
import { planPage } from "./plan.js";

const PAGES = new Map([
  ["", ["Plan", planPage]],
  ["history", ["History", pastPage]],
  ["data", ["Data", inputsPage, ["operator", "site"]]],
  ["settings", ["Settings", settingsPage, ["operator"]]],
]);

export function siteView(siteId, asked, refresh) {
  const name = PAGES.has(asked) ? asked : "";
  const [title, page] = [h(".title"), PAGES.get(name)[1](siteId, refresh)];
  const tabs = h("nav.pages", { "aria-label": "Site" });
  const tab = ([key, [label]]) => h("a", { href: siteLink(siteId, {}, key), "aria-current": key === name && "page" }, label);
  const head = h("header.site-head", title, page.actions);
  const element = h(".stack", head, tabs, page.element);

  async function load(options) {
    const sharing = Promise.all([get(`${sitePath(siteId)}/health`), get(sitePath(siteId)), scope()]).then(
      ([health, site, { role }]) => ({ health, site, role }),
    );
    const [{ health, site, role }, draw] = await Promise.all([sharing, page.load(options, sharing)]);
    return () => {
      const clock = wallClock(site.timezone);
      const polled = health.polled_at ? `controller polled ${ago(health.polled_at)}` : "no controller yet";
      document.title = `${health.name} · Cyclewise`;
      show(
        title,
        role !== "site" && h("a.back", { href: fleetLink() }, "Fleet"),
        h(".named", h("h1", h("bdi", health.name)), healthBadge(health.health)),
        h("p.quiet", `${siteId} · ${clock.dayAndTime(now())} in ${clock.zone} · ${polled}`),
      );
      show(tabs, [...PAGES].filter(([key, [, , roles]]) => key === name || (roles?.includes(role) ?? true)).map(tab));
      draw();
    };
  }

  return { element, load };
}
