"""The links that providers require wherever their data is shown."""

from dataclasses import dataclass

from quietheat.sources.feeds.settings import PriceSettings, WeatherSettings


@dataclass(frozen=True)
class Credit:
    text: str
    url: str


_CC_BY = "https://creativecommons.org/licenses/by/4.0/"
_BY_SOURCE = {
    "open-meteo": (
        Credit("Weather data by Open-Meteo.com", "https://open-meteo.com/"),
        Credit("CC BY 4.0, resampled", _CC_BY),
    ),
    "energy-charts": (
        Credit("Prices from Energy-Charts.info", "https://www.energy-charts.info/"),
        Credit("Open zones: Bundesnetzagentur | SMARD.de, CC BY 4.0, fees added", _CC_BY),
    ),
    "entsoe": (Credit("Prices from the ENTSO-E Transparency Platform", "https://transparency.entsoe.eu/"),),
}


def attribution(*tables: WeatherSettings | PriceSettings | None) -> tuple[Credit, ...]:
    """For a site with these feeds. No part of it comes from a user or from a provider's reply."""
    return tuple(credit for table in tables if table for credit in _BY_SOURCE.get(table.source, ()))
