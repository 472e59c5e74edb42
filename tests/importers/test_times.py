from datetime import datetime, timedelta

import pytest

from tests.importers.reading import check, lines, read, refusal


def table(header, times, unit="kW"):
    return lines(f"{header};Load ({unit})", *(f"{time};{i + 1}" for i, time in enumerate(times)))


# Each is 13:00 and 13:30 on 15 January 2024 in Berlin.
@pytest.mark.parametrize(
    "spelling",
    [
        "2024-01-15T13:{m}:00",
        "2024-01-15 13:{m}:00.000",
        "2024-01-15T12:{m}:00.0000000Z",
        "2024-01-15t12:{m}z",
        "2024-01-15T07:{m}-05:00",
        "2024-01-15 07:{m}:00 -0500",
        "2024-01-15 13:{m}:00+01",
        "2024-01-15 13:{m} CET",
        "2024-01-15 12:{m} UTC",
        "2024-01-15 14:{m} GMT+2",
        "2024-01-15 13:{m} (UTC+01:00)",
        "2024-01-15T13:{m}+01:00[Europe/Paris]",
        "2024-01-15 12:{m} Europe/London",
        "2024/01/15 13:{m}",
        "2024.01.15 13:{m}",
        "2024-01-15_13-{m}-00",
        "20240115T13{m}00",
        "20240115T12{m}00Z",
        "20240115 13{m}",
        "20240115:13{m}",
        "2024011513{m}",
        "2024011513{m}00",
        "15.01.2024 13:{m}",
        "15.1.24 13:{m}",
        "15.01.2024, 13:{m} Uhr",
        "15.01.2024 13.{m}",
        "15.01.2024 - 13:{m}",
        "Mo, 15.01.2024 13:{m}",
        "15/01/2024 13h{m}",
        "15-01-2024 13:{m}",
        "1/15/2024 1:{m} PM",
        "01/15/24 01:{m}:00 p.m.",
        "15-Jan-2024 13:{m}",
        "15-JAN-24 13:{m}",
        "15JAN2024 13:{m}",
        "Jan 15, 2024 1:{m}pm",
        "Monday, January 15th, 2024 at 1:{m} PM",
        "Mon, 15 Jan 2024 12:{m}:00 GMT",
        "Mon Jan 15 13:{m}:00 CET 2024",
        "Mon Jan 15 2024 13:{m}:00 GMT+0100 (Central European Standard Time)",
        "15. Januar 2024 13:{m}",
        "lundi 15 janv. 2024 à 13:{m}",
        "15 januari 2024 13:{m}",
        "15 de enero de 2024 13:{m}",
        "15 de janeiro de 2024 13:{m}",
        "13:{m} 15/01/2024",
        "'2024-01-15 13:{m}",
    ],
)
def test_spellings_of_a_time(spelling):
    text = table("Time", [spelling.format(m=minute) for minute in ("00", "30")])
    check(read(text, timezone="Europe/Berlin"), "2024-01-15 12:00", 30, [1, 2])


