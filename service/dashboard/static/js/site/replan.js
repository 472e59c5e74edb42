// The button that asks for a plan now, and says how that went.

import { get, post, sitePath } from "../api.js";
import { h, show } from "../dom.js";
import { currentRoute, siteLink } from "../route.js";

const JOB_POLL_MS = 300;
const LONG_QUEUED_MS = 10_000;
const DONE_SHOWN_MS = 5000;

export function replanControl(siteId, refresh, neighbour) {
  const button = h("button.primary", { type: "button" }, "Re-plan now");
  const outcome = h("span.outcome", { role: "status" });
  let fading = null;

  async function replan() {
    const askedAt = Date.now();
    let job = await post(`${sitePath(siteId)}/replan`);
    while (["queued", "running"].includes(job.status) && button.isConnected) {
      if (job.status === "queued" && Date.now() - askedAt > LONG_QUEUED_MS) {
        throw new Error("Queued, but no worker has taken it yet.");
      }
      await new Promise((resolve) => setTimeout(resolve, JOB_POLL_MS));
      job = await get(`v1/jobs/${job.id}`);
    }
    if (job.status === "failed") throw new Error(`Planning failed: ${job.error}`);
  }

  // Not `disabled`, which would drop the keyboard's focus.
  button.addEventListener("click", async () => {
    if (button.hasAttribute("aria-disabled")) return;
    button.setAttribute("aria-disabled", "true");
    clearTimeout(fading);
    show(outcome, "Planning…");
    try {
      await replan();
      if (currentRoute().siteId === siteId) history.replaceState(null, "", siteLink(siteId));
      await refresh();
      show(outcome, "New plan made.");
      fading = setTimeout(() => show(outcome), DONE_SHOWN_MS);
    } catch (error) {
      show(outcome, h("span.failed", error.message));
    } finally {
      button.removeAttribute("aria-disabled");
    }
  });
  return h(".replan", outcome, neighbour, button);
}
