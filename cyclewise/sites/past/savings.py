"""A site's cost and saving by day: worked out when readings come, and kept in a table for each month."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta

import numpy as np

from cyclewise.forecasting.history import QUARTER_SECONDS
from cyclewise.schemas.plan import COST_ITEMS, Cost
from cyclewise.schemas.savings import Savings, SavingsDay, SavingsFigures
from cyclewise.schemas.site import Site
from cyclewise.sites.fetched import Fetched
from cyclewise.sites.past.archive import KEPT_DAYS, KEPT_SECONDS, Archive, Ring
from cyclewise.sites.past.billing import bill_by_day, billed_series
from cyclewise.sites.past.packing import as_given
from cyclewise.sites.past.readings import span_of
from cyclewise.sites.runs import Run
from cyclewise.timeseries.arrays import Floats

_MONTHS = Ring("savings", 10 * 12 + 1)
# The rows of a month's table, whose columns are days. A new one goes at the end.
_ROWS = (
    *("hours", "spared", "spared_demand", "demand_charge"),
    *("energy", "excess", "generator", "wear", "unserved", "curtailment"),
)
_HOURS, _WEAR = _ROWS.index("hours"), _ROWS.index("wear")
_DEMAND = slice(_ROWS.index("spared_demand"), _ROWS.index("demand_charge") + 1)


def day_of(site: Site, instant: float) -> date:
    return datetime.fromtimestamp(instant, site.zone).date()


def midnight_of(site: Site, day: date) -> float:
    return datetime.combine(day, time(), site.zone).timestamp()


def savings_fields(first: date, last: date) -> list[str]:
    """What to load for these days, both included."""
    return _MONTHS.fields(_month_number(first), _month_number(last))


def count_wear(archive: Archive, site: Site, cost: float, since: float, until: float) -> None:
    """Spread what a ledger has counted between two reports over the days between them."""
    if not cost or until <= since:
        return
    since, wear = max(since, until - KEPT_SECONDS), archive.contents.wear
    for ordinal in range(day_of(site, since).toordinal(), day_of(site, until).toordinal() + 1):
        opens, closes = (midnight_of(site, date.fromordinal(ordinal + more)) for more in (0, 1))
        if (seconds := min(closes, until) - max(opens, since)) > 0:
            wear[ordinal] = wear.get(ordinal, 0.0) + cost * seconds / (until - since)
    for ordinal in sorted(wear)[: -KEPT_DAYS - 1]:
        del wear[ordinal]


def settle(
    archive: Archive,
    tariffs: Sequence[tuple[Site, float, float]],
    posted: Mapping[str, Sequence[Run]],
    fetched: Fetched,
    since: float,
    now: float,
) -> None:
    """Price the days from that of `since` again. The last of `tariffs` is the site as it stands."""
    site = tariffs[-1][0]
    spans = [span for one, *_ in tariffs for name in billed_series(one) if (span := span_of(archive, name))]
    if not spans:
        return
    first = day_of(site, max(since, min(span[0] for span in spans) * QUARTER_SECONDS))
    last = day_of(site, min(max(span[1] for span in spans) * QUARTER_SECONDS - 1, now))
    for days in _by_month(first, last, day_of(site, now)):
        midnights = np.array([midnight_of(site, day) for day in (*days, days[-1] + timedelta(days=1))])
        priced = np.zeros((len(_ROWS), len(days)))
        for tariff in tariffs:
            if tariff[1] < midnights[-1] and tariff[2] > midnights[0]:
                items = bill_by_day(archive, tariff, posted, fetched, midnights)
                priced += [items[name] for name in _ROWS]
        _write_days(archive, site, days, priced, now)


def _write_days(archive: Archive, site: Site, days: list[date], priced: Floats, now: float) -> None:
    table, places = _table(archive, days[0]), slice(days[0].day - 1, days[-1].day)
    held, oldest = table[:, places], day_of(site, now - KEPT_SECONDS)
    # The readings of these days are gone, or some of them. So their figures stand.
    closed = np.array([day <= oldest for day in days]) & (priced[_HOURS] < held[_HOURS] - 1e-4)
    is_gone = [days[0].replace(day=number) <= oldest for number in range(1, days[0].day)]
    if closed.any() or table[_HOURS, : days[0].day - 1][is_gone].any():
        priced[_DEMAND] = held[_DEMAND]
    priced[_WEAR] = held[_WEAR]
    table[:, places] = np.where(closed, held, priced)
    if table[_HOURS].any():
        archive.put_table(_MONTHS, _month_number(days[0]), table * (table[_HOURS] > 0))


def savings(archive: Archive, site: Site, first: date, end: date, now: float) -> Savings:
    """The days from `first` up to `end`, as far as they have begun."""
    days, today = [], day_of(site, now)
    for month in _by_month(first, min(end - timedelta(days=1), today), today):
        table = _shown(archive, site, month[0])
        days += [(day, table[:, day.day - 1], _hours_in(site, day)) for day in month]
    total = np.sum([np.zeros(len(_ROWS)), *(np.nan_to_num(column) for _, column, _ in days)], axis=0)
    if site.grid is None and all(np.isnan(column).any() for _, column, _ in days):
        total[_ROWS.index("spared")] = np.nan
    return Savings(
        currency=site.currency,
        days=[SavingsDay(date=day, **dict(_figures(column, hours))) for day, column, hours in days],
        total=_figures(total, sum(hours for *_, hours in days)),
        notes=[
            f"{name} has no readings, so "
            + ("nothing is priced." if name == "grid_kw" else "it counts as 0.")
            for name in billed_series(site)
            if span_of(archive, name) is None
        ],
    )


def this_month(archive: Archive, site: Site, now: float) -> tuple[SavingsFigures, float]:
    """The month's total, and the hours of it that were measured."""
    table = _shown(archive, site, day_of(site, now))
    total = np.nansum(table, axis=1) if site.grid else table.sum(axis=1)
    return _figures(total, 0.0), float(total[_HOURS])