@pytest.mark.parametrize(
    "times",
    [
        ("1705320000", "1705321800"),
        ("1705320000000", "1705321800000"),
        ("1705320000000000000", "1705321800000000000"),
        ("1705320000.0", "1705321800.0"),
        ("45306.5416666667", "45306.5625"),
        ("45306,5416666667", "45306,5625"),
        ("15.01.2024 13:00 - 15.01.2024 13:30", "15.01.2024 13:30 - 15.01.2024 14:00"),
        ("15.01.2024 13:00 - 13:30", "15.01.2024 13:30 - 14:00"),
        ("2024-01-15 13:00-13:30", "2024-01-15 13:30-14:00"),
        ("2024-01-15 13:00–13:29", "2024-01-15 13:30–13:59"),
        ("2024-01-15T12:00Z/2024-01-15T12:30Z", "2024-01-15T12:30Z/2024-01-15T13:00Z"),
        ("15/01/2024 12:00 - 15/01/2024 12:30 (UTC)", "15/01/2024 12:30 - 15/01/2024 13:00 (UTC)"),
        ("15.01.2024 13:00 bis 13:30", "15.01.2024 13:30 bis 14:00"),
        ("15.01.2024 13:00", "13:30"),
        ("2024-01-15 13:00:02", "2024-01-15 13:29:58"),
    ],
)
def test_counts_ranges_and_loose_times(times):
    check(read(table("Time", times), timezone="Europe/Berlin"), "2024-01-15 12:00", 30, [1, 2])


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Date;Time", "15/01/2024;13:00", "15/01/2024;13:30"),
        ("Uhrzeit;Datum", "13:00;15.01.2024", "13:30;15.01.2024"),
        ("Datum;Uhrzeit", "15.01.2024;13:00", ";13:30"),
        ("Datum;Uhrzeit", "15.01.2024 00:00:00;13:00", "15.01.2024 00:00:00;13:30"),
        ("Datum;Von;Bis", "15.01.2024;13:00;13:30", "15.01.2024;13:30;14:00"),
        ("Fecha;Hora", "15/01/2024;13:00-13:30", "15/01/2024;13:30-14:00"),
        ("DATE;TIME", "20240115;1300", "20240115;1330"),
        (
            "Van datum;Van tijd;Tot datum;Tot tijd",
            "15-01-2024;13:00;15-01-2024;13:30",
            "15-01-2024;13:30;15-01-2024;14:00",
        ),
        ("Fin;Début", "2024-01-15 13:30;2024-01-15 13:00", "2024-01-15 14:00;2024-01-15 13:30"),
        ("Year;Month;Day;Hour;Minute", "2024;1;15;13;0", "2024;1;15;13;30"),
        ("Ano;Mês;Dia;Hora", "2024;Jan;15;13:00", "2024;Jan;15;13:30"),
        ("Local;Time (UTC)", "2024-01-15 07:00;2024-01-15 12:00", "2024-01-15 07:30;2024-01-15 12:30"),
        ("Issued;Valid", "2024-01-14 06:00;2024-01-15 13:00", "2024-01-14 06:00;2024-01-15 13:30"),
        ("Time;Offset", "2024-01-15 07:00;-05:00", "2024-01-15 07:30;-05:00"),
        ("Time;UTC offset", "2024-01-15 14:00;2", "2024-01-15 14:30;2"),
        ("Time;Zone", "2024-01-15 07:00;EST", "2024-01-15 07:30;EST"),
        ("Time;Zone", "2024-01-15 12:00;Europe/London", "2024-01-15 12:30;Europe/London"),
        ("Time [UTC+2]", "2024-01-15 14:00", "2024-01-15 14:30"),
        ("time_utc", "2024-01-15 12:00", "2024-01-15 12:30"),
        ("Time (America/New_York)", "2024-01-15 07:00", "2024-01-15 07:30"),
        ("Time zone: UTC\nTime", "2024-01-15 12:00", "2024-01-15 12:30"),
        ("All times in GMT\nTime", "2024-01-15 12:00", "2024-01-15 12:30"),
        ("Export time: 2024-02-01 10:00 UTC\nTime", "2024-01-15 13:00", "2024-01-15 13:30"),
        ("Period end;2024-02-01\nTime", "2024-01-15 13:00", "2024-01-15 13:30"),
        ("Timestamps mark the end of each interval\nTime", "2024-01-15 13:30", "2024-01-15 14:00"),
        ("Time", "2024-01-15 13:29:59", "2024-01-15 13:59:59"),
        *(
            (header, "2024-01-15 13:30", "2024-01-15 14:00")
            for header in (
                "Interval Ending",
                "periodEnd",
                "PERIODEND",
                "Intervallende",
                "BIS",
                "Date de fin",
                "Eindtijd",
                "Hasta",
                "Fim",
            )
        ),
    ],
)
def test_time_columns_and_what_their_headers_say(header, first, second):
    check(read(table(header, [first, second]), timezone="Europe/Berlin"), "2024-01-15 12:00", 30, [1, 2])


def test_times_without_a_zone_need_one():
    assert "--timezone" in refusal(table("Time", ["2024-01-15 13:00", "2024-01-15 14:00"]))
    assert "not a time zone" in refusal(
        table("Time", ["2024-01-15 13:00", "2024-01-15 14:00"]), timezone="../x"
    )


