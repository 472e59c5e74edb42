"""Series and schedules as functions of time."""

from datetime import UTC, datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
from pytest import approx

from cyclewise.schemas.forecast import Series
from cyclewise.schemas.schedule import PriceTimetable
from cyclewise.timeseries.clock import WallClock
from cyclewise.timeseries.schedules import unroll
from cyclewise.timeseries.series import StepFunction, pieced_together

START = datetime(2026, 3, 2, tzinfo=UTC)


def test_means_agree_with_counting_second_by_second():
    rng = np.random.default_rng(1)
    for _ in range(50):
        seconds, values = int(rng.integers(1, 40)), rng.normal(size=30)
        edges = np.sort(rng.choice(30 * seconds + 1, size=6, replace=False))
        means = StepFunction(np.arange(31.0) * seconds, values).means(edges.astype(float))
        by_second = np.repeat(values, seconds)
        assert means == approx([by_second[a:b].mean() for a, b in pairwise(edges)])


def test_a_step_that_is_partly_unknown_has_no_mean():
    means = StepFunction(np.array([0.0, 10]), np.array([3.0])).means(np.array([0.0, 5, 11]))
    assert means[0] == 3
    assert np.isnan(means[1])


def test_later_pieces_win_and_holes_stay_holes():
    pieces = [
        Series(start=START.replace(hour=hour), step_minutes=minutes, values=values)
        for hour, minutes, values in ((0, 60, [1, 1]), (1, 30, [2]), (3, 60, [4]))
    ]
    joined = pieced_together(pieces)
    hours = np.array([0.5, 1.2, 1.7, 2.5, 3.5])
    assert joined.at(START.timestamp() + 3600 * hours) == approx([1, 2, 1, np.nan, 4], nan_ok=True)
    assert joined.known_until(START.timestamp()) == START.timestamp() + 2 * 3600


def test_a_schedule_agrees_with_the_standard_librarys_clock_through_both_changes():
    periods = [
        {"from": "02:15", "to": "02:45", "value": 3},
        {"from": "01:00", "to": "06:00", "value": 2, "days": ["sun"]},
    ]
    timetable = PriceTimetable.model_validate({"default": 1, "periods": periods})
    for name in ("Europe/Berlin", "Australia/Lord_Howe", "America/St_Johns"):
        zone, start = ZoneInfo(name), START.timestamp()
        times = start + 60 + 900 * np.arange(96 * 260.0)
        clocks = [datetime.fromtimestamp(time, zone) for time in times]
        expected = [
            3 if c.hour == 2 and 15 <= c.minute < 45 else 2 if c.weekday() == 6 and 1 <= c.hour < 6 else 1
            for c in clocks
        ]
        assert unroll(timetable, WallClock(zone, start, times[-1] + 1)).at(times).tolist() == expected
