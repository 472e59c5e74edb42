"""The plain peak shaver: keep the batteries full, and hold import at the month's peak so far."""

from cyclewise.control.import_cap import free_import_kw
from cyclewise.control.rules.moment import Moment, backup_generators
from cyclewise.control.self_consumption import KeptBack, capped_self_consumption
from cyclewise.schemas.plan import Step


def peak_rule(moment: Moment) -> Step:
    """It holds a contract too. Off the grid, where the cap is zero, it is self-consumption."""
    generator_kw = backup_generators(moment)
    kept = {b.id: KeptBack(b.soc_max, moment.reserve_soc.get(b.id, 0.0)) for b in moment.batteries}
    net_kw, cap_kw = moment.net_kw - sum(generator_kw.values()), free_import_kw(moment, from_zero=True)
    return moment.step(capped_self_consumption(moment, net_kw, cap_kw, kept), generator_kw)
