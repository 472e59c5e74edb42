"""What measured quarter hours cost, with the batteries and without, by the bill that prices plans."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cyclewise.assets import schedules_of
from cyclewise.assets.bill import cost_by_step
from cyclewise.assets.grid.demand import billed_peaks, demand_costs, has_demand_charge, meter_intervals
from cyclewise.assets.grid.meter import Meter
from cyclewise.assets.horizon import Horizon
from cyclewise.assets.operation import GRID, Operation, Track
from cyclewise.forecasting.days import day_start
from cyclewise.forecasting.history import QUARTER_SECONDS, quarter_edges, quarter_from, quarter_of
from cyclewise.schemas.forecast import PRICE_SERIES
from cyclewise.schemas.site import Generator, Site
from cyclewise.schemas.state import GeneratorState, State
from cyclewise.sites.fetched import Fetched
from cyclewise.sites.metering import month_start
from cyclewise.sites.past.archive import Archive, Measured, series_fields
from cyclewise.sites.past.packing import as_given
from cyclewise.sites.past.prices import prices_held
from cyclewise.sites.past.readings import asset_series, measured, span_of, stored_names
from cyclewise.sites.runs import Run
from cyclewise.timeseries.arrays import Flags, Floats
from cyclewise.timeseries.clock import DAY_SECONDS, WallClock
from cyclewise.timeseries.schedules import unroll
from cyclewise.timeseries.series import StepFunction

# Under this share of its rating, a generator's reading is its meter's noise.
_RUNNING_SHARE = 0.01


@dataclass(frozen=True, kw_only=True)
class _Metered(Horizon):
    """Steps within one month, of which only the measured time counts."""

    shares: Floats

    @property
    def hours(self) -> Floats:
        return np.diff(self.edges) / 3600 * self.shares


def lead_in(site: Site, start: float) -> float:
    """From when readings bear on the bill after `start`: by the month's peaks, or a running generator."""
    if has_demand_charge(site.grid):
        return month_start(site, start) - DAY_SECONDS * bool(site.generators)
    return start - DAY_SECONDS * bool(site.generators)


def billed_series(site: Site) -> list[str]:
    """The readings that a bill rests on. An island with no asset has only its load."""
    return ["grid_kw"] * bool(site.grid) + asset_series(site, ("batteries", "generators")) or ["load_kw"]


def peak_fields(archive: Archive, site: Site, now: float) -> list[str]:
    """What to load for `peaks_so_far`."""
    names = archive.contents.spans.keys() & stored_names(["grid_kw"])
    return series_fields(names, month_start(site, now), now) if has_demand_charge(site.grid) else []


def peaks_so_far(archive: Archive, site: Site, now: float) -> Meter:
    """Each demand charge's peak this month. With holes in the readings, the least that it can be."""
    if not has_demand_charge(site.grid) or span_of(archive, "grid_kw") is None:
        return Meter()
    # An hour more, so that the interval under way is whole.
    first, last = quarter_of(month_start(site, now)), quarter_from(now) + 4
    horizon, grid = _horizon(site, first, last), measured(archive, "grid_kw", first, last)
    assert horizon.intervals is not None
    peaks_kw = horizon.intervals.peaks_kw(_by_step(grid.means.clip(0) * grid.shares, horizon, first))
    found = {
        charge.id: float(as_given(peaks_kw[charge.covers].max(initial=0.0, keepdims=True))[0])
        for charge in horizon.demand_charges
    }
    return Meter(found.get(None, 0.0), {key: kw for key, kw in found.items() if key is not None and kw})


def bill_by_day(
    archive: Archive,
    tariff: tuple[Site, float, float],
    posted: Mapping[str, Sequence[Run]],
    fetched: Fetched,
    midnights: Floats,
) -> dict[str, Floats]:
    """For days of one month, in the span in which that description held: each item of the cost but wear.

    Beside them are the `hours` measured, and what the batteries `spared` in demand charges and in the rest.
    """
    site, since, until = tariff
    opens = month_start(site, midnights[0]) if has_demand_charge(site.grid) else midnights[0]
    first, last = quarter_of(opens), quarter_of(midnights[-1])
    horizon = _horizon(site, first, last, [since, until])
    starts = horizon.edges[:-1]
    readings = {name: measured(archive, name, first, last) for name in billed_series(site)}
    shares = _by_step(_measured_shares(archive, site, readings, first), horizon, first)
    horizon = replace(horizon, shares=shares)
    if site.grid:
        import_price, export_price = _prices(archive, site, posted, fetched, horizon)
        horizon = replace(horizon, import_price=import_price, export_price=export_price)

    def power_kw(name: str) -> Floats:
        held = readings.get(name) or measured(archive, name, first, last)
        return _by_step(held.means, horizon, first)

    tracks: dict[str, Track] = {}
    states = {}
    for generator in site.generators:
        was_on, on = _running(archive, generator, first, last)
        states[generator.id] = GeneratorState(on=was_on)
        tracks[generator.id] = {
            "power_kw": power_kw(f"generators.{generator.id}"),
            "on": _by_step(on, horizon, first) > 0,
        }
    state, losses = (
        State(generators=states),
        (power_kw("curtailed_kw").clip(0), power_kw("unserved_kw").clip(0)),
    )

    def costs(grid_kw: Floats) -> dict[str, Floats]:
        operation = Operation(tracks | {GRID: {"power_kw": grid_kw}}, *losses)
        items = cost_by_step(site, state, replace(horizon, demand_charges=()), operation)
        # A meter averages over its whole interval, measured or not.
        return items | {"demand_charge": demand_costs(horizon, grid_kw.clip(0) * shares)}

    items = costs(grid_kw := power_kw("grid_kw"))
    without = costs(grid_kw + sum(map(power_kw, asset_series(site, ["batteries"]))))
    spared = {name: without[name] - items[name] for name in items}
    items |= {"spared_demand": spared.pop("demand_charge"), "spared": np.sum(list(spared.values()), axis=0)}
    if site.grid is None:
        items["spared"] = np.full(len(starts), np.nan)
    counted = (starts >= max(since, midnights[0])) & (starts < until)
    days = np.searchsorted(midnights, starts[counted], side="right") - 1
    return {
        name: np.bincount(days, values[counted], len(midnights) - 1).astype(np.float64)
        for name, values in (items | {"hours": horizon.hours}).items()
    }


