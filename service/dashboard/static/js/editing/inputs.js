// The page that gives a site what a plan needs: its batteries' SoC, and its history or a guess at its load.

import { call, get, now, post, sitePath } from "../api.js";
import { h, show } from "../dom.js";
import { capitalised } from "../format.js";
import { actingForm, choice, field, numberIn, numberInput, refusal } from "../forms.js";
import { notice } from "../parts.js";
import { siteLink } from "../route.js";

const GUESSED_DAYS = 3;
const FILES = { load_kw: "Load", pv_kw: "PV", wind_kw: "Wind", grid_kw: "Grid meter" };
const UNITS = [["", "As the file says"], ...["W", "kW", "Wh", "kWh"].map((unit) => [unit, unit])];
const USES = [["readings", "Readings of the last weeks"], ["repeat", "Older, to repeat as the forecast"], ["forecast", "A forecast"]];

export function inputsPage(siteId, refresh) {
  const path = sitePath(siteId);
  const [progress, forms, posted] = [h("div"), h(".stack"), h("div")];
  const stored = async (sending) => {
    const { notes } = await sending;
    refresh();
    return [notice("ok", "Stored."), notes.map((note) => h("p.quiet.small", capitalised(note)))];
  };
  const card = (title, about, fields, action, send) => {
    const body = h("section.group", h("header", h("h2", title), h("p.quiet.small", about)), h(".fields", fields));
    return actingForm(".card.editor", body, h("button", action), () => stored(send()));
  };

  function chargeForm({ batteries }) {
    const inputs = batteries.map(({ id }) => [id, numberInput(`batteries.${id}.soc`)]);
    const soc = (input) => {
      const value = numberIn(input);
      if (value < 0 || value > 100) throw refusal(input.name, "is out of range", "give 0 to 100");
      return { soc: value / 100 };
    };
    return card(
      "State of charge",
      "A controller reports it by itself. Until one does, say how full it is now.",
      inputs.map(([id, input]) => field([batteries.length > 1 ? h("bdi", id) : "Charge now", ", %"], input)),
      "Report",
      () => post(`${path}/state`, { batteries: Object.fromEntries(inputs.map(([id, input]) => [id, soc(input)])) }),
    );
  }

  function uploadForm({ batteries }) {
    const series = choice("series", [...Object.entries(FILES), ...batteries.map(({ id }) => [`batteries.${id}`, `Battery ${id}`])]);
    const [file, column] = [h("input", { type: "file", name: "file" }), h("input", { name: "column", autocomplete: "off" })];
    const [unit, use] = [choice("unit", UNITS), choice("use", USES)];
    return card(
      "History",
      "A meter's or inverter's export, up to 8 MiB. Forecasts are learned from it. Send one series at a time.",
      [
        field("File", file),
        field("It measures", series),
        field("Its values are", use),
        field("Column", column, "Optional, if it has several"),
        field("Unit", unit),
      ],
      "Upload",
      () => {
        if (!file.files.length) throw refusal("file", "is missing", "choose a file");
        const form = new FormData();
        form.set(series.value, file.files[0]);
        for (const option of [column, unit]) form.set(`${series.value}.${option.name}`, option.value);
        if (use.value === "repeat") form.set("repeat", "true");
        return post(`${path}/${use.value === "readings" ? "readings" : "forecasts"}/files`, form);
      },
    );
  }

  function guessForm() {
    const daily = numberInput("load_kw.values[0]");
    return card(
      "No file at hand?",
      `Plan on an even load for ${GUESSED_DAYS} days, to see what it would do.`,
      field("Use per day, kWh", daily),
      "Use this",
      () => {
        const start = new Date(now() - 3_600_000).toISOString();
        const values = Array(GUESSED_DAYS).fill(numberIn(daily) / 24);
        return post(`${path}/forecasts`, { load_kw: { start, step_minutes: 1440, values } });
      },
    );
  }

  function postedForm(names) {
    const series = choice("series", names.map((name) => [name, FILES[name] ?? capitalised(name.replace("_", " "))]));
    const about = "They outrank what is learned from readings or fetched, until they run out or are forgotten.";
    const forget = () => call("DELETE", `${path}/forecasts/${series.value}`).then(() => ({ notes: [] }));
    return card("Posted forecasts", about, field("Series", series), "Forget", forget);
  }

  async function load(_, sharing) {
    const [{ sources }, { site, health }] = await Promise.all([get(`${path}/forecasts`), sharing]);
    const names = Object.keys(sources).filter((name) => sources[name].some(({ source }) => source === "posted"));
    return () => {
      if (!forms.firstChild) forms.append(...(site.batteries.length ? [chargeForm(site)] : []), uploadForm(site), guessForm());
      if (posted.dataset.names !== String(names)) posted.replaceChildren(...(names.length ? [postedForm(names)] : []));
      posted.dataset.names = names;
      show(progress, readiness(siteId, health));
    };
  }

  return { element: h(".stack", progress, forms, posted), load };
}

function readiness(siteId, { reasons }) {
  const waits = (code) => reasons.some((reason) => reason.code === `waiting_for_${code}`);
  const lacking = [waits("state") && "its state of charge", waits("forecast") && "its recent history, or a guess at its load"];
  if (lacking.some(Boolean)) return notice("waiting", "Not planned yet.", `It needs ${lacking.filter(Boolean).join(" and ")}.`);
  if (waits("plan")) return notice("waiting", "It has all that it needs.", "A plan is on its way.");
  return notice("ok", "It has a plan.", h("a", { href: siteLink(siteId) }, "See the plan"));
}
