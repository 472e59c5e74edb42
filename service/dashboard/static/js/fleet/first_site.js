// What an empty fleet shows: commands that get a first site its plan.

import { now } from "../api.js";
import { h } from "../dom.js";

export function firstSiteGuide() {
  const url = new URL("v1/sites/home", location.href).href;
  const today = new Date(now()).toISOString().slice(0, 10);
  const auth = '-H "Authorization: Bearer $CYCLEWISE_TOKEN"';
  const step = (title, ...lines) => h("li", h("h3", title), h("pre", { tabindex: 0 }, lines.join("\n")));
  return h(
    "section.card.guide",
    h("h2", "Add a site"),
    h("p.quiet", "Set ", h("code", "CYCLEWISE_TOKEN"), " to an operator's token, then paste these into a shell."),
    h(
      "ol",
      step(
        "Describe its tariff and battery",
        `curl -X PUT ${url} ${auth} -d '{`,
        '  "grid": {"import_price": {"default": 0.1, "periods": [{"from": "18:00", "to": "21:00", "value": 0.4}]}},',
        '  "batteries": [{"id": "battery", "capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5,',
        `                 "replacement_cost": 4000, "cell": "lfp"}]}'`,
      ),
      step(
        "Send a forecast",
        `curl ${url}/forecasts ${auth} \\`,
        `  -d '{"load_kw": {"start": "${today}T00:00Z", "step_minutes": 1440, "values": [1.5, 1.5, 1.5]}}'`,
      ),
      step(
        "Report its state of charge",
        `curl ${url}/state ${auth} \\`,
        `  -d '{"batteries": {"battery": {"soc": 0.5}}}'`,
      ),
    ),
    h(
      "p.quiet",
      ["The ", h("a", { href: "docs" }, "API docs"), " do the same in the browser, "],
      [h("code", "cyclewise push"), " sends your own files, and "],
      [h("code", "cyclewise serve --demo"), " brings three sites to look at."],
    ),
  );
}
