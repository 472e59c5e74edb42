"""What a site reports of its meter reaches its plans, for as long as it holds."""

from datetime import timedelta

import pytest

from cyclewise.schemas.explain import FieldError
from cyclewise.schemas.forecast import ForecastUpdate
from cyclewise.schemas.site import Site
from cyclewise.schemas.state import StateReport
from cyclewise.sites.fetched import Fetched
from cyclewise.sites.record import SiteRecord
from cyclewise.sites.state import StoredState
from tests.planner.requests import MIDNIGHT, series


def site(*ids):
    charges = [{"id": name, "price_per_kw": 1} for name in ids]
    return Site.model_validate({"grid": {"import_price": 0.1, "demand_charges": charges}})


def report(record, minutes, **fields):
    record.take_report(StateReport(**fields), MIDNIGHT.timestamp() + 60 * minutes)
    record.state = StoredState.model_validate_json(record.state.model_dump_json())


def state_at(record, minutes):
    at = MIDNIGHT + timedelta(minutes=minutes)
    record.forecast.merge(ForecastUpdate(load_kw=series([1], at)), record.site, at.timestamp())
    return record.plan_request(None, record.sources(Fetched({}), at.timestamp()), at)[0].state


def test_each_peak_is_kept_until_its_month_ends_or_its_charge_goes():
    record = SiteRecord(site("a", "b"))
    report(record, 0, peaks_kw={"a": 3, "b": 4})
    report(record, 1, peaks_kw={"b": 5})
    assert state_at(record, 2).peaks_kw == {"a": 3, "b": 5}
    record.replace_site(site("b"))
    assert state_at(record, 2).peaks_kw == {"b": 5}
    assert state_at(record, 30 * 1440).peaks_kw == {}


def test_a_peak_of_an_unknown_charge_is_refused():
    with pytest.raises(FieldError, match="names 'c'"):
        report(SiteRecord(site("a")), 0, peaks_kw={"c": 1})


@pytest.mark.parametrize(("minute", "kwh"), [(4, 2.0), (6, 3.0), (9, None), (16, None)])
def test_the_intervals_import_is_carried_on_while_it_is_mostly_measured(minute, kwh):
    record = SiteRecord(site("a"))
    report(record, 4, interval_import_kwh=2.0)
    assert state_at(record, minute).interval_import_kwh == kwh
