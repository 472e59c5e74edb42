// The fields of a file's upload, with the options that settle what the file leaves open.

import { post } from "../api.js";
import { h } from "../dom.js";
import { choice, field, refusal } from "../forms.js";

export const SERIES = { load_kw: "Load", pv_kw: "PV", wind_kw: "Wind", grid_kw: "Grid meter" };
const USES = [["readings", "Readings of the last weeks"], ["repeat", "Older, to repeat as the forecast"], ["forecast", "A forecast"]];
// Each is the importer's option, its label, and its choices or a hint.
const OPTIONS = [
  ["column", "Column", "Part of its header, or A + B"],
  ["unit", "Unit", { W: "W", kW: "kW", MW: "MW", Wh: "Wh", kWh: "kWh", MWh: "MWh" }],
  ["timezone", "Time zone", "If not the site's"],
  ["date-order", "Dates", { dmy: "Day first", mdy: "Month first", ymd: "Year first" }],
  ["decimal", "Decimal sign", { point: "Point", comma: "Comma" }],
  ["labels", "A row's time marks", { start: "Its start", end: "Its end", middle: "Its middle", instant: "An instant" }],
  ["values", "Energy is", { interval: "Per interval", counter: "A running total" }],
  ["fill", "Fill holes", { linear: "By a straight line", previous: "With the last value", zero: "With zero" }],
  ["step", "Step, minutes", "If the file shows none"],
  ["year", "Year", "Moves the file to it"],
  ["scale", "Factor", "−1 turns the sign"],
];

/** Gives the `fields`, and `send`, which posts them to the site at `path`. */
export function uploadFields(path, { batteries, generators, loads = [] }) {
  const assets = Object.entries({ batteries, generators, loads }).flatMap(([group, all]) => all.map(({ id }) => [`${group}.${id}`, `Power of ${id}`]));
  const [file, series, use] = [h("input", { type: "file", name: "file" }), choice("series", [...Object.entries(SERIES), ...assets]), choice("use", USES)];
  const options = OPTIONS.map(([name, label, more]) => {
    if (typeof more === "string") return field(label, h("input", { name, autocomplete: "off" }), more);
    return field(label, choice(name, [["", "As the file says"], ...Object.entries(more)]));
  });
  const details = h("details.options", h("summary", "How to read it"), h(".fields", options));
  // What was said of one file would silently misread the next.
  file.addEventListener("change", () => details.querySelectorAll("[name]").forEach((control) => (control.value = "")));

  async function send() {
    if (!file.files.length) throw refusal("file", "is missing", "choose a file");
    const isForecast = use.value !== "readings";
    if (isForecast && !["load_kw", "pv_kw", "wind_kw"].includes(series.value)) {
      throw refusal("use", "is only for load, PV and wind", "send this as readings");
    }
    const form = new FormData();
    form.set(series.value, file.files[0]);
    for (const { name, value } of details.querySelectorAll("[name]")) form.set(`${series.value}.${name}`, value.trim().replace(/^−/, "-"));
    if (use.value === "repeat") form.set("repeat", "true");
    return post(`${path}/${isForecast ? "forecasts" : "readings"}/files`, form).catch((error) => {
      throw error.status === 422 || error.status === 413 ? placed(error.message, series.value) : error;
    });
  }

  return { fields: [field("File", file), field("It measures", series), field("Its values are", use), details], send };
}

/** The service names the option that would settle a doubt. Any other fault is the file's. */
function placed(detail, series) {
  const words = detail.replace(`${series}: `, "").replace(/\.$/, "");
  const [cause, mend] = words.split(`; send the field ${series}.`);
  const option = OPTIONS.find(([name]) => mend?.startsWith(`${name} `));
  return option ? refusal(option[0], cause, "settle it here, and upload again") : refusal("file", words);
}
