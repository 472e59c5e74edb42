"""The stored forms of a plan. The worker prepares them, so that the gateway only has to slice bytes."""

import struct
import zlib
from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple, Self

from pydantic_core import to_json

from cyclewise.schemas.plan import Plan
from cyclewise.schemas.replies import PlanSummary
from cyclewise.schemas.request import PlanRequest

_INDEX_BYTES_PER_STEP = struct.calcsize("<dI")
_JSON_FLAGS = (b"false", b"true")


class PlanBytes(NamedTuple):
    """`head` opens a setpoints reply. `places` holds each step's end time, then its offset in `whole`.

    `whole` is the plan without its steps' reasons, for which a controller has no use.
    """

    head: bytes
    places: bytes
    whole: bytes

    @classmethod
    def of(cls, plan: Plan, share_id: str | None = None) -> Self:
        opening = to_json(plan, exclude={"steps"})[:-1] + b',"steps":['
        steps = [to_json(step, exclude={"reason"}) for step in plan.steps]
        offsets = accumulate((len(step) + 1 for step in steps[:-1]), initial=len(opening))
        ends = (step.end.timestamp() for step in plan.steps)
        head = {
            "plan_id": plan.plan_id,
            "status": plan.status,
            "created_at": plan.created_at,
            "valid_until": plan.steps[-1].end,
        } | ({"share_id": share_id} if share_id else {})
        return cls(
            head=to_json(head)[:-1],
            places=struct.pack(f"<{len(steps)}d{len(steps)}I", *ends, *offsets),
            whole=opening + b",".join(steps) + b"]}",
        )

    def step_at(self, now: float) -> int:
        """The step that holds `now`, or the count of steps once the plan has run out.

        A plan starts when it is made, so one that has yet to start comes from a clock that runs ahead.
        """
        return bisect_right(struct.unpack_from(f"<{self._step_count}d", self.places), now)

    def setpoints_json(self, step: int, stale: bool, site_changed: bool, overrides: bytes = b"") -> bytes:
        count, current, upcoming = self._step_count, b"null", b"]}"
        if step < count:
            start, *later = struct.unpack_from(f"<{min(count - step, 2)}I", self.places, 8 * count + 4 * step)
            if later:
                current, upcoming = self.whole[start : later[0] - 1], self.whole[later[0] :]
            else:
                current = self.whole[start:-2]
        flags = b'"stale":%b,"site_changed":%b' % (_JSON_FLAGS[stale], _JSON_FLAGS[site_changed])
        flags += overrides and b',"overrides":' + overrides
        return b'%b,%b,"current":%b,"upcoming":[%b' % (self.head, flags, current, upcoming)

    def begun_json(self, now: float) -> bytes:
        """The plan without the steps that have yet to begin, which are most of the work of parsing it."""
        count, kept = self._step_count, self.step_at(now) + 1
        if kept >= count:
            return self.whole
        (end,) = struct.unpack_from("<I", self.places, 8 * count + 4 * kept)
        return self.whole[: end - 1] + b"]}"

    @property
    def _step_count(self) -> int:
        return len(self.places) // _INDEX_BYTES_PER_STEP


class PackedPlan(NamedTuple):
    """A line of summary, then the plan and its request, a line each, compressed together."""

    packed: bytes

    @classmethod
    def of(cls, plan: Plan, request: PlanRequest) -> Self:
        summary = to_json(plan, include=set(PlanSummary.model_fields))
        return cls(
            summary + b"\n" + zlib.compress(to_json(plan) + b"\n" + request.model_dump_json().encode(), 1)
        )

    @property
    def summary(self) -> PlanSummary:
        return PlanSummary.model_validate_json(self.packed.partition(b"\n")[0])

    @property
    def plan_json(self) -> bytes:
        return self._lines()[0]

    @property
    def request_json(self) -> bytes:
        return self._lines()[1]

    def _lines(self) -> list[bytes]:
        return zlib.decompress(self.packed.partition(b"\n")[2]).split(b"\n")
