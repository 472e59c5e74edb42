"""Unit rates of Octopus Energy's tariffs, such as Agile. They come newest first, in pence with VAT."""

import json
import math
import re
from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

import numpy as np

from cyclewise.feeds.provider import Provider, Query, Reply, Rows

_AGILE = {"import_price": "AGILE-24-10-01", "export_price": "AGILE-OUTGOING-19-05-13"}
_TARIFF = re.compile(r"E-1R-([0-9A-Z-]+)-[A-HJ-NP]")


def _place_of(zone: str, series: str) -> str:
    tariff = f"E-1R-{_AGILE[series]}-{zone.upper()}" if len(zone) == 1 else zone.upper()
    if not _TARIFF.fullmatch(tariff):
        raise ValueError("give the region's letter for Agile, or a tariff code such as E-1R-AGILE-24-10-01-C")
    return tariff


def _request(query: Query) -> tuple[str, dict[str, str]]:
    product = query.place.removeprefix("E-1R-")[:-2]
    start, end = (f"{datetime.fromtimestamp(at, UTC):%Y-%m-%dT%H:%M}Z" for at in (query.start, query.end))
    path = f"/v1/products/{product}/electricity-tariffs/{query.place}/standard-unit-rates/"
    return path, {"period_from": start, "period_to": end, "page_size": "1500"}


def _read(body: bytes) -> Reply:
    rows = [
        (
            datetime.fromisoformat(rate["valid_from"]).timestamp(),
            datetime.fromisoformat(rate["valid_to"]).timestamp() if rate["valid_to"] else math.inf,
            rate["value_inc_vat"] / 100,
        )
        for rate in json.loads(body)["results"]
        if rate.get("payment_method") in (None, "DIRECT_DEBIT")
    ]
    return Reply({"price": Rows(*np.array(sorted(rows)).T)} if rows else {}, "GBP")


PROVIDER = Provider(
    name="octopus",
    title="Octopus",
    url="https://api.octopus.energy",
    request=_request,
    read=_read,
    spacing_seconds=40,  # 100 an hour are allowed
    first_days_back=28,  # within one page of 1,500 half hours
    publishes_at=time(16, tzinfo=ZoneInfo("Europe/London")),
    currency="GBP",
    place_of=_place_of,
)
