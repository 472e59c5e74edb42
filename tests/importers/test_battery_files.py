import json

import pytest

from cyclewise.importers import read_cycle_life, read_soc_log
from cyclewise.schemas.errors import InputError
from tests.importers.reading import MIDNIGHT, lines, timed
from tests.importers.writers import xlsx


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "pack.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def minutes_of(log):
    return [(time - MIDNIGHT).total_seconds() / 60 for time in log.times]


def test_a_log_keeps_its_own_times_and_its_gaps(saved):
    text = lines(
        "Zeit;Leistung (W);SoH (%);Ladezustand (%);Außentemperatur (°C);Zelltemperatur (°C)",
        "17.01.2024 01:00;5;99;20;3;",
        "15.01.2024 01:45;5;99;-;3;23",
        "15.01.2024 01:07;5;99;80,5;3;22,5",
        "15.01.2024 01:00;5;99;81;3;",
    )
    log = read_soc_log(saved(text), timezone="Europe/Berlin")
    assert minutes_of(log) == [0, 7, 2880]
    assert log.soc == [0.81, 0.805, 0.2]
    assert log.temperatures_c == [22.5, 22.5, 22.5]
    assert "no SoC, the first at 2024-01-15 01:45+01:00" in log.summary


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("soc", [0.5, 1]),
        ("SOC", [50, 100]),
        ("Battery", ["50%", "100 %"]),
        ("État de charge", [50, 100]),
        ("state", [50, 100]),
    ],
)
def test_per_cent_or_fraction(saved, header, cells):
    log = read_soc_log(saved(timed(header, cells)))
    assert (log.soc, log.temperatures_c) == ([0.5, 1], None)


def test_a_log_at_uneven_times_through_the_repeated_hour(saved):
    rows = [f"2024-10-27 {clock},50" for clock in ("01:50", "02:10", "02:55", "02:20", "03:05")]
    minutes = minutes_of(read_soc_log(saved(lines("time,soc", *rows)), timezone="Europe/Paris"))
    assert [m - minutes[0] for m in minutes] == [0, 20, 65, 90, 135]


def test_fahrenheit(saved):
    log = read_soc_log(saved(timed("soc,Temp (°F)", ["50,68", "60,86"])))
    assert log.temperatures_c == pytest.approx([20, 30])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (timed("soc", [0.5, 0.6, 55, 0.7]), "line 4: 55 is outside 0 to 1"),
        (timed("soc", [50, 255, 60]), "line 3: 255 is outside 0 to 100%"),
        (timed("SoC (%)", [0.5, 0.6]), "--unit fraction or percent"),
        (timed("soc 1,soc 2", ["1,2", "3,4"]), "--column"),
        (timed("load_kw", [1, 2]), "no column that looks like SoC"),
        (timed("soc", [50]), "fewer than two"),
        (timed("soc", [50, 60]) + "2024-01-15T00:00Z,90", "different SoCs"),
        (timed("soc,temp", ["50,20", "60,850"]), "line 3: 850 °C"),
    ],
)
def test_logs_that_are_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_soc_log(saved(text))


@pytest.mark.parametrize(
    "content",
    [
        "dod,cycles\n0.5,6000\n0.8,3500",
        "Datasheet, page 3\n\nCycles,DoD (%)\n6000,50\n3500,80\nat 25 °C",
        "Entladetiefe;Zyklen\n50 %;6.000\n80 %;3.500",
        "Profondeur de décharge;Nombre de cycles\n0,5;6 000\n0,8;3 500",
        'Depth,Cycle life\n50%,"6,000"\n80%,"3,500"',
        "DoD   Cycles\n50    6000\n80    3500",
        "50,6000\n80,3500",
        "DoD (%),50,80\nCycles,6000,3500",
        "DoD,Cycles to 80% capacity,End capacity (%)\n50,6000,80\n80,3500,80",
        json.dumps({"points": [{"dod": 0.5, "cycles": 6000}, {"dod": 0.8, "cycles": 3500}]}),
        json.dumps([[0.5, 6000], [0.8, 3500]]),
        xlsx({"Life": [["DoD", "Cycles"], [0.5, 6000], [0.8, 3500]]}),
        xlsx({"Life": [["DoD (%)", "Cycles"], [0.5, 6000], [0.8, 3500]]}),
    ],
    ids=range(13),
)
def test_cycle_life_tables(saved, content):
    assert read_cycle_life(saved(content)).batteries == {"pack": [(0.5, 6000), (0.8, 3500)]}


@pytest.mark.parametrize(
    "text",
    [
        "model,dod,cycles\nGel,50,750\nGel,80,500\nAGM,50,600\nAGM,80,400",
        "model,dod,cycles\nGel,50,750\n,80,500\nAGM,50,600\n,80,400",
        "dod,Gel,AGM\n50,750,600\n80,500,400",
    ],
)
def test_several_batteries(saved, text):
    gel, agm = [(0.5, 750), (0.8, 500)], [(0.5, 600), (0.8, 400)]
    assert read_cycle_life(saved(text)).batteries == {"Gel": gel, "AGM": agm}
    assert read_cycle_life(f"{saved(text)}:agm").batteries == {"AGM": agm}
    with pytest.raises(InputError, match="'Gel', 'AGM'"):
        read_cycle_life(f"{saved(text)}:lfp")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("20,9000\n50,\n80,3500", "line 3"),
        (",9000\n50,6000\n80,3500", "line 2"),
        ("20,\n50,6000\n80,3500", "line 2"),
        ("20,9000\n50,6000\n80,", "line 4"),
        ("20,>9000\n50,6000\n80,3500", "line 2"),
        ("20,9000\n50,6000\nabout 80,3500", "line 4"),
        ("about 20,9000\n50,6000\n80,3500", "line 2"),
        ("20,9000\n50,6000\n180,3500", "line 4"),
    ],
)
def test_no_point_is_dropped_in_silence(saved, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_cycle_life(saved(f"dod,cycles\n{rows}"))
