import json

import numpy as np
import pytest

from cyclewise.importers import read_series
from cyclewise.schemas.errors import InputError
from tests.shared_data import SHARED, needs_shared


@pytest.fixture
def read(tmp_path):
    def of(header, cells, kind, suffix="", **options):
        rows = (
            f"2027-06-01T{hour:02}:00Z,{cell}\n" for hour, cell in enumerate(cells, 8) if cell is not None
        )
        (tmp_path / "a.csv").write_text(f"time,{header}\n{''.join(rows)}")
        return read_series(f"{tmp_path / 'a.csv'}{suffix}", kind=kind, **options)

    return of


@pytest.mark.parametrize(
    ("kind", "header", "cell", "suffix", "value"),
    [
        ("irradiance", "GHI (W/m²)", "800", "", 800),
        ("irradiance", "irradiance", "800", "", 800),
        ("irradiance", "value", "800", "", 800),
        ("irradiance", "Globalstrahlung [kW/m2]", "0.8", "", 800),
        ("irradiance", "ghi", "0.8", ":unit=kW/m2", 800),
        ("irradiance", "pv_kw,observed_ghi_w_m2,dni,forecast_ghi_w_m2", "1,2,3,800", "", 800),
        ("irradiance", "observed_ghi_w_m2,forecast_ghi_w_m2", "2,800", ":observed", 2),
        ("temperature", "temp_c", "-5", "", -5),
        ("temperature", "Temperature (°F)", "50", "", 10),
        ("temperature", "Temperature", "50 °F", "", 10),
        ("temperature", "temperature [K]", "283.15", "", 10),
        ("temperature", "temperature", "283.15", ":unit=K", 10),
        ("temperature", "load_kw,apparent_temperature,temperature_2m", "1,2,3", "", 3),
        ("wind_speed", "wind_kw,wind_speed_10m_ms,wind_gusts", "1,2,3", "", 2),
        ("wind_speed", "wind_speed_10m (km/h)", "36", "", 10),
        ("wind_speed", "Wind (kn)", "36", "", 18.52),
    ],
)
def test_weather_is_found_and_converted(read, kind, header, cell, suffix, value):
    assert read(header, [cell] * 3, kind, suffix).series.values == pytest.approx([value] * 3)


@pytest.mark.parametrize(
    ("kind", "header", "cell", "suffix", "named"),
    [
        ("irradiance", "load_kw", "1", "", "no column that looks like irradiance"),
        ("irradiance", "temp_c", "1", "", "no column that looks like irradiance"),
        ("irradiance", "load_kw", "1", ":load_kw", "none of the units"),
        ("irradiance", "ghi a,ghi b", "1,2", "", "several columns"),
        ("irradiance", "ghi", "5000", "", "5000 W/m², at 2027-06-01 08:00"),
        ("temperature", "temperature", "283", "", "283 °C"),
        ("temperature", "temperature", "20", ":unit=kW", "none of the units"),
    ],
)
def test_what_is_not_that_weather_is_refused(read, kind, header, cell, suffix, named):
    with pytest.raises(InputError, match=named):
        read(header, [cell] * 3, kind, suffix)


@pytest.mark.parametrize(
    ("header", "kind", "suffix", "values"),
    [
        ("temp_c,b", "temperature", "", [1, 1, np.nan, np.nan, 4, 4]),
        ("load_kw,b", "load_kw", "", [1, 1, np.nan, np.nan, 4, 4]),
        ("load_kw,b", "load_kw", ":fill=linear", [1, 1, 2, 3, 4, 4]),
        ("a_kw,b_kw", "load_kw", ":a_kw + b_kw", [2, 2, np.nan, np.nan, 5, 5]),
    ],
)
def test_holes_can_be_kept(read, header, kind, suffix, values):
    cells = ["1,1", "1,1", None, ",1", "4,1", "4,1"]
    reading = read(header, cells, kind, suffix, keep_holes=kind == "load_kw")
    assert reading.series.values == pytest.approx(values, nan_ok=True)
    assert "from 2027-06-01 10:00" in reading.summary


def test_an_offset_in_seconds_holds_across_a_clock_change(tmp_path):
    hourly = {"time": [f"2027-03-28T0{hour}:00" for hour in range(5)], "temperature_2m": [1, 2, 3, 4, 5]}
    reply = {"utc_offset_seconds": 3600, "timezone": "Europe/Berlin", "hourly": hourly}
    (tmp_path / "a.json").write_text(json.dumps(reply))
    series = read_series(tmp_path / "a.json", kind="temperature", timezone="Europe/Berlin").series
    assert (series.start.isoformat(), series.values) == ("2027-03-27T23:00:00+00:00", [1, 2, 3, 4, 5])


@needs_shared
def test_open_meteo_labels_radiation_by_its_end():
    reply = SHARED / "data/replies/open-meteo/hourly-means.json"
    sun, air, wind = (read_series(reply, kind=kind) for kind in ("irradiance", "temperature", "wind_speed"))
    assert (air.series.start - sun.series.start).total_seconds() == 3600
    assert "shortwave_radiation" in sun.summary
    assert "Converted from km/h" in wind.summary
