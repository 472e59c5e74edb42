// Picks one step of the charts, by pointer or by arrow keys. Left alone, it rests on the present.

import { now } from "../api.js";
import { MARGIN } from "./figure.js";

export function stepCursor(area, currentSteps, moved) {
  let pickedTime = null;

  function index() {
    const found = currentSteps().findIndex((step) => step.end > (pickedTime ?? now()));
    return found < 0 ? currentSteps().length - 1 : found;
  }

  function pick(time) {
    pickedTime = time;
    moved();
  }

  function point(event) {
    const [steps, box] = [currentSteps(), area.getBoundingClientRect()];
    const share = (event.clientX - box.left - MARGIN.l) / (box.width - MARGIN.l - MARGIN.r);
    pick(steps[0].start + share * (steps.at(-1).end - steps[0].start));
  }

  area.addEventListener("pointerdown", point);
  area.addEventListener("pointermove", point);
  area.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && pick(null));
  area.addEventListener("blur", () => pick(null));
  area.addEventListener("keydown", (event) => {
    const steps = currentSteps();
    const to = { ArrowLeft: index() - 1, ArrowRight: index() + 1, Home: 0, End: steps.length - 1 }[event.key];
    if (to === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    pick((steps[to] ?? steps[index()]).start);
  });
  return index;
}

/** The style that lays a band over one step of a chart. */
export function bandStyle(steps, step) {
  const length = steps.at(-1).end - steps[0].start;
  const part = (ms) => `(100% - ${MARGIN.l + MARGIN.r}px) * ${(ms / length).toFixed(5)}`;
  const sides = `left: calc(${MARGIN.l}px + ${part(step.start - steps[0].start)}); width: calc(${part(step.end - step.start)})`;
  return `${sides}; top: ${MARGIN.t}px; bottom: ${MARGIN.b}px`;
}
