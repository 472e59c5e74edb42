// What an empty fleet shows.

import { h } from "../dom.js";
import { NEW_SITE_LINK } from "../route.js";

export function firstSiteGuide() {
  const step = (title, words) => h("li", h("h3", title), h("p.quiet", words));
  return h(
    "section.card.guide",
    h("h2", "Three steps to a first plan"),
    h(
      "ol",
      step("Describe the site", "Its tariff, and its battery's size and cost."),
      step("Say how full the battery is", "Later, its controller does that."),
      step("Upload its meter's history", "Or give its use per day, to begin with."),
    ),
    h(".actions", h("a.button.primary", { href: NEW_SITE_LINK }, "Add a site")),
    h(
      "p.quiet.small",
      ["A program does the same through the ", h("a", { href: "docs" }, "API"), ", and "],
      [h("code", "cyclewise serve --demo"), " brings three sites to look at."],
    ),
  );
}