def test_cet_in_summer_may_or_may_not_mean_summer_time():
    text = table("Time (CET)", ["2024-07-15 13:00", "2024-07-15 14:00"])
    assert "--timezone" in refusal(text)
    check(read(text, timezone="Europe/Paris"), "2024-07-15 11:00", 60, [1, 2])
    check(read(text, timezone="UTC+1"), "2024-07-15 12:00", 60, [1, 2])
    check(read(text.replace("-07-", "-01-")), "2024-01-15 12:00", 60, [1, 2])


def test_day_and_month_are_told_apart_or_asked_for():
    one_day = table("Time", ["01/02/2024 22:00", "01/02/2024 23:00"])
    assert "--date-order dmy or mdy" in refusal(one_day, timezone="UTC")
    check(read(one_day, timezone="UTC", date_order="mdy"), "2024-01-02 22:00", 60, [1, 2])
    check(read(one_day.replace("Time", "Fecha"), timezone="UTC"), "2024-02-01 22:00", 60, [1, 2])
    check(read(one_day.replace("Time", "MM/DD/YYYY"), timezone="UTC"), "2024-01-02 22:00", 60, [1, 2])
    for next_day, start in (("02/02", "2024-02-01 22:00"), ("01/03", "2024-01-02 22:00")):
        check(read(f"{one_day}{next_day}/2024 00:00;3", timezone="UTC"), start, 60, [1, 2, 3])


@pytest.mark.parametrize(
    ("header", "day", "clocks", "start"),
    [
        ("Time", "2024-10-27", "01:30 02:00 02:30 02:00 02:30 03:00", "2024-10-26 23:30"),
        ("Time", "2024-10-27", "01:30 2A:00 2A:30 2B:00 2B:30 03:00", "2024-10-26 23:30"),
        ("Time", "2024-10-27", "02:00 02:30 03:00 03:30 04:00 04:30", "2024-10-27 01:00"),
        ("End", "2024-10-27", "02:00 02:30 02:00 02:30 03:00 03:30", "2024-10-26 23:30"),
        ("End", "2024-10-27", "02:00 02:30 03:00 02:30 03:00 03:30", "2024-10-26 23:30"),
        ("Time", "2024-03-31", "01:00 01:30 03:00 03:30 04:00 04:30", "2024-03-31 00:00"),
        ("End", "2024-03-31", "01:30 03:00 03:30 04:00 04:30 05:00", "2024-03-31 00:00"),
        ("End", "2024-03-31", "01:30 02:00 03:30 04:00 04:30 05:00", "2024-03-31 00:00"),
    ],
)
@pytest.mark.parametrize("newest_first", [False, True])
def test_clock_changes(header, day, clocks, start, newest_first):
    head, *rows = table(header, [f"{day} {clock}" for clock in clocks.split()]).splitlines()
    text = lines(head, *(rows[::-1] if newest_first else rows))
    check(read(text, timezone="Europe/Berlin"), start, 30, [1, 2, 3, 4, 5, 6])


def test_a_repeated_hour_sorted_by_its_wall_time():
    text = table("Time", [f"2024-10-27 {c}" for c in ("01:30", "02:00", "02:00", "02:30", "02:30", "03:00")])
    check(read(text, timezone="Europe/Berlin"), "2024-10-26 23:30", 30, [1, 2, 4, 3, 5, 6])


def test_a_clock_that_disagrees_with_the_zone_is_refused():
    spring = table("Time", [f"2024-03-31 0{hour}:00" for hour in range(5)])
    assert "line 4" in refusal(spring, timezone="Europe/Berlin")
    assert "--timezone UTC+01:00" in refusal(spring, timezone="Europe/Berlin")
    autumn = spring.replace("03-31", "10-27")
    assert "2024-10-27 02:00+01:00 to 2024-10-27 03:00+01:00 (the clocks" in refusal(
        autumn, timezone="Europe/Berlin"
    )
    assert "line 4 and line 5" in refusal(autumn.replace("03:00", "02:00"), timezone="UTC")


