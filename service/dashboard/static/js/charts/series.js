// A plan as three panels of series, with one value for each step. `colour` names a CSS variable.

import { number, powerOrDash, price } from "../format.js";
import { scheduled } from "../site/clock.js";

const BATTERY_COLOURS = 4;
const GENERATOR_COLOURS = 2;
const FLEXIBLE_COLOURS = 2;
const TRIPS_NAMED = 2;
const batteryColour = (index) => `battery-${index % BATTERY_COLOURS}`;

export function panelsOf(shown) {
  return [powerPanel(shown), socPanel(shown), pricePanel(shown)].filter((panel) => panel.series.length);
}

const seriesOver = (steps) => (label, shape, colour, valueOf) => ({ label, shape, colour, values: steps.map(valueOf) });
const unlessZero = (series) => series.values.some((value) => Math.abs(value) > 1e-6) && series;
const following = (schedule, clock) => (step) => scheduled(schedule, clock, (step.start + step.end) / 2);
const isHeldFull = (setpoint) => setpoint.full_charge && setpoint.soc >= 0.99;
const nameOf = (asset, all, kind) => (all.length > 1 ? asset.id : kind);

function powerPanel({ steps, clock, request: { site, forecast } }) {
  const of = seriesOver(steps);
  const renewables = [forecast.pv_kw && "PV", forecast.wind_kw && "Wind"].filter(Boolean).join(" + ");
  const contract = site.grid?.contracted_kw;
  const limit = (label, field, sign) =>
    steps.some((step) => step[field] != null) &&
    of(label, "limit", sign > 0 ? "grid-line" : "export", (step) => (step[field] == null ? null : sign * step[field]));
  const series = [
    // The grid comes first, so that its bars can be read against the contract.
    site.grid && of("Grid", "bar", "grid", (step) => step.grid_kw),
    unlessZero(of(renewables, "bar", "renewable", (step) => step.renewable_kw - step.curtailed_kw)),
    ...site.batteries.map((battery, index, all) =>
      of(nameOf(battery, all, "Battery"), "bar", batteryColour(index), (step) => step.batteries[battery.id].power_kw),
    ),
    ...site.generators.map((generator, index, all) => {
      const colour = `generator-${index % GENERATOR_COLOURS}`;
      return of(nameOf(generator, all, "Generator"), "bar", colour, (step) => step.generators[generator.id].power_kw);
    }),
    ...(site.loads ?? []).map((load, index) =>
      of(load.id, "bar", `flexible-${index % FLEXIBLE_COLOURS}`, (step) => 0 - step.loads[load.id].load_kw),
    ),
    unlessZero(of("Shed", "bar", "shed", (step) => step.unserved_kw)),
    unlessZero(of("Spilled", "bar", "spill", (step) => step.curtailed_kw)),
    of("Load", "stairs", "load", (step) => step.load_kw),
    limit("Import limit", "import_limit_kw", 1),
    limit("Export limit", "export_limit_kw", -1),
    contract != null && of("Contract", "limit", "grid-line", following(contract, clock)),
    site.grid &&
      (site.grid.demand_charge_per_kw > 0 || site.grid.demand_charges?.length > 0) &&
      steps.some((step) => step.import_cap_kw != null) &&
      of("Import cap", "limit", "shed", (step) => step.import_cap_kw ?? null),
  ];
  const hint = `below zero: ${site.loads ? "flexible loads, " : ""}${site.grid ? "charging and export" : "charging"}`;
  return { key: "power", title: "Power", unit: "kW", hint, text: powerOrDash, series: series.filter(Boolean) };
}

function socPanel({ steps, clock, request: { site, state, forecast } }) {
  const of = seriesOver(steps);
  const series = site.batteries.flatMap((battery, index, all) => {
    const colour = batteryColour(index);
    const targets = (forecast.soc_targets ?? []).filter((target) => target.battery === battery.id);
    const soc = {
      ...of(nameOf(battery, all, "Battery"), "path", colour, (step) => 100 * step.batteries[battery.id].soc),
      first: 100 * state.batteries[battery.id].soc,
      limits: [100 * battery.soc_min, 100 * battery.soc_max],
      targets: [
        ...targets.map((target) => [Date.parse(target.at), 100 * target.soc]),
        ...steps.filter((step) => isHeldFull(step.batteries[battery.id])).map((step) => [step.end, 100]),
      ],
    };
    if (battery.reserve_soc == null) return [soc];
    const reserve = following(battery.reserve_soc, clock);
    const label = all.length > 1 ? `${battery.id} reserve` : "Reserve";
    return [soc, of(label, "limit", colour, (step) => 100 * reserve(step))];
  });
  const trips = (forecast.trips ?? [])
    .filter((trip) => Date.parse(trip.start) < steps.at(-1).end)
    .map((trip) => `; ${trip.battery} away ${clock.dayAndTime(Date.parse(trip.start))} to ${clock.dayAndTime(Date.parse(trip.end))}`)
    .slice(0, TRIPS_NAMED)
    .join("");
  const hint = `at the step's end; dotted: limits${series.some((one) => one.targets?.length) ? "; ◆ targets" : ""}${trips}`;
  return { key: "soc", title: "State of charge", unit: "%", hint, text: (value) => number(value, 1), series };
}

function pricePanel({ plan, steps, request: { site } }) {
  const of = seriesOver(steps);
  const series = [
    of("Import", "stairs", "grid-line", (step) => step.import_price),
    of("Export", "stairs", "export", (step) => step.export_price),
  ];
  return { key: "price", title: "Price", unit: `${plan.currency}/kWh`, text: price, series: site.grid ? series : [] };
}
