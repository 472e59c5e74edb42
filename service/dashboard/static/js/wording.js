// Plain headings for the API's codes. A code that is not listed is spelled out.

import { capitalised } from "./format.js";

const HEADINGS = {
  attention: "Needs attention",
  ok: "Healthy",
  battery_cold: "Battery too cold",
  battery_hot: "Battery too hot",
  battery_low: "Battery too low",
  battery_worn: "Battery worn out",
  controller_silent: "Controller silent",
  fallback: "Running on simple rules",
  forecast_extended: "Forecast filled in from the day before",
  forecast_short: "Forecast ends early",
  limit_missed: "Grid limit not met",
  load_over_limit: "Load passes the limit",
  load_shed: "Load is shed",
  override: "Override",
  override_limited: "Override cut to the asset's limits",
  plan_stale: "Plan out of date",
  quiet_hours_broken: "Generator runs in quiet hours",
  readings_stale: "Readings have stopped",
  reserve_short: "Operating reserve is short",
  site_patched: "Site changed",
  site_put: "Site saved",
  sites_at_worst: "Sites counted at their worst",
  soc_outside_limits: "Battery outside its limits",
  soc_target_missed: "Charge target missed",
  state_stale: "State out of date",
  unserved_load: "Load is shed",
  waiting_for_forecast: "Waiting for a forecast",
  waiting_for_plan: "Waiting for a plan",
  waiting_for_state: "Waiting for a state report",
  wear_approximated: "Wear is approximated",
};

export const heading = (code) => HEADINGS[code] ?? capitalised(code.replaceAll("_", " "));
