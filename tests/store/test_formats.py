"""Gateways and workers of format 1 share a store with this release until a site uses something new."""

import json

import pytest

from cyclewise.schemas.base import Model
from cyclewise.schemas.forecast import ForecastUpdate
from cyclewise.schemas.formats import added, format_needed
from cyclewise.schemas.request import PlanRequest
from cyclewise.schemas.state import StateReport
from cyclewise.store import keys
from tests.harness.samples import site, state
from tests.store.full_store import DUMPS
from tests.store.test_backup import done

FORMAT_1_FIELDS = json.loads((DUMPS / "format-1/fields.json").read_text())


class Inner(Model):
    taper: list[float] = added([], in_format=3)


class Outer(Model):
    name: str = "n"
    limit: float | None = added(None, in_format=2)
    parts: dict[str, list[Inner]] = {}  # noqa: RUF012


@pytest.mark.parametrize(
    ("fields", "needed"),
    [
        ({"parts": {"a": [{}]}}, 1),
        ({"parts": {}, "limit": 0.0}, 2),
        ({"parts": {"a": [{}, {"taper": [1.0]}]}}, 3),
    ],
)
def test_an_added_field_is_written_and_needs_its_format_only_when_it_is_used(fields, needed):
    model = Outer(**fields)
    assert (model.model_dump(), format_needed(model)) == ({"name": "n", **fields}, needed)


def models_within(schema):
    if isinstance(schema, dict):
        if schema.get("type") == "model":
            yield schema["cls"]
        schema = list(schema.values())
    for inner in schema if isinstance(schema, list | tuple) else ():
        yield from models_within(inner)


def test_every_field_that_format_1_lacks_is_declared_as_added():
    schemas = [root.__pydantic_core_schema__ for root in (PlanRequest, ForecastUpdate, StateReport)]
    models = {model.__name__: model for model in models_within(schemas)}
    for name, known in FORMAT_1_FIELDS.items():
        fields = models[name].model_fields
        assert {field for field, info in fields.items() if info.exclude_if is None} == set(known), name


def test_using_a_format_1_store_leaves_it_and_its_sites_at_format_1(bench):
    done("restore", DUMPS / "format-1/backup.jsonl.gz", url=bench.redis_url)
    stored = bench.redis.hget(f"{keys.SITE}shop", "site")
    bench.put("/v1/sites/shop", bench.get("/v1/sites/shop"))
    bench.post("/v1/sites/shop/state", {"grid_connected": True})
    bench.enrol("new", site(), state=state())
    assert {"shop", "new"} <= set(bench.work())
    assert bench.redis.hget(f"{keys.SITE}shop", "site") == stored
    assert bench.redis.get(keys.FORMAT) == b"1"


def test_the_first_write_that_needs_a_later_format_raises_it_for_good(bench, monkeypatch):
    done("restore", DUMPS / "format-1/backup.jsonl.gz", url=bench.redis_url)
    with monkeypatch.context() as patch:
        patch.setattr("cyclewise.store.sites.format_needed", lambda posted: 2)
        bench.put("/v1/sites/new", site())
    bench.put("/v1/sites/new", site(name="Plain"))
    assert bench.redis.get(keys.FORMAT) == b"2"
    bench.get("/v1/sites/shop/setpoints", expect=200)
