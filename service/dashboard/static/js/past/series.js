// Readings as panels of series, beside what was forecast and planned. Null is a quarter hour with no value.

import { powerOrDash, price } from "../format.js";

export const PAST_PANELS = ["power", "forecast", "followed", "price"];
const QUARTER_MS = 15 * 60_000;
const GROUPS = ["batteries", "generators", "loads"];

/** Every series of a reply covers the same quarter hours. */
export function pastSteps(readings) {
  const all = Object.entries(readings).flatMap(([name, held]) => (GROUPS.includes(name) ? Object.values(held) : [held]));
  const { start, values = [] } = all.find(Boolean) ?? {};
  const edge = (index) => Date.parse(start) + index * QUARTER_MS;
  return values.map((_, index) => ({ start: edge(index), end: edge(index + 1) }));
}

export function pastPanels({ readings, expected, steps, site }) {
  /** The sum of these series on the steps, or null if it has no value there. */
  const of = (label, shape, colour, parts, sign = 1) => {
    const given = parts.filter(Boolean).map(({ start, values }) => ({ first: Date.parse(start), values }));
    const values = steps.map((step) => {
      const held = given.map(({ first, values }) => values[Math.round((step.start - first) / QUARTER_MS)]);
      return held.length && held.every((value) => value != null) ? sign * held.reduce((sum, value) => sum + value) : null;
    });
    return values.some((value) => value !== null) ? { label, shape, colour, values } : null;
  };
  const renewables = ({ pv_kw: pv, wind_kw: wind, renewable_kw: both }) => [pv, wind, both];
  const renewable = readings.wind_kw ? (readings.pv_kw ? "PV + Wind" : "Wind") : "PV";
  const batteries = Object.values(readings.batteries);
  const load = of("Load", "stairs", "load", [readings.load_kw]);
  const [loadForecast, renewableForecast, planned] = [
    of("Load forecast", "limit", "export", [expected.forecast.load_kw]),
    of(`${renewable} forecast`, "limit", "generator-0", renewables(expected.forecast)),
    of("Planned", "limit", "load", Object.values(expected.plan.batteries)),
  ];
  const replayed = expected.replayed.length ? "; where none was kept, as the readings would have given it" : "";
  const panel = (key, title, hint, series) => ({ key, title, unit: "kW", hint, text: powerOrDash, series: series.filter(Boolean) });
  const prices = [
    of("Import", "stairs", "grid-line", [expected.import_price]),
    of("Export", "stairs", "export", [expected.export_price]),
  ];
  return [
    panel("power", "Power", "below zero: charging and export", [
      of("Grid", "bar", "grid", [readings.grid_kw]),
      of(renewable, "bar", "renewable", renewables(readings)),
      of("Battery", "bar", "battery-0", batteries),
      of("Generator", "bar", "generator-0", Object.values(readings.generators)),
      of("Flexible loads", "bar", "flexible-0", Object.values(readings.loads), -1),
      load,
    ]),
    panel("forecast", "Forecast and outcome", `each day's first forecast${replayed}`, [
      renewableForecast && of(renewable, "bar", "renewable", renewables(readings)),
      renewableForecast,
      loadForecast && load,
      loadForecast,
    ]),
    panel("followed", "Battery and its plan", null, [planned && of("Measured", "bar", "battery-0", batteries), planned]),
    {
      ...panel("price", "Price", null, site.grid ? prices : []),
      unit: `${site.currency}/kWh`,
      text: (value) => (value == null ? "–" : price(value)),
    },
  ].filter(({ series }) => series.length);
}
