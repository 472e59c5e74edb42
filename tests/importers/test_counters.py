from itertools import accumulate

import pytest

from tests.importers.reading import check, lines, read, refusal, timed

START = "2024-01-15"
DAY_KWH = [0.3, 0.2, 0.25, 0.2, 0.4, 0.6, 1.1, 0.9, 0.5, 0.45, 0.7, 1.3] * 2


@pytest.mark.parametrize(
    ("header", "first"),
    [
        ("Zählerstand (kWh)", 0),
        ("Index (kWh)", 5),
        ("Energy (kWh)", 18_250),
        ("Energy (kWh)", 0),
        ("Lectura kWh", 3),
    ],
)
def test_a_counter_gives_its_differences(header, first):
    readings = [round(r, 3) for r in accumulate(DAY_KWH, initial=first)]
    check(read(timed(header, readings)), START, 60, DAY_KWH)


def test_a_counter_read_at_the_end_of_each_interval_is_not_shifted():
    text = timed("Meter reading (kWh)", [1000, 1001, 1003], 15).replace("time", "end")
    check(read(text), START, 15, [4, 8])


def test_a_counter_on_rows_that_are_intervals_needs_its_side():
    rows = [f"2024-01-15T0{h}:00Z,2024-01-15T0{h + 1}:00Z,{kwh}" for h, kwh in enumerate([100, 101, 103])]
    text = lines("from,to,Counter (kWh)", *rows)
    assert "--labels" in refusal(text)
    check(read(text, labels="end"), "2024-01-15 01:00", 60, [1, 2])
    check(read(text, labels="start"), START, 60, [1, 2])


@pytest.mark.parametrize("header", ["Yield today (kWh)", "kWh"])
def test_a_counter_that_starts_again_each_day(header):
    day = [round(r, 3) for r in accumulate(DAY_KWH)]
    check(read(timed(header, [0, *day, *day])), START, 60, DAY_KWH * 2)


@pytest.mark.parametrize(
    ("readings", "values"),
    [
        ([99_997, 99_999, 2, 3], [2, 3, 1]),
        ([500, 502, 503, 1, 4], [2, 1, 1, 3]),
        ([500, 502, 0, 506, 507], [2, 2, 2, 1]),
        ([500, 502, "", 506, 507], [2, 2, 2, 1]),
    ],
)
def test_a_counter_that_rolls_over_resets_or_drops_out(readings, values):
    check(read(timed("Counter (kWh)", readings)), START, 60, values)


@pytest.mark.parametrize(
    "readings", [[500, 502, 503, 90, 92], [500, 502, 503, 502.5, 504], [500, 502, 503, 0, 2]]
)
def test_a_fall_whose_energy_is_unknown_is_a_hole(readings):
    assert "from 2024-01-15 02:00+00:00 to 2024-01-15 03:00" in refusal(timed("Counter (kWh)", readings))


def test_energy_that_only_rises_for_a_few_hours_is_asked_about():
    text = timed("Energy (kWh)", [0, 1, 3, 6, 10, 15, 21, 28])
    assert "--values counter or interval" in refusal(text)
    check(read(text, values="counter"), START, 60, [1, 2, 3, 4, 5, 6, 7])
    check(read(text, values="interval"), START, 60, [0, 1, 3, 6, 10, 15, 21, 28])


def test_a_counter_beside_the_energy_shows_that_times_are_ends():
    rows = [f"{kwh},{total:.2f}" for kwh, total in zip(DAY_KWH, accumulate(DAY_KWH), strict=True)]
    check(
        read(timed("Verbrauch (kWh),Zählerstand (kWh)", rows), column="verbrauch"),
        "2024-01-14 23:00",
        60,
        DAY_KWH,
    )


def test_odd_counters():
    check(read(timed("Counter (kWh)", [500, 501, 502, 9999, 504, 505, 506])), START, 60, [1] * 6)
    check(read(timed("Export (kWh)", [-1000, -1001, -1003, -1004])), START, 60, [-1, -2, -1])
    assert "--values" in refusal(timed("Energy (kWh)", [12, 12, 13, 13, 13, 14, 14, 15, 15, 16]))
