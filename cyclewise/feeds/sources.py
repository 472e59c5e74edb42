"""Which feeds a site needs. A source is named `provider:place`, and is shared by all sites that name it."""

from cyclewise.feeds import PROVIDERS, open_meteo
from cyclewise.schemas.explain import FieldError
from cyclewise.schemas.feeds import Markup
from cyclewise.schemas.site import Site


def source_names(site: Site) -> list[str]:
    names = [source for source, _ in price_sources(site).values()]
    return sorted({*names, weather_source(site) or ""} - {""})


def weather_source(site: Site) -> str | None:
    """Cells are a tenth of a degree wide, about as fine as a weather model, and hide the exact place."""
    if site.location is None:
        return None
    return f"{open_meteo.PROVIDER.name}:{site.location.latitude:z.1f},{site.location.longitude:z.1f}"


def price_sources(site: Site) -> dict[str, tuple[str, Markup]]:
    """By the price series that each gives."""
    if site.grid is None or (feed := site.grid.feed) is None:
        return {}
    place_of, sides = (
        PROVIDERS[feed.provider].place_of,
        {"import_price": feed.import_, "export_price": feed.export},
    )
    return {
        name: (f"{feed.provider}:{place_of(feed.zone, name)}", side) for name, side in sides.items() if side
    }


def require_usable_feed(site: Site) -> None:
    """Refuse a zone or a currency that its provider cannot serve."""
    if site.grid is None or (feed := site.grid.feed) is None:
        return
    provider = PROVIDERS[feed.provider]
    try:
        price_sources(site)
    except ValueError as mend:
        raise FieldError("grid.feed.zone", f"is no zone of {provider.title}", str(mend)) from None
    if provider.currency not in (None, site.currency):
        found = f"is {site.currency}, but {provider.title} gives prices in {provider.currency}"
        raise FieldError("currency", found, "change it, or post prices that you have converted")
