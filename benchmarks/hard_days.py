"""More days of the two hard kinds, drawn at random around the known ones."""

import random
from datetime import timedelta

import numpy as np

from benchmarks.days import slow_days
from benchmarks.studies.common import public_series
from cyclewise.schemas.request import PlanRequest

_DRAWS = 4


def drawn_hard_days(seed: int = 2027) -> list[PlanRequest]:
    """Homes get other prices, batteries and start times. Villages get other days of Ouessant's year."""
    rng, days = random.Random(seed), []
    load, pv = (
        np.array(public_series("island_ouessant_2016", name, "kW").values)
        for name in ("load_kw", "pv_kw_per_kwp")
    )
    for known in slow_days() * _DRAWS:
        fields = known.model_dump(by_alias=True, exclude_unset=True)
        site, forecast, (battery,) = fields["site"], fields["forecast"], fields["site"]["batteries"]
        fields["state"]["batteries"][battery["id"]]["soc"] = rng.uniform(0.25, 0.9)
        if known.site.grid:
            site["grid"]["export_price"] = rng.uniform(0.12, 0.26)
            site["grid"]["import_price"]["periods"][0]["value"] = rng.uniform(0.05, 0.09)
            battery["replacement_cost"] = rng.uniform(1000, 4000)
            fields["at"] = known.at + timedelta(minutes=5 * rng.randrange(280))
        else:
            hours = rng.randrange(1500, 7000) + np.arange(25)
            forecast["load_kw"]["values"] = (load[hours] * rng.uniform(9, 12) / load[hours].mean()).tolist()
            forecast["pv_kw"]["values"] = (22 * pv[hours]).tolist()
        days.append(PlanRequest.model_validate(fields))
    return days
