import pytest

from tests.importers.reading import check, lines, read, refusal, timed

START = "2024-01-15"


@pytest.mark.parametrize(
    ("header", "of_two"),
    [
        *(
            (h, 2)
            for h in ("load_kw", "LOAD (KW)", "Leistung in kW", "powerKw", "P [kWh/h]", "kilowatts", "kW")
        ),
        *(
            (h, 0.002)
            for h in ("Puissance (W)", "power_w", "PV 5 kW roof [W]", "Vermogen (Watt)", "CT 1 (W)", "powerW")
        ),
        *((h, 2000) for h in ("Demanda (MW)", "load_mw")),
        *(
            (h, 8)
            for h in (
                "Verbrauch [kWh]",
                "Consumo_kWh",
                "AE_kWh",
                "energyKWh",
                "kW·h",
                "High tariff (kWh)",
                "kWh/15min",
                "Verbrauch (K Wh)",
                "Import T1 kWh",
                "Phase 2 kWh",
                "Kilowattstunden",
            )
        ),
        *((h, 0.008) for h in ("Énergie (Wh)", "watt_hours", "energyWh")),
        ("Last [MWh]", 8000),
        *(
            (h, 0.002)
            for h in (
                "Price [EUR/MWh]",
                "€/MWh",
                "price_eur_per_mwh",
                "Precio (€ / MWh)",
                "LMP ($/MWh)",
                "price_mwh",
                "SpotPriceEUR/MWh",
                "Preço R$/MWh",
                "EUR_MWh",
            )
        ),
        *(
            (h, 0.02)
            for h in (
                "Preis (ct/kWh)",
                "Prix (c€/kWh)",
                "Unit rate (p/kWh)",
                "cents per kWh",
                "Pris (øre/kWh)",
                "price_ct_kwh",
                "Prijs (eurocent/kWh)",
                "¢/kWh",
                "Rp./kWh",
                "Price per kWh (cents)",
                "céntimos/kWh",
            )
        ),
        *(
            (h, 2)
            for h in ("Prijs (€/kWh)", "Price per kWh", "import_price", "NOK_per_kWh", "Tarif EUR pro kWh")
        ),
    ],
)
def test_units_in_headers(header, of_two):
    check(read(timed(header, [2, 1], 15)), START, 15, [of_two, of_two / 2])


@pytest.mark.parametrize(
    "header",
    [
        "value",
        "Power",
        "Price",
        "Price (EUR)",
        "GHI (W/m²)",
        "Q (kvar)",
        "S (kVA)",
        "SoC (%)",
        "gCO2/kWh",
        "EUR/100 kWh",
        "Load (1000 kWh)",
        "PV 5 kW",
        "EUR/MW",
    ],
)
def test_a_missing_or_unfit_unit_is_asked_for(header):
    assert "--unit" in refusal(timed(header, [2, 1]))
    check(read(timed(header, [2, 1]), unit="W"), START, 60, [0.002, 0.001])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (timed("Power", ["950 W", "1.2 kW"]), [0.95, 1.2]),
        (timed("Value,Unit", ["950,W", "1.2,kW"]), [0.95, 1.2]),
        (timed("Price per kWh", ["€0.25", "-€0.05"]), [0.25, -0.05]),
        (timed("Price,Currency,Unit", ["50,EUR,MWh", "60,EUR,MWh"]), [0.05, 0.06]),
        (timed("Price (EUR),Unit", ["50,MWh", "60,MWh"]), [0.05, 0.06]),
        ("Einheit;W\n" + timed("Wert", [500, 250], separator=";"), [0.5, 0.25]),
        ("Load in MW from 15.01.2024\n" + timed("Value", [2, 1]), [2000, 1000]),
        (
            timed("P,T2m", ["500,3", "250,4"]) + "\nP: PV system power (W)\nT2m: air temperature (°C)",
            [0.5, 0.25],
        ),
        (timed("Load\n,W", [500, 250]), [0.5, 0.25]),
    ],
)
def test_units_stated_elsewhere(text, values):
    check(read(text), START, 60, values)


def test_a_size_in_the_remarks_is_not_the_unit():
    assert "--unit" in refusal("System size (kW):,4\n\n" + timed("Output", [500, 250]))


