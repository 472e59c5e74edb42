"""A battery's life used, from what its site reports, in bounded space. Every function is pure."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from pydantic import BaseModel, ConfigDict

from physics.arrays import Floats
from physics.wear import Memory, SocPath, resume_history, temperature_factor
from schemas.site import Battery

GAP_HOURS = 6.0
"""Reports further apart than this have a gap between them."""

_GAPS_KEPT = 20
_DAY_HOURS = 24.0
_YEAR_HOURS = 365.25 * _DAY_HOURS
# 0.51 − 0.5 has to count as 0.01.
_ROUNDING = 1e-9


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Gap(_Frozen):
    start: datetime
    end: datetime


class Ledger(_Frozen):
    serial: str | None
    model: str
    since: datetime
    at: datetime
    """The last report counted."""
    soc: float
    """After the deadband filter."""
    direction: int = 0
    open_cycles: tuple[float, ...] = ()
    run_travel: float = 0.0
    run_stress: float = 0.0
    life: float = 0.0
    """Used since enrolment."""
    priced_life: float = 0.0
    """The same, with each part times its temperature factor."""
    soc_travelled: float = 0.0
    observed_life: float = 0.0
    observed_hours: float = 0.0
    """These two give the rate of wear, in which no silence weighs more than a day."""
    gap_count: int = 0
    gap_hours: float = 0.0
    gaps: tuple[Gap, ...] = ()
    """The latest ones."""


class LedgerFigures(_Frozen):
    life_used: float
    cost_to_date: float
    equivalent_full_cycles: float = 0.0
    remaining_years: float | None = None
    since: datetime | None = None
    until: datetime | None = None
    gap_count: int = 0
    gap_hours: float = 0.0
    gaps: tuple[Gap, ...] = ()


def record(ledger: Ledger | None, battery: Battery, at: datetime, soc: float, temperature_c: float) -> Ledger:
    """The ledger with one more report. One that is no newer than the last counted changes nothing."""
    return record_log(ledger, battery, [at], [soc], [temperature_c])


def record_log(
    ledger: Ledger | None,
    battery: Battery,
    times: Sequence[datetime],
    socs: Sequence[float],
    temperatures_c: Sequence[float],
) -> Ledger:
    """The same as `record` for each of one or more reports in turn, and much faster."""
    seconds = np.array([at.timestamp() for at in times])
    last_counted = ledger.at.timestamp() if ledger else -np.inf
    newer = np.flatnonzero(seconds > np.maximum.accumulate(np.concatenate(([last_counted], seconds[:-1]))))
    rows: list[int] = newer.tolist()
    if ledger is None or (rows and ledger.serial != battery.serial):
        first = rows.pop(0)
        ledger = Ledger(
            serial=battery.serial,
            model=battery.wear.model,
            since=times[first],
            at=times[first],
            soc=socs[first],
        )
    if not rows:
        return ledger
    return _count(
        ledger,
        battery,
        [ledger.at, *(times[row] for row in rows)],
        np.diff(seconds[rows], prepend=ledger.at.timestamp()) / 3600,
        [socs[row] for row in rows],
        [temperatures_c[row] for row in rows],
    )


def figures(ledger: Ledger | None, battery: Battery) -> LedgerFigures:
    """Life used before enrolment counts too. All of it is priced at today's `replacement_cost`."""
    before = battery.initial_life_used
    if ledger is None or ledger.serial != battery.serial:
        return LedgerFigures(life_used=before, cost_to_date=before * battery.replacement_cost)
    life_used = before + ledger.life
    remaining_years = None
    if ledger.observed_hours >= _DAY_HOURS - 1e-6 and ledger.observed_life > 1e-15:
        life_per_year = ledger.observed_life / ledger.observed_hours * _YEAR_HOURS
        remaining_years = max(1 - life_used, 0.0) / life_per_year
    return LedgerFigures(
        life_used=life_used,
        cost_to_date=(before + ledger.priced_life) * battery.replacement_cost,
        equivalent_full_cycles=ledger.soc_travelled / 2,
        remaining_years=remaining_years,
        since=ledger.since,
        until=ledger.at,
        gap_count=ledger.gap_count,
        gap_hours=ledger.gap_hours,
        gaps=ledger.gaps,
    )


def open_cycles(ledger: Ledger | None, battery: Battery | None = None) -> list[float]:
    """For the next plan request. Given the battery: none if it or its model has been replaced since."""
    if ledger is None or (battery and (ledger.serial, ledger.model) != (battery.serial, battery.wear.model)):
        return []
    return list(ledger.open_cycles)


def _filter(ledger: Ledger, socs: Sequence[float], deadband: float) -> tuple[Floats, int]:
    """Follow the SoC while it keeps its direction; hold until it has turned back by the deadband."""
    held, direction = ledger.soc, ledger.direction
    filtered = [held]
    for soc in socs:
        move = soc - held
        if move * direction > 0 or abs(move) >= max(deadband - _ROUNDING, _ROUNDING):
            held, direction = soc, 1 if move > 0 else -1
        filtered.append(held)
    return np.array(filtered, dtype=np.float64), direction


def _count(
    ledger: Ledger,
    battery: Battery,
    times: Sequence[datetime],
    hours: Floats,
    socs: Sequence[float],
    temperatures_c: Sequence[float],
) -> Ledger:
    soc, direction = _filter(ledger, socs, battery.soc_deadband)
    change = soc[1:] - soc[:-1]
    in_gap = hours > GAP_HOURS
    # Across a gap only the net change of SoC is known, and not for how many hours the battery worked.
    path = SocPath(soc, hours, (change != 0) & ~in_gap)
    memory = Memory(ledger.open_cycles, ledger.run_travel, ledger.run_stress)
    life, memory = resume_history(battery, path, memory if ledger.model == battery.wear.model else Memory())
    observed = _DAY_HOURS / np.maximum(hours, _DAY_HOURS)
    new_gaps = [Gap(start=times[i], end=times[i + 1]) for i in np.flatnonzero(in_gap)[-_GAPS_KEPT:]]
    return ledger.model_copy(
        update={
            "model": battery.wear.model,
            "at": times[-1],
            "soc": float(soc[-1]),
            "direction": direction,
            "open_cycles": memory.open_cycles,
            "run_travel": memory.run_travel,
            "run_stress": memory.run_stress,
            "life": ledger.life + float(life.sum()),
            "priced_life": ledger.priced_life + float(life @ [temperature_factor(c) for c in temperatures_c]),
            "soc_travelled": ledger.soc_travelled + float(np.abs(change).sum()),
            "observed_life": ledger.observed_life + float(life @ observed),
            "observed_hours": ledger.observed_hours + float(hours @ observed),
            "gap_count": ledger.gap_count + int(in_gap.sum()),
            "gap_hours": ledger.gap_hours + float(hours[in_gap].sum()),
            "gaps": (*ledger.gaps, *new_gaps)[-_GAPS_KEPT:],
        }
    )
