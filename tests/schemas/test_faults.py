import json
import math

import pytest
from pydantic import ValidationError

from cyclewise.schemas.explain import explain
from cyclewise.schemas.request import PlanRequest
from tests.harness.samples import battery, generator, site

AT = "2027-02-01T12:00:00+01:00"
TARIFF = {"default": 0.1, "periods": [{"from": "18:00", "to": "21:00", "value": 0.3, "months": [1]}]}
POINTS = [{"dod": 0.5, "cycles": 9000}, {"dod": 1, "cycles": 4000}]
SERIES = {"start": AT, "step_minutes": 60, "values": [1, 2]}
REQUEST = {
    "at": AT,
    "site": site(
        name="Home",
        timezone="UTC",
        currency="EUR",
        grid={"import_price": TARIFF, "export_price": 0},
        batteries=[battery(), battery(id="c", wear={"cycle_life": {"points": POINTS}})],
        generators=[generator()],
    ),
    "forecast": {
        "load_kw": SERIES,
        "pv_kw": [SERIES, dict(SERIES)],
        "outages": [{"start": AT, "end": "2027-02-02T00:00:00Z"}],
        "soc_targets": [{"battery": "b", "at": AT, "soc": 1}],
    },
    "state": {
        "batteries": {"b": {"soc": 0.5, "open_cycles": [0.2]}, "c": {"soc": 0.5, "temperature_c": 20}},
        "generators": {"g": {"on": True, "since": AT}},
    },
}


def places(value, path=()):
    yield path, value
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from places(inner, (*path, key))


def named(path):
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


def fault_with(path, value):
    """The first fault of the request, with the field at `path` set to `value`."""
    holder = request = json.loads(json.dumps(REQUEST))
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    with pytest.raises(ValidationError) as refusal:
        PlanRequest.model_validate(request)
    fault = explain(refusal.value.errors())[0]
    assert str(fault).isprintable()
    assert len(str(fault)) < 400
    return fault


def paths_of(is_wanted):
    found = [path for path, value in places(REQUEST) if is_wanted(value)]
    assert found
    return found


def test_the_request_itself_is_valid_and_reads_back_in_utc():
    request = PlanRequest.model_validate(REQUEST)
    assert request.model_dump(mode="json")["at"] == "2027-02-01T11:00:00Z"
    assert PlanRequest.model_validate_json(request.model_dump_json()) == request


@pytest.mark.parametrize(
    "bad", [math.nan, math.inf, -math.inf, True, "1", [1], 10**400], ids=lambda v: str(v)[:5]
)
def test_every_number_refuses_what_is_no_finite_number(bad):
    for path in paths_of(lambda value: type(value) in (int, float)):
        fault = fault_with(path, bad)
        assert (fault.field, fault.mend[:5]) == (named(path), "give "), fault


@pytest.mark.parametrize("huge", [1e300, -1e300])
def test_every_number_has_a_bound(huge):
    for path in paths_of(lambda value: type(value) in (int, float)):
        fault = fault_with(path, huge)
        assert named(path) in (fault.field, f"{fault.field}.{fault.message.split()[1]}"), fault


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ("2027-02-01T12:00:00", "has no UTC offset"),
        ("2027-02-01", "has no UTC offset"),
        ("2027-02-30T12:00:00Z", "is not a time"),
        (1_800_000_000, "is not a time"),
        ("0001-01-01T00:00:00+14:00", "from 1971 to 2199"),
        ("9999-12-31T23:59:59-12:00", "from 1971 to 2199"),
    ],
)
def test_every_time_needs_an_offset_and_a_likely_year(bad, words):
    for path in paths_of(lambda value: value == AT):
        fault = fault_with(path, bad)
        assert (fault.field, words in str(fault)) == (named(path), True)


@pytest.mark.parametrize("bad", ["\ud800", "a\nb", "x" * 10_000], ids=["surrogate", "newline", "long"])
def test_every_text_refuses_what_cannot_be_shown(bad):
    for path in paths_of(lambda value: isinstance(value, str)):
        fault = fault_with(path, bad)
        assert fault.field == named(path).removesuffix(".model"), fault
        assert fault.mend != "correct it", fault


def test_every_object_refuses_an_unknown_field():
    for path in paths_of(lambda value: isinstance(value, dict)):
        assert fault_with((*path, "typo"), 1).field == named((*path, "typo"))


@pytest.mark.parametrize(
    ("path", "bad", "words"),
    [
        ("state.batteries.b.soc", 55, "is 55; give a fraction from 0 to 1, so 55% is 0.55"),
        ("state.batteries.b.soc", -1, "is -1; give a value at least 0"),
        ("state.generators.g.on", 1, "is 1; give true or false"),
        ("site.batteries.1.soc_max", 0.05, "batteries[1] has soc_min 0.1 above soc_max 0.05; swap"),
        ("site.batteries.1.id", "g", "two assets with the id 'g'"),
        ("site.batteries.1.id", "grid", 'reserved id "grid"'),
        ("site.batteries.1.id", "a\tb", "is 'a\\tb'; leave out tabs, line breaks and other control"),
        ("site.batteries.0.wear.model", "linear", "unknown model 'linear'; use one of 'wear_density', "),
        ("site.grid.import_price.periods.0.to", "9pm", "periods[0].to is '9pm'; write a time of day"),
        ("site.grid.import_price.periods.0.months.0", 1.5, "months[0] is 1.5; give a whole number"),
        ("site.timezone", "Berlin", "use a name such as Europe/Berlin"),
        ("site.planning.horizon.0.until_minutes", 44641, "give a value at most 44640"),
        ("forecast.outages.0.end", AT, "outages[0] does not end after it starts"),
        ("forecast.load_kw.values", [], "load_kw.values is too short"),
    ],
)
def test_a_fault_says_how_to_mend_it(path, bad, words):
    assert words in str(fault_with([int(key) if key.isdigit() else key for key in path.split(".")], bad))


@pytest.mark.parametrize("name", ["<b>", "[key]", "\x1b[2J"])
def test_a_field_is_named_whatever_it_is_called(name):
    assert fault_with(("site", name), 1).field == f"site.{ascii(name)[1:-1]}"


def test_a_bad_asset_id_is_named_as_a_key():
    fault = fault_with(("state", "batteries", "a\nb"), {"soc": 1})
    assert str(fault).startswith("state.batteries has a key that is 'a\\nb'; leave out")