def test_units_that_disagree_are_refused():
    assert "--unit" in refusal(timed("Load (kW),Unit", ["1,kWh", "2,kWh"], 15))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "2"], [1.5, 2]),
        (["1.234,5", "987"], [1234.5, 987]),
        (["1,234.5", "987"], [1234.5, 987]),
        (["1 234,5", "1\u202f000"], [1234.5, 1000]),
        (["1'234.5", "12"], [1234.5, 12]),
        (["1.234.567", "1.000"], [1234567, 1000]),
        (["1,234", "0,987"], [1.234, 0.987]),
        (["1.234", "0.987"], [1.234, 0.987]),
        (["1,234", "2,500"], [1.234, 2.5]),
        (["−1,5", "+2"], [-1.5, 2]),
        (["(1.5)", "2.5-"], [-1.5, -2.5]),
        (["1,5E-02", "2e3"], [0.015, 2000]),
        ([",5", "1,25"], [0.5, 1.25]),
    ],
)
def test_spellings_of_numbers(cells, values):
    check(read(timed("kW", cells, separator=";")), START, 60, values)


@pytest.mark.parametrize(
    ("separator", "cells"), [(";", ["1.234", "987"]), (",", ['"1,234"', "987"]), ("\t", ["1,234", "2,500"])]
)
def test_a_mark_that_could_be_either_is_asked_about(separator, cells):
    text = timed("kW", cells, separator=separator)
    assert "--decimal" in refusal(text)
    assert {read(text, decimal=mark).series.values[0] for mark in ("point", "comma")} == {1.234, 1234}


@pytest.mark.parametrize("bad", ["abc", "1.2.3", "inf", "1e999", "1_000", "1,5", ">5", "12:30"])
def test_a_cell_that_is_no_number_is_named(bad):
    assert "line 3" in refusal(timed("kW", ["1.5", bad, "2.5", "3.5"], separator=";"))


def test_unquoted_decimal_commas_between_commas_are_refused():
    assert "more cells than the header" in refusal(timed("kW", ["1,5", "2,25"]))


@pytest.mark.parametrize(
    "mark", [None, "", "-", "n/a", "NaN", "null", "#N/A", "#DIV/0!", "---", "-9999", "unavailable"]
)
def test_a_hole_is_named_by_its_times(mark):
    message = refusal(timed("kW", [1, 2, mark, 4, 5]))
    assert "from 2024-01-15 02:00+00:00 to 2024-01-15 03:00+00:00; give --fill" in message


@pytest.mark.parametrize(("fill", "middle"), [("linear", [3, 4]), ("previous", [2, 2]), ("zero", [0, 0])])
def test_holes_are_filled_on_request(fill, middle):
    reading = read(timed("kW", [1, 2, None, "", 5, 6]), fill=fill)
    check(reading, START, 60, [1, 2, *middle, 5, 6])
    assert "from 2024-01-15 02:00+00:00 to 2024-01-15 04:00+00:00" in reading.summary


def test_empty_rows_at_either_end_shorten_the_series():
    reading = read(timed("kW", ["", "-", 1, 2, ""]))
    check(reading, "2024-01-15 02:00", 60, [1, 2])
    assert "no value from 2024-01-15 04:00" in reading.summary


def test_only_solar_nights_are_zero():
    day = [None] * 7 + [0.1, 1, 2, 3, 3, 2, 1, 0.1] + [None] * 9
    check(read(timed("pv_kw", day * 2)), "2024-01-15 07:00", 60, [v or 0 for v in (day * 2)[7:-9]])
    assert "--fill" in refusal(timed("load_kw", day * 2))
    assert "--fill" in refusal(timed("pv_kw", [0] * 7 + [None] * 9 + [0] * 8 + [1]))


def test_repeated_rows_must_agree():
    text = timed("kW", [1, 2, 3])
    check(read(text + "2024-01-15T01:00:00Z,2"), START, 60, [1, 2, 3])
    assert "line 3 and line 5" in refusal(text + "2024-01-15T01:00:00Z,7")


