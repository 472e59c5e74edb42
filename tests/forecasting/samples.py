"""Made-up histories whose right forecast is known."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from cyclewise.forecasting import History, Learner, Quarters

HOUR, DAY = 3600, 86_400
MONDAY = datetime(2027, 5, 3, tzinfo=UTC).timestamp()


def hours_of(days):
    """The hour of the day at the start of each quarter hour."""
    return np.arange(round(days * 96)) % 96 / 4


def office_kw(days, weekend=(5, 6), closed=()):
    """From a Monday: 50 kW from 08:00 to 18:00 on working days, and 10 kW otherwise."""
    day, hour = np.arange(days * 96) // 96, hours_of(days)
    working = ~np.isin(day % 7, weekend) & ~np.isin(day, closed)
    return np.where(working & (hour >= 8) & (hour < 18), 50.0, 10.0)


def clear_sky(days):
    """1 at noon, and 0 from 18:00 to 06:00."""
    return np.sin((hours_of(days) - 6) / 12 * np.pi).clip(0).round(12)


def daily(values):
    return np.repeat(values, 96)


def noise(days, seed=0):
    return np.random.default_rng(seed).standard_normal(days * 96)


def history(start=MONDAY, zone="UTC", **series):
    first = round(start / 900)
    return History(
        ZoneInfo(zone), {name: Quarters(first, np.array(one, float)) for name, one in series.items()}
    )


def outlook(day, hour=0, hours=24, start=MONDAY, **series):
    at = start + day * DAY + hour * HOUR
    return Learner(history(start, **series)).outlook(at, at + hours * HOUR)


def stretch(values, day, hour=0, hours=24):
    return values[round(day * 96 + hour * 4) :][: round(hours * 4)]
