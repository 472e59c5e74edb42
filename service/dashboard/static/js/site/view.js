// One site: its health, its plan, what that costs and how its batteries age.

import { now } from "../api.js";
import { planCharts } from "../charts/card.js";
import { h, show } from "../dom.js";
import { healthBadge } from "../parts.js";
import { fleetLink } from "../route.js";
import { wallClock } from "./clock.js";
import { costCard } from "./cost.js";
import { siteLoader } from "./data.js";
import { historyCard } from "./history.js";
import { notices } from "./notices.js";
import { replanControl } from "./replan.js";
import { stepsCard } from "./steps.js";
import { tiles } from "./summary.js";
import { wearCard } from "./wear.js";

export function siteView(siteId, refresh) {
  const fetchSite = siteLoader(siteId);
  const [title, summary, aside] = [h(".title"), h(".stack"), h(".stack")];
  const [charts, steps] = [planCharts(), stepsCard()];
  const planColumn = h(".stack", charts.element, steps.element);
  const element = h(
    ".stack",
    h("header.site-head", title, replanControl(siteId, refresh)),
    summary,
    h(".columns", planColumn, aside),
  );

  async function load(options) {
    const data = await fetchSite(options.plan);
    return () => {
      const { health, site, shown } = data;
      const clock = wallClock(site.timezone);
      document.title = `${health.name} · Cyclewise`;
      show(
        title,
        h("a.back", { href: fleetLink() }, "Fleet"),
        h(".named", h("h1", h("bdi", health.name)), healthBadge(health.health)),
        h("p.quiet", `${siteId} · ${clock.dayAndTime(now())} in ${clock.zone}`),
      );
      show(summary, notices(siteId, data), tiles(data));
      planColumn.hidden = !shown;
      show(aside, shown && costCard(shown), wearCard(data.wear), shown && historyCard(siteId, data));
      if (shown) [charts, steps].forEach((part) => part.draw(shown));
    };
  }

  return { element, load };
}