def _shown(archive: Archive, site: Site, day: date) -> Floats:
    """That month's table. A day with no readings has no figures: its wear alone would read as a loss."""
    table = _table(archive, day)
    unmeasured = table[_HOURS] == 0
    table[:, unmeasured] = 0.0
    table[_ROWS.index("spared"), unmeasured] = 0.0 if site.grid else np.nan
    return table


def _table(archive: Archive, day: date) -> Floats:
    """The table of that day's month, with the wear that has been counted since it was written."""
    held = archive.table(_MONTHS, _month_number(day))
    table = np.zeros((len(_ROWS), 31)) if held is None else as_given(held).reshape(-1, 31)
    opening = day.replace(day=1)
    for place in range((next_month(opening) - opening).days):
        table[_WEAR, place] = archive.contents.wear.get(opening.toordinal() + place, table[_WEAR, place])
    return table


def _figures(column: Floats, hours: float) -> SavingsFigures:
    row = dict(zip(_ROWS, column.tolist(), strict=True))
    items = {name: row.get(name, 0.0) for name in COST_ITEMS}
    cost = Cost(**items, total=sum(items.values()))
    saving = row["spared"] + row["spared_demand"] - cost.wear
    return SavingsFigures(
        cost=cost,
        without_batteries=None if math.isnan(saving) else cost.total + saving,
        saving=None if math.isnan(saving) else saving,
        coverage=min(row["hours"] / hours, 1.0) if hours else 0.0,
    )


def _hours_in(site: Site, day: date) -> float:
    return (midnight_of(site, day + timedelta(days=1)) - midnight_of(site, day)) / 3600


def _month_number(day: date) -> int:
    return day.year * 12 + day.month - 1


def next_month(day: date) -> date:
    """The first day of the month after that day's."""
    return (day.replace(day=1) + timedelta(days=31)).replace(day=1)


def _by_month(first: date, last: date, today: date) -> Iterator[list[date]]:
    """The days from `first` to `last` that are kept, a month at a time."""
    years, month = divmod(_month_number(today) - _MONTHS.size + 1, 12)
    first = max(first, date(years, month + 1, 1))
    while first <= last:
        count = (min(next_month(first), last + timedelta(days=1)) - first).days
        yield [first + timedelta(days=more) for more in range(count)]
        first = next_month(first)
