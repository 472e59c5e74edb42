"""Layouts and conventions of real exports, on made-up rows."""

import json

import pytest

from cyclewise.importers.documents import read_document
from cyclewise.schemas.errors import InputError
from cyclewise.schemas.site import Site
from tests.importers.reading import KW, TIMES, check, check_plain, lines, read, refusal, timed


@pytest.mark.parametrize(
    "text",
    [
        lines("Radiation database:\tPVGIS-ERA5", "time,P", "20240115:0010,1000", "20240115:0110,2000"),
        lines("time,P,G(i)", "20240115:0010,1000,5", "20240115:0110,2000,9"),
    ],
)
def test_pvgis_is_in_utc_wherever_the_site_is(text):
    reading = read(text, column="P", unit="W", timezone="Europe/Athens")
    check(reading, "2024-01-15 00:10", 60, [1, 2])
    assert "PVGIS" in reading.summary


def test_a_legend_that_nests_each_columns_unit():
    rows = [{"time": at, "P": 1000 * kw, "T": 9} for at, kw in zip(TIMES, KW, strict=True)]
    legend = {"variables": {"P": {"units": "W"}, "T": {"units": "degree Celsius"}}}
    check_plain(json.dumps({"hourly": rows, "meta": legend}), column="P")


def test_enedis_times_end_their_interval_in_any_part_of_a_day():
    text = lines(
        "Identifiant PRM;Type de données;Grandeur physique;Unité",
        "01234567890123;Courbe de charge;Energie active;W",
        "Horodate;Valeur",
        *(f"2024-01-15T09:{minute}:00+01:00;{minute}00" for minute in (10, 20, 30)),
    )
    check(read(text), "2024-01-15 08:00", 10, [1, 2, 3])
    check(read(text, labels="start"), "2024-01-15 08:10", 10, [1, 2, 3])


@pytest.mark.parametrize(
    ("date", "labels", "start", "minutes"),
    [
        ("05/02/2024", range(1, 25), "2024-02-04 23:00", 60),
        ("31/03/2024", range(1, 24), "2024-03-30 23:00", 60),
        ("27/10/2024", range(1, 26), "2024-10-26 22:00", 60),
        ("05/02/2024", [f"H{h}Q{q}" for h in range(1, 25) for q in range(1, 5)], "2024-02-04 23:00", 15),
    ],
)
def test_a_row_for_each_series_and_the_date_in_the_title(date, labels, start, minutes):
    prices = [50 + index % 5 for index in range(len(labels))]
    text = lines(
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/02/2024 - 13:00;;{date};Precio (EUR/MWh)",
        "",
        f";{';'.join(map(str, labels))};",
        f"Precio portugués (EUR/MWh);{';'.join(f'{price},00' for price in prices)};",
        f"Energía (MWh);{'900,5;' * len(labels)}",
    )
    reading = read(text, "import_price", timezone="Europe/Lisbon")
    check(reading, start, minutes, [price / 1000 for price in prices])


@pytest.mark.parametrize("zone", ["CEST+0200", "EET +02:00", "Africa/Cairo+0200"])
def test_a_zone_name_before_its_offset(zone):
    check_plain(lines("time,kW", *(f"2024-01-15 0{2 + i}:00:00 {zone},{kw}" for i, kw in enumerate(KW))))


@pytest.mark.parametrize("inner", [[230, 231], [{"serial": 1234567890, "volts": 230}] * 2])
def test_records_with_a_list_that_has_no_times(inner):
    records = [{"at": at, "load": {"kw": kw, "phases": inner}} for at, kw in zip(TIMES, KW, strict=True)]
    check_plain(json.dumps(records))


def test_dated_records_whose_lists_have_times_are_still_series():
    check_plain(
        json.dumps([{"created": TIMES[0], "rows": [{"t": t, "kw": KW[i]} for i, t in enumerate(TIMES)]}])
    )


