"""The series that a site takes from Home Assistant."""

from quietheat.service.sites.site_file import SiteSettings
from quietheat.service.step.series_faults import EXPORT_PRICE, PRICE, SURPLUS, Quantity
from quietheat.sources.feeds.home_assistant import Kind
from quietheat.sources.feeds.hub import FromEntities


def from_entities(site: SiteSettings, quantity: Quantity) -> FromEntities | None:
    """For a price, an export price or the surplus."""
    keys: dict[str, tuple[str, str, Kind]] = {
        PRICE.name: ("price", "entities", "price_per_kwh"),
        EXPORT_PRICE.name: ("solar", "export_price_entities", "price_per_kwh"),
        SURPLUS.name: ("solar", "forecast_entities", "panels_kw"),
    }
    table, key, kind = keys[quantity.name]
    entities = getattr(getattr(site, table), key, ())
    return FromEntities(f"{table}.{key}", site.home_assistant, entities, kind) if entities else None
