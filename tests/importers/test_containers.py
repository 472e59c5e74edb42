import json

import pytest

from cyclewise.importers import read_series
from cyclewise.schemas.errors import InputError
from tests.importers.reading import KW, PLAIN, TIMES, A, B, C, check, check_plain, lines, read, refusal, timed


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\n\n,\n"),
        PLAIN.replace("\n", ",\n"),
        PLAIN.replace(",", " , "),
        "sep=|\n" + PLAIN.replace(",", "|"),
        "# made by a logger, version 2\n# " + PLAIN,
        "Meter,12345\nFrom,2024-01-15 00:00,3\nPeak (kW),3\n" + PLAIN,
        "2024-02-01T10:00:00Z,77\n" + PLAIN,
        PLAIN + "Total,6.625\n\nValues are provisional; see page 2\n2024 Example Ltd\n",
        PLAIN + ",6.625\n",
        PLAIN.replace(B, f"Subtotal,1.5\ntime,load_kw\n{B}"),
        PLAIN.replace("load_kw", "load_kw\nTotal,6.625"),
        PLAIN.replace("load_kw", '"load\n(kW)"'),
        lines(*(f'"{line}"' for line in PLAIN.splitlines())),
        lines("note,time,load_kw", f'"two\nlines",{A},1.5', f'5" pipe,{B},2.125', f",{C},3"),
        lines("time,load_kw,note", f'{A},1.5,"open', f"{B},2.125,", f"{C},3,"),
        lines(",load_kw", f"{A},1.5", f"{B},2.125", f"{C},3"),
        lines(",time,load_kw", f"0,{A},1.5", f"1,{B},2.125", f"2,{C},3"),
        lines("load_kw,time", f"1.5,{A}", f"2.125,{B}", f"3,{C}"),
        lines("time,load_kw", f"{B},2.125", f"{C},3", f"{A},1.5"),
        lines("Time,Load,Grid", "UTC,kW,V", f"{A},1.5,230", f"{B},2.125,230", f"{C},3,231"),
        lines("| time | kW |", "|---|---|", f"| {A} | 1.5 |", f"| {B} | 2.125 |", f"| {C} | 3 |"),
        lines("time load_kw", f"{A} 1.5", f"{B} 2.125", f"{C} 3"),
        lines("date time load_kw", "2024-01-15 00:00 1.5", "2024-01-15 01:00 2.125", "2024-01-15 02:00 3"),
        lines("Zeit Leistung (kW)", "15.01.2024 00:00 1,5", "15.01.2024 01:00 2,125", "15.01.2024 02:00 3"),
        lines(
            "Site report, page 1",
            "",
            "Date        Time   Air temp (°C)   Total load (kW)",
            "----------  -----  -------------   ---------------",
            "15.01.2024  00:00            4,5               1,5",
            "15.01.2024  01:00                            2,125",
            "15.01.2024  02:00            3,5                 3",
            "Total                                        6,625",
        ),
    ],
)
def test_layouts_of_text(text):
    check_plain(text, timezone="UTC")


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"]
)
def test_encodings(encoding):
    check_plain(PLAIN.replace("load_kw", "Énergie (kWh)").encode(encoding))


def test_a_file_without_a_header():
    text = PLAIN.partition("\n")[2]
    assert "--unit" in refusal(text)
    check_plain(text, unit="kW")


def test_a_second_table_in_another_unit_is_refused():
    assert "line 5: starts a second table" in refusal(PLAIN + "time,load_w\n2024-01-15T03:00:00Z,4000\n")


def test_series_one_under_another():
    rows = [
        f"{at},{name},{kw}"
        for at, kws in ((A, (1.5, 0)), (B, (2.125, 7)), (C, (3, 8)))
        for name, kw in zip(("Bezug", "Einspeisung"), kws, strict=True)
    ]
    text = lines("time,Richtung,kW", *rows)
    assert "'Bezug/kW', 'Einspeisung/kW'" in refusal(text)
    check_plain(text, column="bezug")


