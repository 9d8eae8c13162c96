"""docs/site-file.md against the code."""

import json
import re
import tomllib

import pytest

from quietheat.control import site
from quietheat.service.sites import site_file
from quietheat.service.sites.default_site import DefaultSite
from quietheat.sources.feeds import settings as feeds
from quietheat.sources.feeds.solar_settings import SolarSettings
from tests.commissioning.support import ARX, DOCS, POWER_MAP, TWO_ZONES, blocks, sections

PAGE = sections("site-file.md")
TABLES = {
    "`[comfort]`": site.Comfort,
    "`[[comfort.schedule]]`": site.ComfortPeriod,
    "`[heat_pump]`": site.HeatPump,
    "`[noise]`": site.Noise,
    "`[noise.limit]`": site.NoiseLimit,
    "`[[noise.schedule]]`": site.NoisePeriod,
    "`[control]`": site.Control,
    "`[command]`": site.Command,
    "`[hot_water]`": site.HotWater,
    "`[backup]`": site.Backup,
    "`[installation]`": site_file.Installation,
    "`[learning]`": site_file.Learning,
    "`[checks]`": site_file.Checks,
    "Top level": site_file.SiteFile,
}
FEEDS = {
    "weather": [feeds.WeatherSettings],
    "price": [feeds.PriceSettings, feeds.Period],
    "solar": [SolarSettings],
    "home_assistant": [feeds.HomeAssistantSettings],
    "ambient": [feeds.AmbientSettings],
}


@pytest.mark.parametrize("heading", TABLES)
def test_every_key_is_listed_with_its_default(heading):
    listed = dict(re.findall(r"(?m)^\| `(\w+)` \|[^|]*\| ([^|]*) \|", PAGE[heading]))
    prefix = "" if heading == "Top level" else heading.strip("`[]") + "."
    fields = {
        field.alias or name: field
        for name, field in TABLES[heading].model_fields.items()
        if f"`[{prefix}{name}]`" not in TABLES and prefix + name not in FEEDS
    }
    assert listed.keys() == fields.keys()
    for name, field in fields.items():
        assert (listed[name] == "required") == field.is_required(), name
        if not (field.is_required() or field.default_factory or field.default in (None, ())):
            stated = tomllib.loads(f"value = {listed[name].strip('`')}")["value"]
            assert field.default in (stated, (stated,)), name


@pytest.mark.parametrize("table", FEEDS)
def test_every_key_of_a_feed_is_named(table):
    (row,) = (line for line in PAGE["Feeds"].splitlines() if f"`[{table}]`" in line)
    assert set(re.findall(r"`(\w+)`", row)) == {name for each in FEEDS[table] for name in each.model_fields}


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
