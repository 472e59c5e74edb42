// When a plan takes the grid to be away. Times are milliseconds since the epoch.

export const plannedSteps = (steps) => steps.filter((step) => !step.expected);

/** Within the plan's steps. A grid that is reported down comes back only at the end of an announced outage. */
export function outagesOf({ steps, request }) {
  if (!request?.site.grid) return [];
  const { at, state, forecast } = request;
  const [first, last] = [plannedSteps(steps)[0].start, steps.at(-1).end];
  const announced = (forecast.outages ?? []).map(({ start, end }) => ({ start: Date.parse(start), end: Date.parse(end) }));
  if (state.grid_connected === false && !covers(announced, Date.parse(at))) {
    return [{ start: first, end: last, label: "Grid down" }];
  }
  return announced
    .map(({ start, end }) => ({ start: Math.max(start, first), end: Math.min(end, last), label: "Outage" }))
    .filter(({ start, end }) => start < end);
}

export const isOffGrid = (shown, step) => covers(outagesOf(shown), (step.start + step.end) / 2);

const covers = (outages, time) => outages.some(({ start, end }) => start <= time && time < end);
