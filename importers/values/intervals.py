"""The stretch of time that each value stands for."""

from dataclasses import dataclass

import numpy as np

from importers.options import UnsettledError
from importers.times.durations import in_words
from importers.times.placing import usual_step
from physics.arrays import Floats
from physics.clock import DAY_SECONDS

USUAL_STEPS = np.array(
    [1, 2, 5, 10, 15, 20, 30, *(60 * m for m in (1, 2, 3, 5, 10, 15, 20, 30, 60)), DAY_SECONDS]
)

_RUN_THAT_SETS_A_STEP = 4


@dataclass(frozen=True)
class Intervals:
    """In order and not overlapping. Time that none covers, or whose value is NaN, is a hole."""

    starts: Floats
    ends: Floats
    values: Floats
    even: bool = True
    """False for readings at times of their own."""


def nearest_usual_step(seconds: float) -> float:
    return float(USUAL_STEPS[np.abs(np.log(USUAL_STEPS / seconds)).argmin()])


def without_jitter(times: Floats, notes: list[str]) -> Floats:
    """Loggers stamp a regular reading a moment early or late."""
    gaps = np.diff(times)
    if len(gaps) < 1:
        return times
    step = nearest_usual_step(float(np.median(gaps)))
    nearest = (times / step).round() * step
    off = np.abs(times - nearest)
    steady = np.ptp(times - nearest) == 0 and off[0] not in (1, 60)
    if step == DAY_SECONDS or steady or off.max() > step / 10 or (np.diff(nearest) == 0).any():
        return times
    notes.append(f"Times are moved by up to {off.max():g} s, onto whole steps.")
    return nearest


def lengths_of_rows(
    times: Floats, step_option: float | None, *, ends: bool, notes: list[str]
) -> Floats | None:
    """None if the rows keep to no step. A longer gap is a hole, unless it repeats and so is a new step."""
    if len(times) == 1:
        if step_option is None:
            raise UnsettledError("has one row, which shows no step", "step", "MINUTES")
        return np.array([step_option * 60])
    gaps = np.diff(times).round(3)
    gaps = gaps[::-1] if ends else gaps
    step = usual_step(times)
    lengths = np.full(len(gaps), step)
    if gaps.min() >= 23 * 3600:
        # Days and months differ in length.
        longest = 31 * DAY_SECONDS if gaps.min() >= 27 * DAY_SECONDS else step
        lengths = np.where(gaps <= longest + 3600, gaps, step)
    elif (gaps != step).any():
        firsts = np.flatnonzero(np.diff(gaps, prepend=0))
        counts = np.diff(firsts, append=len(gaps))
        sets_step = (counts >= _RUN_THAT_SETS_A_STEP) & np.isin(gaps[firsts], USUAL_STEPS[:-1])
        if sets_step.any():
            latest = np.maximum.accumulate(np.where(sets_step, np.arange(len(firsts)), sets_step.argmax()))
            lengths = np.repeat(gaps[firsts][latest], counts)
        if (gaps % lengths).round(3).any() or (np.mean(gaps == lengths) < 0.6 and len(gaps) > 5):
            return None
        if len(steps := np.unique(lengths)) > 1:
            notes.append(f"The step changes within the file: {', '.join(map(in_words, steps))}.")
    last = lengths[-1] if gaps.min() < 23 * 3600 else step
    lengths = np.append(lengths, last)
    return lengths[::-1] if ends else lengths


def between_readings(times: Floats, values: Floats, longest_seconds: float) -> Intervals:
    """`values[i]` holds from `times[i]` to the next time, unless that is too far off to say."""
    near = np.diff(times) <= longest_seconds
    return Intervals(times[:-1][near], times[1:][near], values[near], even=False)


def longest_silence(times: Floats) -> float:
    """Readings at uneven times that lie further apart than this have a hole between them."""
    return max(3600.0, 3 * float(np.median(np.diff(times))))