@pytest.mark.parametrize(
    ("header", "day", "numbers", "start"),
    [
        ("Hora", "15/01/2024", range(1, 25), "2024-01-14 23:00"),
        ("Hour", "15/01/2024", range(24), "2024-01-14 23:00"),
        ("Hora", "27/10/2024", range(1, 26), "2024-10-26 22:00"),
        ("Hora", "31/03/2024", range(1, 24), "2024-03-30 23:00"),
        ("Hour Ending", "31/03/2024", [1, 2, *range(4, 25)], "2024-03-30 23:00"),
        ("Hour Ending", "27/10/2024", [1, 2, 3, *range(3, 25)], "2024-10-26 22:00"),
        ("Hours", "15/01/2024", [f"{h:02} - {(h + 1) % 24:02}" for h in range(24)], "2024-01-14 23:00"),
        ("Time", "15/01/2024", [f"{h:02}:00" for h in range(1, 25)], "2024-01-14 23:00"),
        ("Time", "15/01/2024", [f"{h % 24:02}:00" for h in range(1, 25)], "2024-01-14 23:00"),
    ],
)
def test_hours_of_a_day(header, day, numbers, start):
    text = table(f"Date;{header}", [f"{day};{number}" for number in numbers])
    check(read(text, timezone="Europe/Madrid"), start, 60, list(range(1, len(numbers) + 1)))


def test_settlement_periods_count_from_midnight_on_a_long_day():
    text = table("Settlement Date;Settlement Period", [f"27/10/2024;{n}" for n in range(1, 51)])
    check(read(text, timezone="Europe/London"), "2024-10-26 23:00", 30, list(range(1, 51)))


def test_whole_days_that_end_on_midnight_are_labelled_at_the_end():
    times = [datetime.fromisoformat("2024-01-15 00:15") + timedelta(minutes=15 * i) for i in range(96)]
    check(read(table("Time", times), timezone="UTC"), "2024-01-15 00:00", 15, list(range(1, 97)))
    check(
        read(table("Time", times), timezone="UTC", labels="start"), "2024-01-15 00:15", 15, list(range(1, 97))
    )
    assert "--labels" in refusal(table("Time", [f"{time}+01:00" for time in times[3::4]]))


def test_a_typical_year_takes_its_months_from_different_years():
    text = table("Date (MM/DD/YYYY);Time", ["01/31/1988;23:00", "01/31/1988;24:00", "02/01/1995;01:00"])
    check(read(text, timezone="America/Denver", year=2027), "2027-02-01 05:00", 60, [1, 2, 3])


def test_a_typical_year_keeps_standard_time_and_gains_a_leap_day():
    hours = [datetime.fromisoformat("2023-01-01") + timedelta(hours=i) for i in range(8760)]
    text = table("Month;Day;Hour", [f"{t.month};{t.day};{t.hour}" for t in hours])
    check(read(text, timezone="Europe/Berlin", year=2027), "2026-12-31 23:00", 60, list(range(1, 8761)))
    until_march = 59 * 24
    leap = [*range(1, until_march + 1), *range(until_march - 23, 8761)]
    check(read(text, timezone="UTC", year=2028), "2028-01-01", 60, leap)


def test_a_building_simulation_has_no_year_and_ends_at_24():
    text = table("Date/Time", [" 01/01  23:00:00", " 01/01  24:00:00", " 01/02  01:00:00"])
    check(read(text, timezone="UTC", year=2027), "2027-01-01 22:00", 60, [1, 2, 3])


def test_days_of_unequal_length_keep_their_energy():
    text = lines("Date,Energy (kWh)", "2024-03-30,48", "2024-03-31,23", "2024-04-01,72")
    check(read(text, timezone="Europe/Berlin"), "2024-03-29 23:00", 60, [2] * 24 + [1] * 23 + [3] * 24)


@pytest.mark.parametrize("row", [0, 1, 3])
@pytest.mark.parametrize(
    "bad", ["2024-01-32 00:00", "2024-01-15 25:00", "2024-0l-15 01:00", "9999-01-15 01:00"]
)
def test_a_damaged_time_is_named_wherever_it_is(row, bad):
    times = [f"2024-01-15 0{hour}:00" for hour in range(4)]
    times[row] = bad
    assert f"line {row + 2}: '{bad}'" in refusal(table("Time", times), timezone="UTC")


@pytest.mark.parametrize("header", ["Periodo", "Min"])
def test_a_number_beside_the_hour_is_not_always_part_of_the_time(header):
    text = table(f"Fecha;Hora;{header}", [f"15/01/2024;{hour + 1};{hour // 8 + 1}" for hour in range(24)])
    check(read(text, timezone="UTC"), "2024-01-15", 60, list(range(1, 25)))
