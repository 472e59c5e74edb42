"""No wear: the wear-blind baseline."""

from planner.wear import WearContext, WearTerms


def terms(context: WearContext) -> WearTerms:
    return WearTerms(None)
