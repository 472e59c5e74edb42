"""What was fetched for sites from outside. It is stored once for all the sites that share it."""

from collections.abc import Mapping

from cyclewise.forecasting import Quarters
from cyclewise.schemas.site import Site
from cyclewise.sites.runs import Run


class Fetched:
    """`held` has the stored value of each of `names`, or None for one that has not been fetched yet."""

    def __init__(self, held: Mapping[str, bytes | None]) -> None:
        self._held = held

    @staticmethod
    def names(site: Site) -> list[str]:
        """What the store must read for this site."""
        return []

    @staticmethod
    def gives_pv(site: Site) -> bool:
        """Whether `pv_kw` covers any span for this site, so that it never waits for a PV forecast."""
        return False

    def prices(self, site: Site, start: float, end: float) -> dict[str, list[Run]]:
        """The site's own import and export prices, where its feed has values in that span."""
        return {}

    def weather(self, site: Site) -> dict[str, Quarters]:
        """Past and coming weather, by the names that a `History` takes."""
        return {}

    def pv_kw(self, site: Site, start: float, end: float) -> list[Run]:
        """What the site's arrays should give."""
        return []