def prices_by_quarter(
    archive: Archive,
    tariffs: Sequence[tuple[Site, float, float]],
    posted: Mapping[str, Sequence[Run]],
    fetched: Fetched,
    first: int,
    last: int,
) -> dict[str, Floats]:
    """What these quarter hours are billed at, each by the description that held as it began."""
    edges, found = quarter_edges(first, last - first), np.full((len(PRICE_SERIES), last - first), np.nan)
    for site, since, until in tariffs:
        if site.grid and (held := (edges[:-1] >= since) & (edges[:-1] < until)).any():
            horizon = _horizon(site, first, last)
            for row, prices in zip(found, _prices(archive, site, posted, fetched, horizon), strict=True):
                row[held] = StepFunction(horizon.edges, prices).means(edges)[held]
    return {name: row for name, row in zip(PRICE_SERIES, found, strict=True) if not np.isnan(row).all()}


def _prices(
    archive: Archive, site: Site, posted: Mapping[str, Sequence[Run]], fetched: Fetched, horizon: Horizon
) -> list[Floats]:
    edges = horizon.edges
    fed = fetched.prices(site, edges[0], edges[-1])
    return [
        prices_held(archive, name, posted.get(name, ()), fed.get(name, ()), getattr(horizon, name), edges)
        for name in PRICE_SERIES
    ]


def _horizon(site: Site, first: int, last: int, marks: Sequence[float] = ()) -> _Metered:
    """Quarter hours, split at the marks and wherever a schedule changes."""
    quarters = quarter_edges(first, last - first)
    clock = WallClock(site.zone, quarters[0], quarters[-1])
    schedules = {key: unroll(one, clock) for key, one in schedules_of(site).items() if key[0] == GRID}
    cuts = np.concatenate([quarters, marks, *(one.edges for one in schedules.values())])
    edges = np.unique(cuts.clip(quarters[0], quarters[-1]))
    scheduled = {key: one.at((edges[:-1] + edges[1:]) / 2) for key, one in schedules.items()}
    zeros, month = np.zeros(len(edges) - 1), np.zeros(len(edges) - 1, dtype=np.intp)
    return _Metered(
        edges=edges,
        shares=zeros,
        load_kw=zeros,
        renewable_kw=zeros,
        import_price=scheduled.get((GRID, "import_price"), zeros),
        export_price=scheduled.get((GRID, "export_price"), zeros),
        scheduled=scheduled,
        grid_up=np.full(len(zeros), site.grid is not None),
        month=month,
        demand_charges=billed_peaks(site.grid, None, scheduled, month),
        intervals=meter_intervals(site.grid, clock, edges),
        is_history=True,
    )


def _by_step(by_quarter: Floats | Flags, horizon: Horizon, first: int) -> Floats:
    return by_quarter[(horizon.edges[:-1] // QUARTER_SECONDS).astype(np.intp) - first].astype(np.float64)


def _measured_shares(archive: Archive, site: Site, readings: Mapping[str, Measured], first: int) -> Floats:
    """The time in which all were measured. An asset counts as idle before the day of its first reading."""
    shares = np.max([one.shares for one in readings.values()], axis=0)
    for name, one in readings.items():
        if name == "grid_kw":
            shares = np.minimum(shares, one.shares)
        elif span := span_of(archive, name):
            since = max(quarter_of(day_start(site.zone, span[0] * QUARTER_SECONDS)) - first, 0)
            shares[since:] = np.minimum(shares, one.shares)[since:]
    return np.asarray(shares)


def _running(archive: Archive, generator: Generator, first: int, last: int) -> tuple[bool, Flags]:
    """Whether it ran before these quarter hours, and in each. A hole is no stop, and so causes no start."""
    day = DAY_SECONDS // QUARTER_SECONDS
    power = archive.series(f"generators.{generator.id}", first - day, last)
    latest = np.maximum.accumulate(np.arange(len(power.shares)) * (power.shares > 0))
    on = power.means[latest] > _RUNNING_SHARE * generator.max_kw
    return bool(on[day - 1]), on[day:]
