// A site's present in four figures, whichever plan the charts show.

import { now } from "../api.js";
import { h } from "../dom.js";
import { batteryPower, flow, savingTile, supply } from "../energy.js";
import { ago, capitalised, duration, percent } from "../format.js";
import { tile } from "../parts.js";
import { isOffGrid } from "./outages.js";

// Over the wait for a worker, and too short for a SoC to move by a point.
const FRESH_MS = 10_000;

export function tiles({ health, site, latest, overrides }) {
  const toneFor = (...codes) => (health.reasons.some(({ code }) => codes.includes(code)) ? "attention" : "plain");
  return h(
    "dl.tiles",
    tile("Setpoint now", ...setpoint(latest, overrides), toneFor("grid_down")),
    tile("State of charge", charge(latest), chargeSource(latest, health), toneFor("state_stale", "battery_low")),
    savingTile(health.this_month ? [health.this_month] : []),
    tile("Plan", ...planFacts(latest, site), toneFor("plan_stale", "fallback", "planning_failed")),
  );
}

const sum = (values) => values.reduce((total, value) => total + value, 0);

function setpoint(latest, overrides) {
  const step = latest?.steps.find(({ end }) => end > now());
  if (!step) return ["–", latest ? "This plan has run out" : "No plan yet"];
  const isUnplanned = ({ asset, start }) => Date.parse(start) <= now() && !Object.hasOwn(step.held_kw ?? {}, asset);
  if (overrides.some(isUnplanned)) return ["Overridden", "The plan has yet to follow"];
  const [batteryKw, generatorKw] = [step.batteries, step.generators].map((assets) =>
    sum(Object.values(assets).map((asset) => asset.power_kw)),
  );
  const others = [
    ...supply(step.grid_kw, generatorKw),
    flow(sum(Object.values(step.loads ?? {}).map((load) => load.load_kw)), "flexible loads draw"),
    Object.values(step.batteries).some((battery) => battery.trip_kw != null) && "a car is away",
  ].filter(Boolean);
  const battery = batteryPower(batteryKw, latest.request.site.batteries.length ? "Battery idle" : "No battery");
  const quiet = latest.request.site.grid && !isOffGrid(latest, step) ? "nothing bought or sold" : "off the grid";
  return [battery, capitalised(others.join(", ") || quiet)];
}

/** The SoC that the plan started from, over all batteries by their capacity. */
function charge(latest) {
  const held = (latest?.request.site.batteries ?? []).map((battery) => {
    const { soc, soh = 1 } = latest.request.state.batteries[battery.id];
    return { soc, kwh: battery.capacity_kwh * soh };
  });
  if (!held.length) return "–";
  const capacityKwh = sum(held.map(({ kwh }) => kwh));
  const stored = sum(held.map(({ soc, kwh }) => soc * kwh));
  return [percent(stored / capacityKwh), h("small", ` of ${Number(capacityKwh.toPrecision(4))} kWh`)];
}

/** By the plan's own oldest SoC: the site's newest report may have had none, or may not be planned yet. */
function chargeSource(latest, health) {
  if (!latest?.request.site.batteries.length) {
    return health.reported_at ? `Reported ${ago(health.reported_at)}` : "Never reported";
  }
  const { at, state } = latest.request;
  const measuredAt = state.at ?? at;
  const carried = Date.parse(at) - Date.parse(measuredAt) > FRESH_MS;
  return `${carried ? "Estimated from a report" : "Reported"} ${ago(measuredAt)}`;
}

function planFacts(latest, site) {
  if (!latest) return ["None yet", `Due every ${duration(site.planning.every_seconds)}`];
  const { status, gap, created_at: createdAt, solve_seconds: seconds } = latest.plan;
  const bound = status === "feasible" && gap !== null && h("small", ` gap ${percent(gap, 1)}`);
  return [[capitalised(status), bound], `Made ${ago(createdAt)}, in ${duration(seconds)}`];
}
