// The fleet in one sentence and four figures.

import { h } from "../dom.js";
import { counted, duration, number } from "../format.js";
import { tile } from "../parts.js";

const LONG_WAIT_SECONDS = 60;

export function verdict(fleet) {
  const [tone, title, detail] = judged(fleet);
  return h(`header.verdict.${tone}`, h("h1", { "aria-live": "polite" }, title), h("p.quiet", detail));
}

function judged({ sites, workers, queue, store_problem: storeProblem }) {
  if (storeProblem) return ["attention", "The store needs attention", storeProblem];
  if (!workers.length) {
    const mend = ["No new plan is made until one is. Start it with ", h("code", "cyclewise worker"), "."];
    return ["attention", "No worker is running", mend];
  }
  if (sites.attention) {
    const title = counted(sites.attention, "site needs", "sites need") + " attention";
    return ["attention", title, `Of ${counted(sites.total, "site")} in the fleet.`];
  }
  if (queue.age_seconds > LONG_WAIT_SECONDS) {
    return ["attention", "Planning is falling behind", "Plans wait too long for a worker. Add workers."];
  }
  if (!sites.total) return ["waiting", "No sites yet", "The service is ready for its first."];
  if (sites.waiting) {
    const title = counted(sites.waiting, "site is", "sites are") + " waiting for a plan";
    return ["waiting", title, "Nothing else needs attention."];
  }
  const whose = sites.total === 1 ? "The site has" : `All ${number(sites.total)} sites have`;
  return ["ok", "All is well", `${whose} a current plan.`];
}

export function tiles({ sites, workers, queue, solve_seconds: solves }) {
  const processes = workers.reduce((sum, worker) => sum + worker.processes, 0);
  const oldest = queue.depth ? `oldest ${duration(queue.age_seconds)}` : "no delay";
  return h(
    "dl.tiles",
    tile("Healthy sites", [number(sites.ok), h("small", ` of ${number(sites.total)}`)], healthBar(sites)),
    tile(
      "Workers",
      number(workers.length),
      processes ? `${counted(processes, "plan")} at a time` : "None is reporting",
      workers.length ? "plain" : "attention",
    ),
    tile(
      "Queue",
      [number(queue.depth), h("small", " waiting")],
      `${number(queue.running)} solving, ${oldest}`,
      queue.age_seconds > LONG_WAIT_SECONDS ? "attention" : "plain",
    ),
    solves.count
      ? tile(
          "Solve time",
          [duration(solves.p50), h("small", " median")],
          `p95 ${duration(solves.p95)}, longest ${duration(solves.max)}`,
        )
      : tile("Solve time", "–", "No plan made yet"),
  );
}

function healthBar(sites) {
  const shares = ["ok", "waiting", "attention"].filter((health) => sites[health]);
  return h(".meter", shares.map((health) => h(`span.${health}`, { style: `flex-grow: ${sites[health]}` })));
}
