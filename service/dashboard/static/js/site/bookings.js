// The cars' trips and the loads' needs that fall within a plan.

import { h } from "../dom.js";
import { scaled } from "../energy.js";
import { cardHead } from "../parts.js";

export function bookingsCard({ request: { forecast }, steps, clock }) {
  const booked = [...(forecast.trips ?? []), ...(forecast.needs ?? [])]
    .map((one) => ({ ...one, start: Date.parse(one.start), end: Date.parse(one.end) }))
    .filter(({ start, end }) => start < steps.at(-1).end && end > steps[0].start)
    .sort((one, other) => one.start - other.start);
  const row = ({ battery, load, kwh, start, end }) =>
    h(
      "li",
      h("p", h("b", h("bdi", battery ?? load)), battery ? " is away, and uses " : " needs ", scaled(kwh, "Wh")),
      h("p.quiet.small", `${clock.dayAndTime(start)} to ${clock.dayAndTime(end)}`),
    );
  return booked.length > 0 && h("section.card.bookings", { "data-key": "bookings" }, cardHead("Trips and needs"), h("ol", booked.map(row)));
}
