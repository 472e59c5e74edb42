"""No wear: the wear-blind baseline."""

from cyclewise.wear.milp import WearContext, WearTerms


def terms(context: WearContext) -> WearTerms:
    return WearTerms(None)
