"""Seeded equipment for a random plan request: each feature alone, or several together."""

import random
from datetime import timedelta

from tests.planner.random_bookings import with_bookings
from tests.planner.random_sites import random_fields
from tests.planner.requests import series


def _span(rng, fields):
    hour = fields["at"].hour + rng.randrange(-1, 6)
    return {"from": f"{hour % 24}:{rng.choice(('00', '20'))}", "to": f"{(hour + rng.randint(1, 4)) % 24}:00"}


def _hourly(rng, fields, least_kw, most_kw, hours):
    return series([rng.uniform(least_kw, most_kw) for _ in range(hours)], fields["at"].replace(minute=0))


def _with_wind(rng, fields, kw):
    if rng.random() < 0.3:
        fields["forecast"]["wind_kw"] = _hourly(rng, fields, 0, kw, 10)


def inverter(rng, fields, kw):
    ids = [one["id"] for one in fields["site"]["batteries"]]
    fields["site"]["inverter"] = {
        "max_kw": kw * rng.uniform(0.1, 1.2),
        "batteries": rng.choice((None, ids[:1])),
    }
    _with_wind(rng, fields, kw)


def fixed_pv(rng, fields, kw):
    fields["site"]["pv_curtailable"] = False
    _with_wind(rng, fields, kw)


def limits(rng, fields, kw):
    for name in ("import_limit_kw", "export_limit_kw") if "grid" in fields["site"] else ():
        if rng.random() < 0.6:
            periods = [_span(rng, fields) | {"value": kw * rng.choice((0, rng.random()))}]
            fields["site"]["grid"][name] = {"default": 1.5 * kw, "periods": periods}
        if rng.random() < 0.6:
            fields["forecast"][name] = _hourly(rng, fields, rng.choice((0, -0.3 * kw)), kw, rng.randint(1, 5))


def tapers(rng, fields, kw):
    for one in fields["site"]["batteries"]:
        for way in ("charge", "discharge"):
            socs = sorted(rng.sample(range(11), rng.randint(1, 4)))
            shares = [rng.choice((0, 1, rng.random(), rng.random())) for _ in socs]
            if rng.random() < 0.8:
                shares.sort(reverse=way == "charge")
            points = zip(socs, shares, strict=True)
            one[f"{way}_taper"] = [[soc / 10, share * one[f"max_{way}_kw"]] for soc, share in points]


def running_loss(rng, fields, kw):
    for one in fields["site"]["batteries"]:
        one["running_loss_kw"] = kw * rng.choice((0.005, 0.05))


def full_charge(rng, fields, kw):
    for one in fields["site"]["batteries"]:
        one["full_charge"] = {"every_days": 7, "hold_minutes": rng.choice((0, 30, 90))}
        state = fields["state"]["batteries"][one["id"]]
        state["last_full_at"] = fields["at"] - timedelta(days=7, hours=rng.uniform(-12, 2))
        if rng.random() < 0.2:
            state |= {"soc": 0.995, "full_since": fields["at"] - timedelta(minutes=20)}


def quiet_hours(rng, fields, kw):
    for one in fields["site"]["generators"]:
        one["quiet_hours"] = [_span(rng, fields)]


def operating_reserve(rng, fields, kw):
    shares = {name: rng.choice((0, 0.2, 0.5)) for name in ("load_share", "renewable_share")}
    fields["site"]["operating_reserve"] = {"kw": kw * rng.choice((0, 0.2)), **shares}


# Each with what a site needs for it to matter.
FEATURES = {
    inverter: lambda site: site["batteries"],
    fixed_pv: lambda site: True,
    limits: lambda site: "grid" in site,
    tapers: lambda site: site["batteries"],
    running_loss: lambda site: site["batteries"],
    full_charge: lambda site: site["batteries"],
    quiet_hours: lambda site: site["generators"],
    operating_reserve: lambda site: "grid" not in site,
}


def equipped_fields(seed, feature=None, **options):
    """A random request with that feature alone, or with about half of them and at times loads and a car."""
    rng = random.Random(f"equipment {seed}")
    drawn = (random_fields(rng.randrange(10**6), **options) for _ in range(1000))
    fields = next(one for one in drawn if feature is None or FEATURES[feature](one["site"]))
    kw = max(*fields["forecast"]["load_kw"]["values"], 1e-3)
    for add in [feature] if feature else [one for one in FEATURES if rng.random() < 0.55]:
        add(rng, fields, kw)
    return with_bookings(fields, seed) if feature is None and rng.random() < 0.3 else fields