def test_a_step_that_changes_goes_onto_the_finer_one():
    quarters = [
        f"2024-01-15T05:{minute:02}Z,{price}" for minute, price in ((0, 6), (15, 7), (30, 8), (45, 9))
    ]
    text = timed("EUR/kWh", [1, 2, 3, 4, 5]) + lines(*quarters, "2024-01-15T06:00Z,10")
    check(read(text), START, 15, [p for p in range(1, 6) for _ in range(4)] + [6, 7, 8, 9, 10])


def test_tariff_blocks_of_unequal_length():
    text = lines(
        "from,to,EUR/kWh",
        "2024-01-15T00:00Z,2024-01-15T03:00Z,0.1",
        "2024-01-15T03:00Z,2024-01-15T05:00Z,0.3",
    )
    check(read(text), START, 60, [0.1, 0.1, 0.1, 0.3, 0.3])


def test_readings_at_uneven_times_hold_until_the_next():
    rows = [f"2024-01-15T00:{minute}Z,{kw}" for minute, kw in (("00", 1), ("07", 4), ("18", 2), ("31", 9))]
    check(read(lines("time,kW", *rows), step=15), START, 15, [(7 * 1 + 8 * 4) / 15, (3 * 4 + 12 * 2) / 15])
    assert "--labels" in refusal(lines("time,kWh", *rows))


def test_step_and_scale():
    check(read(timed("kW", [1, 3, 5, 9], 30), step=60, scale=-2), START, 60, [-4, -14])


def test_choosing_a_column():
    text = timed(
        "No,Load (kW),PV (kW),PV 2 (kW),Temp (°C),Prix d'achat (€/kWh)", ["1,1,2,3,4,5", "2,1,2,3,4,5"]
    )
    assert "'Load (kW)', 'PV (kW)', 'PV 2 (kW)'" in refusal(text)
    assert "several headers" in refusal(text, column="pv")
    assert "no column 'wind'" in refusal(text, column="wind")
    assert "no unit for load_kw" in refusal(text, "load_kw", column="prix")
    assert "looks like wind_kw" in refusal(text, "wind_kw")
    assert read(text, column="pv (KW)").series.values == [2, 2]
    assert read(text, "load_kw").series.values == [1, 1]
    assert read(text, "import_price").series.values == [5, 5]


def test_columns_without_a_unit_still_compete():
    assert "--column" in refusal(timed("load_kw,pv", ["1,2", "3,4"]))
    assert "--column" in refusal(timed("Import (kWh),Export (kWh)", ["1,1", "3,3"]))


@pytest.mark.parametrize(
    "values",
    [
        [1, 2, None, 3, None, None, 4, 5, None, 6, None, None, None, 7, 2, None, 3],
        [1, 2, 1, 2, 1, 2, None, 1, None, 2, None, 1, None, 2, None, 1, 2, 1, 2, 1, 2],
    ],
)
def test_many_lost_rows_are_holes_and_not_a_longer_step(values):
    assert "--fill" in refusal(timed("kW", values, 15))


def test_months_have_their_own_lengths():
    text = lines("Month,kWh", "2024-01-01,744", "2024-02-01,696", "2024-03-01,744")
    check(read(text, timezone="UTC"), "2024-01-01", 1440, [1] * 91)


@pytest.mark.parametrize(
    ("text", "of_two"),
    [
        ("Currency: EUR\nUnit: MWh\n" + timed("Price", [2, 1]), 0.002),
        ("Preise in ct\n" + timed("Preis pro kWh", [2, 1]), 0.02),
        (timed("Price per kWh,Currency", ["2,cents", "1,cents"]), 0.02),
        (timed("Spot consumption (kWh)", [2, 1], 30), 4),
    ],
)
def test_money_named_apart_from_its_energy(text, of_two):
    assert read(text).series.values == [of_two, of_two / 2]


@pytest.mark.parametrize(
    "text",
    [
        "Peak power in kW,12\n" + timed("Usage", [2, 1]),
        "Currency: EUR\nUnit: MWh\n" + timed("Value", [2, 1]),
        timed("P (mW)", [2, 1]),
        timed("Verbrauch kWh zu 0.30 EUR", [2, 1]),
    ],
)
def test_a_doubtful_unit_is_asked_for(text):
    assert "--unit" in refusal(text)
