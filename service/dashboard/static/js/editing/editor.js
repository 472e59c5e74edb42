// Edits a site's description, as the short form or as the whole document. A change in one shows in the other.

import { h } from "../dom.js";
import { actingForm, field, objectIn } from "../forms.js";
import { shortForm } from "./fields.js";

/** `save` gets the site, or its JSON as typed, so that the service can refuse a repeated field. */
export function siteEditor(site, { tail, buttons, save }) {
  const body = h("div");
  const tabs = [["Short form", shortForm], ["Whole document", wholeDocument]].map(([label, mode]) => {
    const tab = h("button.plain", { type: "button" }, label);
    tab.addEventListener("click", () => form.attempt(() => open(tab, mode, shown.read())));
    return tab;
  });
  const form = actingForm(".card.editor", [h(".tabs", tabs), body, tail], buttons, () => {
    const edited = shown.read();
    return save(shown.text?.() ?? edited);
  });
  let shown = null;

  function open(tab, mode, content) {
    shown = mode(content);
    body.replaceChildren(shown.element);
    for (const one of tabs) one.setAttribute("aria-pressed", one === tab);
  }

  open(tabs[0], shortForm, site);
  return form;
}

function wholeDocument(site) {
  const area = h("textarea", { name: "*", rows: 24, spellcheck: "false", autocapitalize: "off" });
  area.value = JSON.stringify(site, null, 2);
  const hint = ["The ", h("a", { href: "docs", target: "_blank" }, "API docs"), " list every field."];
  return { element: h("section.group.whole", field("The site as JSON", area, hint)), read: () => objectIn(area), text: () => area.value };
}