@pytest.mark.parametrize("place", [0, 2, 3])
def test_totals_of_whole_periods_among_the_rows(place):
    rows = [f"2024-01-15 0{i}:00,2024-01-15 0{i + 1}:00,{kw},{'AAE'[i]},Hourly" for i, kw in enumerate(KW)]
    rows.insert(place, "2024-01-15 00:00,2024-02-01 00:00,900,A,Billed")
    check_plain(lines("From,To,kWh,Quality,Type", *rows), column="Hourly", timezone="UTC")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("A kWh,Interval,B kWh,Interval", "{},60min,{},30min"),
        ("Interval,A kWh,Interval,B kWh", "60min,{},30min,{}"),
    ],
)
def test_each_column_has_its_own_duration(header, row):
    text = timed(header, [row.format(*cells) for cells in ((3, 2), ("-", 1), (5, 4), ("-", 1))], minutes=30)
    check(read(text, column="A kWh"), "2024-01-15", 60, [3, 5])
    check(read(text, column="B kWh"), "2024-01-15", 30, [4, 2, 8, 2])
    check(read(text, column="B kWh - A kWh"), "2024-01-15", 30, [1, -1, 3, -3])


@pytest.mark.parametrize("types", ["Analog,Analog", "Counter,Analog"])
def test_names_above_a_row_of_types(types):
    rows = (f"15.01.2024 0{hour}:00,{wh},NaN" for hour, wh in enumerate((90000, 91500, 93625, 96625)))
    text = lines(",Yield,Power", f",{types}", "DD.MM.YYYY hh:mm,[Wh],[W]", *rows)
    check_plain(text, column="Yield", values="counter", timezone="UTC")


@pytest.mark.parametrize("encoding", ["mac_roman", "cp1252"])
@pytest.mark.parametrize("area", ["Tromsø", "Kr.sand", "GR (EUR/MWh)"])
def test_price_areas_and_hours_with_no_break_spaces(area, encoding):
    rows = (f"15-01-2024;0{hour}\xa0-\xa00{hour + 1};9,5;{price},0" for hour, price in enumerate((40, 50)))
    text = lines("Prices in EUR/MWh;;;", f";Hours;SYS;{area}", *rows).replace("\n", "\r")
    check(read(text.encode(encoding), column=area, timezone="UTC"), "2024-01-15", 60, [0.04, 0.05])


def test_the_unit_in_a_description_and_a_meters_number():
    check_plain(
        timed("Point,Read Value,Read Type", [f"10000000001,{kw / 2},Import (kW)" for kw in KW]), scale=2
    )
    rows = [f"10000000001,{kw},Active {flow} Interval (kW)" for flow, kw in (("Import", 2), ("Export", 1))]
    text = lines("time,MPRN,Read Value,Read Type", *(f"{at},{row}" for at in TIMES for row in rows))
    check(read(text, column="Import"), "2024-01-15", 60, [2, 2, 2])


@pytest.mark.parametrize(
    ("header", "unit"), [("Unit", "m3"), ("UOM", "MJ"), ("Kind", "m³"), ("Units", "CCF")]
)
def test_a_unit_of_gas_is_named(header, unit):
    assert repr(unit) in refusal(timed(f"Usage,{header}", [f"{value},{unit}" for value in KW]))
    assert f"Unit: {unit}" in refusal(f"Unit: {unit}\n" + timed("Usage", KW))


@pytest.mark.parametrize(
    "text",
    ["name: a\ncurrency:\xa0EUR\n", "grid:\n\xa0\xa0export_price: 0\n", '{\n"name":\u202f"a"}'],
)
def test_a_no_break_space_in_a_document_is_named(tmp_path, text):
    path = tmp_path / ("site.json" if text[0] == "{" else "site.yaml")
    path.write_text(text, "utf-8")
    with pytest.raises(InputError, match=r"line 2: has a (narrow )?no-break space"):
        read_document(path, Site)
    path.write_text('{"name": "No.\xa01"}', "utf-8")
    assert read_document(path, Site).name == "No.\xa01"
