import json
from datetime import UTC, datetime

import pytest

from cyclewise.importers.documents import MAX_DOCUMENT_BYTES, read_document
from cyclewise.schemas.errors import InputError
from cyclewise.schemas.site import Site
from cyclewise.schemas.state import State

SITE = """\
name: Café
grid:
  import_price:
    default: 0.10
    periods:
      - {from: 18:00, to: 21:00, value: 0.21, months: [08, 010]}
batteries:
  - &first
    id: 007
    capacity_kwh: 1e1
    max_charge_kw: 5
    max_discharge_kw: 5
    self_discharge_per_hour: 1e-5
    charge_from_grid: no
    end_soc: null
    replacement_cost: 4_000
    wear: {model: none}
  - <<: *first
    id: no
"""


def read(tmp_path, content, model=Site, name="file.yaml"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_document(path, model)


def test_unquoted_scalars_mean_what_their_author_meant(tmp_path):
    site = read(tmp_path, SITE)
    period = site.grid.import_price.periods[0]
    assert (period.from_, period.to, period.months) == ("18:00", "21:00", [8, 10])
    assert [battery.id for battery in site.batteries] == ["007", "no"]
    for battery in site.batteries:
        assert (battery.capacity_kwh, battery.self_discharge_per_hour) == (10, 0.00001)
        assert (battery.charge_from_grid, battery.end_soc, battery.replacement_cost) == (False, None, 4000)


def test_the_key_on_and_unquoted_times(tmp_path):
    state = read(tmp_path, "generators:\n  1: {on: on, since: 2027-02-01 18:00:00+01:00}\n", State)
    assert state.generators["1"].on is True
    assert state.generators["1"].since == datetime(2027, 2, 1, 17, tzinfo=UTC)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    "text", [SITE, json.dumps({"name": "Café"}, ensure_ascii=False)], ids=["yaml", "json"]
)
def test_any_common_encoding(tmp_path, encoding, text):
    assert read(tmp_path, text.replace("\n", "\r\n").encode(encoding)).name == "Café"


BOMB = "a0: &a0 [x, x, x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [
        ("s.yaml", "name: a\nname: b\n", "line 2: repeats the key 'name'"),
        ("s.json", '{"name": "a", "name": "b"}', "repeats the key 'name'"),
        ("s.json", '{\n"name": "a"\n"currency": "EUR"}', "line 3"),
        ("s.json", '{"curtailment_price": NaN}', "curtailment_price is nan"),
        ("s.json", "[" * 100_000, "nests too deeply"),
        ("s.yaml", "a: " + "[" * 1000, "nests too deeply"),
        ("s.yaml", "grid:\n\timport_price: 1\n", "line 2.*indent with spaces"),
        ("s.yaml", SITE.replace("1e1", "10,5"), r"line 10: batteries\[0\].capacity_kwh is '10,5'"),
        ("s.yaml", SITE.replace("1e1", "yes"), r"capacity_kwh is 'yes'"),
        ("s.yaml", "name: a\n---\nname: b\n", "line 3: starts a second"),
        ("s.yaml", "name: !!python/name:os.getcwd ''\n", "has the tag"),
        ("s.yaml", "a: &a [*a]\n", "remove aliases"),
        ("s.yaml", "a: &a {<<: *a}\n", "remove aliases"),
        ("s.yaml", BOMB, "remove aliases"),
        ("s.yaml", "# nothing\n", "is empty"),
        ("s.yaml", "\x89PNG\0\0\0\rIHDR and more", "not a text file"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_file_and_the_place(tmp_path, name, text, named):
    with pytest.raises(InputError, match=f"{name}: .*{named}"):
        read(tmp_path, text, name=name)


def test_a_missing_or_oversized_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_document(tmp_path / "absent.json", Site)
    with pytest.raises(InputError, match="limit of 16 MiB"):
        read(tmp_path, b" " * (MAX_DOCUMENT_BYTES + 1))
