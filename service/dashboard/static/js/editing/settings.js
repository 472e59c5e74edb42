// The page that changes or removes a site. Neither happens if someone else has changed it meanwhile.

import { call, sitePath } from "../api.js";
import { h } from "../dom.js";
import { controllerTokens } from "../managing/tokens.js";
import { notice } from "../parts.js";
import { fleetLink } from "../route.js";
import { siteEditor } from "./editor.js";

const CHANGED = "Someone else has changed this site since you opened it. Reload it to see their version, then edit again.";

export function settingsPage(siteId, refresh) {
  const [element, path] = [h("div"), sitePath(siteId)];
  const tokens = controllerTokens(siteId, refresh);
  let opened = null;

  function open({ body: site, etag }) {
    const guarded = (method, content) =>
      call(method, path, content, { "If-Match": etag }).catch((error) => {
        throw error.status === 412 ? new Error(CHANGED) : error;
      });

    async function save(edited) {
      const reply = await guarded("PUT", edited);
      etag = reply.etag;
      refresh();
      return [notice("ok", "Saved."), (reply.body.notes ?? []).map((note) => notice("warning", "Note.", note))];
    }

    async function remove() {
      if (!confirm(`Delete ${site.name} with all its plans, readings, savings and tokens? This cannot be undone.`)) return;
      await guarded("DELETE");
      location.hash = fleetLink();
    }

    const button = (selector, label, action) => {
      const made = h(selector, { type: "button" }, label);
      made.addEventListener("click", () => editor.attempt(action));
      return made;
    };
    const buttons = [
      h("button.primary", "Save"),
      button("button", "Reload", async () => open(await call("GET", path))),
      button("button.danger", "Delete site", remove),
    ];
    const editor = siteEditor(site, { buttons, save });
    element.replaceChildren(editor);
  }

  async function load() {
    opened ??= await call("GET", path);
    const drawTokens = await tokens.load();
    return () => {
      if (!element.firstChild) open(opened);
      drawTokens();
    };
  }

  return { element: h(".stack", element, tokens.element), load };
}