@pytest.mark.parametrize(
    "labels",
    [
        [f"{h:02}:00" for h in range(24)],
        [f"{h % 24}:00" for h in range(1, 25)],
        [f"{h:02}:00-{h + 1:02}:00" for h in range(24)],
        [f"H{h}" for h in range(1, 25)],
        [str(h) for h in range(1, 25)],
    ],
)
def test_a_row_for_each_day(labels):
    kwh = [(7 * i) % 11 for i in range(48)]
    rows = [",".join(map(str, [f"2024-01-{15 + d}", *kwh[24 * d :][:24], 99])) for d in range(2)]
    check(
        read(lines("Unit: kWh", ",".join(["Date", *labels, "Total"]), *rows), timezone="UTC"),
        "2024-01-15",
        60,
        kwh,
    )


POINTS = [(A, 1.5), (B, 2.125), (C, 3)]


@pytest.mark.parametrize(
    "document",
    [
        [{"time": at, "load_kw": kw} for at, kw in POINTS],
        [{"time": at, "load_kw": str(kw).replace(".", ",")} for at, kw in POINTS],
        [{"at": at, "power": {"value": kw, "unit": "kW"}, "ok": True} for at, kw in POINTS],
        {"meta": {"unit": "W", "count": 3}, "data": [{"t": at, "v": kw * 1000} for at, kw in POINTS]},
        {"time": TIMES, "load_kw": KW},
        {
            "hourly_units": {"time": "iso8601", "p": "kW", "t": "°C"},
            "hourly": {"time": TIMES, "p": KW, "t": [1, 2, 3]},
        },
        {"load_kw": dict(POINTS)},
        {"load_kw": {"1705276800000": 1.5, "1705280400000": 2.125, "1705284000000": 3}},
        {"unit": "kW", **dict(POINTS)},
        {"unit": "kW", "values": [{at: kw} for at, kw in POINTS]},
        {at: {"load_kw": kw} for at, kw in POINTS},
        {"unit": "kW", "series": [[1705276800000 + 3600000 * i, kw] for i, kw in enumerate(KW)]},
        [["time", "kW"], *POINTS],
        {"columns": ["time", "kW"], "data": POINTS},
        {"columns": ["kW"], "index": TIMES, "data": [[kw] for kw in KW]},
        {"time": dict(enumerate(TIMES)), "kW": dict(enumerate(KW))},
        {"series": [{"name": "site", "unit": "kW", "data": POINTS}]},
        {"timestamps": TIMES, "series": [{"name": "site", "unit": "kW", "values": KW}]},
        {"today": [{"at": A, "kW": 1.5}, {"at": B, "kW": 2.125}], "tomorrow": [{"at": C, "kW": 3}]},
        {"load_kw": {"start": A, "step_minutes": 60, "values": KW}},
        {"start": A, "resolution": "PT1H", "unit": "kW", "values": KW},
        {"start": A, "step_minutes": 60, "values": KW},
    ],
)
def test_layouts_of_json(document):
    check_plain(json.dumps(document, indent=1))


def test_json_lines():
    check_plain(lines(*(json.dumps({"time": at, "kW": kw}) for at, kw in POINTS)))


def test_a_json_map_may_repeat_the_hour_of_a_clock_change():
    text = '{"2024-10-27 01:00": 1, "2024-10-27 02:00": 2, "2024-10-27 02:00": 3, "2024-10-27 03:00": 4}'
    check(read(text, timezone="Europe/Paris", unit="kW"), "2024-10-26 23:00", 60, [1, 2, 3, 4])


def test_parallel_arrays_of_unequal_length_are_refused():
    assert "differ in length" in refusal(json.dumps({"time": TIMES, "kW": KW[:2]}))


def test_column_and_options_follow_the_name(tmp_path):
    path = tmp_path / "12:00.csv"
    path.write_text(timed("a:b,c", ["1,2", "3,4"]))
    assert read_series(f"{path}:a:b:unit=W:scale=2").series.values == [0.002, 0.006]
    with pytest.raises(InputError, match="FILE:unit=kW"):
        read_series(f"{path}:c")
    with pytest.raises(InputError, match="option fill is 'up'"):
        read_series(f"{path}:c:fill=up")


