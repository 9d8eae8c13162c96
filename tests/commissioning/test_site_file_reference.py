"""The manual's reference tables against the code."""

import json
import re
from typing import get_args

import pytest

from quietheat.control import site
from quietheat.service.sites import site_file
from quietheat.service.sites.default_site import DefaultSite
from quietheat.sources.feeds import settings as feeds
from quietheat.sources.feeds.solar_settings import SolarSettings
from scripts.reference import TABLES, up_to_date
from tests.commissioning.support import ARX, DOCS, POWER_MAP, TWO_ZONES, blocks

FEEDS = {
    "weather": [feeds.WeatherSettings],
    "price": [feeds.PriceSettings, feeds.Period],
    "solar": [SolarSettings],
    "home_assistant": [feeds.HomeAssistantSettings],
    "ambient": [feeds.AmbientSettings],
}


@pytest.mark.parametrize("page", ["site-file.md", "makes.md", "warnings.md"])
def test_the_generated_tables_are_up_to_date(page):
    text = (DOCS / page).read_text(encoding="utf-8")
    assert "<!-- end -->" in text
    assert up_to_date(text) == text, "run scripts/reference.py"


def test_every_table_is_in_the_reference():
    def tables(annotation):
        if isinstance(annotation, type) and issubclass(annotation, site.Table):
            yield annotation
            for field in annotation.model_fields.values():
                yield from tables(field.annotation)
        for inner in get_args(annotation):
            yield from tables(inner)

    assert set(tables(site_file.SiteFile)) == set(TABLES.values())


@pytest.mark.parametrize("table", FEEDS)
def test_every_key_of_a_feed_is_named(table):
    text = (DOCS / "feeds.md").read_text(encoding="utf-8")
    keys = {name for each in FEEDS[table] for name in each.model_fields}
    assert [key for key in keys if not re.search(rf"\b{key}(`| =)", text)] == []


@pytest.mark.parametrize(
    "example",
    blocks((DOCS / "site-file.md").read_text(encoding="utf-8"), "toml"),
    ids=lambda text: str(len(text)),
)
def test_every_example_can_be_served(example, tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(ARX | {"power_maps": [POWER_MAP]}))
    (tmp_path / "two-zones.json").write_text(json.dumps(TWO_ZONES))
    (tmp_path / "site.toml").write_text(example, encoding="utf-8")
    served = DefaultSite.read(tmp_path / "site.toml")
    assert len(served.settings.heat_pump) == served.controller.units
    assert served.controller.startup_warnings == ()
