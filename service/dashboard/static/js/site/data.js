// Fetches what a site's page shows. A plan never changes, so each is fetched once.

import { get, sitePath } from "../api.js";
import { wallClock } from "./clock.js";

export function siteLoader(siteId) {
  const path = sitePath(siteId);
  let kept = [];

  async function planWithInputs(planId) {
    const known = kept.find((one) => one?.plan.plan_id === planId);
    if (known) return known;
    const planPath = `${path}/plans/${encodeURIComponent(planId)}`;
    try {
      const [plan, request] = await Promise.all([get(planPath), get(`${planPath}/request`)]);
      const steps = plan.steps.map((step) => ({ ...step, start: Date.parse(step.start), end: Date.parse(step.end) }));
      return { plan, request, steps, clock: wallClock(request.site.timezone) };
    } catch (error) {
      if (error.status === 404) return null;
      throw error;
    }
  }

  return async (askedPlanId) => {
    const [{ overrides }, wear, { plans }] = await Promise.all(
      ["/overrides", "/wear", "/plans"].map((part) => get(path + part)),
    );
    const asked = askedPlanId ? await planWithInputs(askedPlanId) : null;
    const latest = plans.length ? await planWithInputs(plans[0].plan_id) : null;
    kept = [asked, latest];
    const [pinned, gone] = [Boolean(asked), Boolean(askedPlanId && !asked)];
    return { overrides, wear, plans, latest, shown: asked ?? latest, pinned, gone };
  };
}