@pytest.mark.parametrize(
    "text",
    [
        lines(
            "Date,Time,AM/PM,kW",
            "2024-01-15,12:00,AM,1.5",
            "2024-01-15,1:00,AM,2.125",
            "2024-01-15,2:00,AM,3",
        ),
        lines("Date,Time,kW", "45306,0,1.5", "45306,0.041666667,2.125", "45306,0.083333333,3"),
        lines("Data;Hora;kW", "15/01/2024;0h;1,5", "15/01/2024;1h;2,125", "15/01/2024;2h;3"),
        lines("Date: 15.01.2024", "Time;kW", "00:00;1,5", "01:00;2,125", "02:00;3"),
        lines(
            "Id;Début;Fin;Unité",
            "7;15/01/2024;16/01/2024;kW",
            PLAIN.replace(",", ";").replace("load_kw", "Valeur"),
        ),
        lines("Zeit;Wert (kW);Status", f"{A};1,5;W", f"{B};2,125;W", f"{C};3;W"),
        json.dumps([{"t": f"/Date({1705276800000 + 3600000 * i})/", "kW": kw} for i, kw in enumerate(KW)]),
    ],
)
def test_rarer_layouts(text):
    check_plain(text, timezone="UTC")


def test_a_remark_gives_each_time_column_its_own_zone():
    rows = ["2024-01-15 00:00,2024-01-15 01:00,1", "2024-01-15 01:00,2024-01-15 02:00,2"]
    text = lines(
        "# Units: local_time in Europe/Rome, time in UTC, electricity in kW",
        "time,local_time,electricity",
        *rows,
    )
    check(read(text), "2024-01-15", 60, [1, 2])


def test_a_zone_column_for_each_end_of_the_interval():
    rows = ["01:00;CEST;02:00;CEST;1", "02:00;CEST;02:00;CET;2", "02:00;CET;03:00;CET;3"]
    text = lines("Datum;von;Zeitzone von;bis;Zeitzone bis;kWh", *(f"27.10.2024;{row}" for row in rows))
    check(read(text), "2024-10-26 23:00", 60, [1, 2, 3])


def test_day_and_night_registers_are_one_series():
    rows = [
        f"2024-01-15T{hour:02}:00Z,{name} {'Nacht' if hour < 6 else 'Dag'},{kwh}"
        for hour in range(12)
        for name, kwh in (("Afname", hour % 3), ("Injectie", 9))
    ]
    check(read(lines("Tijd,Register,kWh", *rows), "load_kw"), "2024-01-15", 60, [0, 1, 2] * 4)


def test_the_hours_of_a_year_by_number():
    text = lines("Hour,kW", *(f"{hour + 1},{hour % 7}" for hour in range(8760)))
    check(read(text, timezone="UTC", year=2027), "2027-01-01", 60, [hour % 7 for hour in range(8760)])


def test_one_day_of_pv_from_dawn_to_dusk_in_three_forms():
    clocks = ["08:30", "09:00", "10:00", "11:00", "12:00", "13:00", "13:12"]
    forms = {
        "watts": [0, 200, 600, 1000, 600, 100, 0],
        "watt_hours_period": [0, 50, 400, 800, 800, 350, 10],
        "watt_hours": [0, 50, 450, 1250, 2050, 2400, 2410],
    }
    maps = {name: dict(zip((f"2024-01-15 {c}" for c in clocks), v, strict=True)) for name, v in forms.items()}
    text = json.dumps({"result": maps, "info": {"timezone": "Europe/Amsterdam"}})
    for column in (None, "watts"):
        check(read(text, column=column), "2024-01-15 07:00", 60, [0.05, 0.4, 0.8, 0.8, 0.35, 0.01])


def test_a_column_for_each_day():
    text = lines("Unit: kW", "Hour,2024-01-15,2024-01-16", *(f"{h:02}:00,{h},{h + 24}" for h in range(24)))
    check(read(text, timezone="UTC"), "2024-01-15", 60, list(range(48)))


def test_values_that_begin_far_down():
    check(read(timed("kW", [""] * 480 + [1, 2])), "2024-02-04", 60, [1, 2])


def test_a_stray_byte_does_not_garble_the_rest():
    content = b"Z\xe4hler 7\n" + timed("€/MWh", [50, 60]).encode()
    check(read(content), "2024-01-15", 60, [0.05, 0.06])


def test_thousands_of_series_are_refused():
    assert "2,000 columns" in refusal(json.dumps({f"k{i}": {A: 1, B: 2} for i in range(2500)}))
