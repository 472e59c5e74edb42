from datetime import UTC, datetime

from cyclewise.importers import Reading
from cyclewise.importers.forecasts import forecast_of
from cyclewise.importers.readings import readings_of
from cyclewise.schemas.forecast import Series
from cyclewise.schemas.limits import MAX_SERIES_VALUES
from cyclewise.schemas.site import Site
from tests.harness import samples

SITE = Site.model_validate(samples.site(timezone="Europe/Berlin"))


def sent(start, step_minutes, count, now, repeat):
    series = Series(start=start, step_minutes=step_minutes, values=list(range(count)))
    at = datetime.fromisoformat(now).timestamp()
    return forecast_of({"load_kw": Reading(series, "")}, SITE, at, repeat=repeat)[0].load_kw


def test_a_repeated_week_keeps_weekday_and_wall_clock():
    # Two winter weeks from a Monday, used on a Wednesday in summer.
    load = sent("2024-01-01T00:00+01:00", 60, 14 * 24, "2027-07-07T09:20+02:00", True)
    assert load.start == datetime(2027, 7, 7, 7, tzinfo=UTC)
    assert load.values[:2] == [9 * 24 + 9, 9 * 24 + 10]
    assert sorted(load.values[:168]) == list(range(168, 336))


def test_a_file_that_covers_the_present_is_not_repeated():
    assert sent("2024-01-01T00:00Z", 60, 48, "2024-01-01T05:00Z", True).values == list(range(48))


def test_a_long_file_is_cut_around_the_present():
    load = sent("2024-01-01T00:00Z", 1, 200_000, "2024-02-01T00:00Z", False)
    assert load.start == datetime(2024, 1, 30, 23, 59, tzinfo=UTC)
    assert (load.values[0], len(load.values)) == (30 * 1440 - 1, MAX_SERIES_VALUES)


def test_long_readings_are_cut_into_posts_that_each_hold_all_series_for_their_time():
    start = datetime(2027, 1, 1, tzinfo=UTC)
    fine = Series(start=start, step_minutes=1, values=[float(n) for n in range(120_000)])
    coarse = Series(start=start, step_minutes=60, values=[1.0] * 2000)
    posts = readings_of({"load_kw": fine, "batteries.b": coarse})
    assert [value for post in posts for value in post.load_kw.values] == fine.values
    assert sum(len(post.batteries["b"].values) for post in posts) == 2000
    assert all(abs(post.load_kw.start - post.batteries["b"].start).total_seconds() < 3600 for post in posts)
