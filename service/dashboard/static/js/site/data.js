// Fetches what a site's page shows. A plan never changes, so each is fetched once.

import { get, sitePath } from "../api.js";
import { wallClock } from "./clock.js";

export function siteLoader(siteId) {
  const path = sitePath(siteId);
  let kept = null;

  async function planWithInputs(planId) {
    if (kept?.plan.plan_id === planId) return kept;
    const planPath = `${path}/plans/${encodeURIComponent(planId)}`;
    try {
      const [plan, request] = await Promise.all([get(planPath), get(`${planPath}/request`)]);
      const steps = plan.steps.map((step) => ({ ...step, start: Date.parse(step.start), end: Date.parse(step.end) }));
      kept = { plan, request, steps, clock: wallClock(request.site.timezone) };
      return kept;
    } catch (error) {
      if (error.status === 404) return null;
      throw error;
    }
  }

  return async (askedPlanId) => {
    const [health, site, wear, { plans }] = await Promise.all(
      ["/health", "", "/wear", "/plans"].map((part) => get(path + part)),
    );
    const asked = askedPlanId ? await planWithInputs(askedPlanId) : null;
    const shown = asked ?? (plans.length ? await planWithInputs(plans[0].plan_id) : null);
    return { health, site, wear, plans, shown, pinned: Boolean(asked), gone: Boolean(askedPlanId && !asked) };
  };
}
