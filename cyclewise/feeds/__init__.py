"""Prices and weather from outside, one file for each provider."""

from cyclewise.feeds import energy_charts, entsoe, octopus, open_meteo
from cyclewise.feeds.provider import Provider

PROVIDERS: dict[str, Provider] = {
    module.PROVIDER.name: module.PROVIDER for module in (energy_charts, entsoe, octopus, open_meteo)
}
