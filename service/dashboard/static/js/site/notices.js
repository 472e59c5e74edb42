// What is wrong with a site or its plan, in words.

import { h } from "../dom.js";
import { capitalised } from "../format.js";
import { notice } from "../parts.js";
import { siteLink } from "../route.js";
import { heading } from "../wording.js";

const LACKING = { waiting_for_forecast: "Upload its history", waiting_for_state: "Report its state of charge" };

export function notices(siteId, { health, shown, pinned, gone, role }) {
  const worded = (tone, { code, message }) => notice(tone, `${heading(code)}.`, capitalised(message));
  const told = new Set(health.reasons.map((reason) => reason.message));
  const toldStale = !pinned && health.reasons.some((reason) => reason.code === "state_stale");
  const warnings = (shown?.plan.warnings ?? []).filter(
    ({ code, message }) => !told.has(message) && !(toldStale && code === "state_stale"),
  );
  const all = [
    ...health.reasons
      .filter(({ code }) => code !== "override")
      .map((reason) => {
        if (!LACKING[reason.code] || role === "viewer") return worded(reason.code.startsWith("waiting") ? "waiting" : "attention", reason);
        return notice("waiting", `${heading(reason.code)}.`, h("a", { href: siteLink(siteId, {}, "data") }, LACKING[reason.code]));
      }),
    gone && notice("waiting", "That plan is no longer kept.", "This is the latest."),
    pinned &&
      notice(
        "waiting",
        `The charts show the plan of ${shown.clock.exactTime(Date.parse(shown.plan.created_at))}.`,
        h("a", { href: siteLink(siteId) }, "Follow the latest"),
      ),
    ...warnings.map((warning) => worded("warning", warning)),
  ].filter(Boolean);
  return all.length > 0 && h(".card.flush.notices", { "data-key": "notices" }, all);
}
