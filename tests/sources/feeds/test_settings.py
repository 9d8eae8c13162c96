import re
import tomllib
from pathlib import Path

import pytest
from pydantic import ValidationError

from quietheat.errors import ConfigError
from quietheat.sources import feeds as package
from quietheat.sources.feeds.hub import WARNINGS
from quietheat.sources.feeds.settings import AmbientSettings, PriceSettings, WeatherSettings
from quietheat.sources.feeds.solar_settings import SolarSettings
from quietheat.sources.feeds.zones import EIC_BY_ZONE
from tests.sources.feeds.provider import BERLIN, codes, utc

TABLES = {
    "weather": WeatherSettings,
    "price": PriceSettings,
    "ambient": AmbientSettings,
    "solar": SolarSettings,
}
PLACE = {"latitude": 50, "longitude": 4}
AGILE = {"source": "octopus", "product": "AGILE-24-10-01", "region": "C"}
ENTSOE = {"source": "entsoe", "zone": "BE"}
MANUAL = Path(__file__).parents[3] / "docs" / "feeds.md"


@pytest.mark.parametrize(
    ("table", "given", "named"),
    [
        ("weather", {"latitude": 50}, "longitude"),
        ("weather", PLACE | {"latitude": 91}, "latitude"),
        ("weather", PLACE | {"latitude": float("nan")}, "latitude"),
        ("weather", PLACE | {"lat": 50}, "lat"),
        ("weather", PLACE | {"api_key": " "}, "api_key"),
        ("weather", PLACE | {"api_key": "a", "api_key_env": "B"}, "not both"),
        *(
            ("ambient", {"url": url}, "url")
            for url in ("file:///a", "a.invalid", "http://", "http://a:99999", "http://a/#b", "http://a/\n")
        ),
        *(
            ("price", AGILE | {"product": text}, "product")
            for text in ("../..", "A/B", "A?b", "A%2F", "A\n", "")
        ),
        *(("price", AGILE | {"region": text}, "region") for text in ("I", "C/", "C\n", "")),
        *(("price", ENTSOE | {"zone": text}, "zone") for text in ("BE&a=b", "BE\n", "Belgium", "")),
        ("price", {"source": "energy-charts", "zone": "BE&start=1"}, "zone"),
        ("price", AGILE | {"product": "E-2R-VAR-22-11-01-A"}, "region disagrees"),
        ("price", AGILE | {"night_hours": "late"}, "night_hours"),
        ("price", {}, "source"),
        ("price", {"source": "entsoe"}, "needs zone"),
        ("price", ENTSOE | {"per_kwh": 0.3}, "does not use per_kwh"),
        ("price", AGILE | {"tax_percent": 5}, "include VAT"),
        ("price", {"per_kwh": True}, "per_kwh"),
        ("price", {"per_kwh": 0.3, "tax_percent": 0.19}, "19, not 0.19"),
        ("price", {"periods": [{"per_kwh": 0.1}]}, "needs per_kwh"),
        ("price", {"per_kwh": 1, "periods": [{"hours": "night", "per_kwh": 0.1}]}, "periods.0.hours"),
        ("price", {"per_kwh": 1, "periods": [{"days": "often", "per_kwh": 0.1}]}, "periods.0.days"),
        ("ambient", {"typical": "moon"}, "suburban"),
        ("ambient", {"typical": "urban", "recording": "a.csv"}, "typical and recording"),
        ("ambient", {"profile_dba": []}, "profile_dba"),
        ("ambient", {"profile_dba": [[25, 40]]}, "profile_dba"),
        ("ambient", {"profile_dba": [[6, 40], [6, 50]]}, "must rise"),
        ("ambient", {"weekend_profile_dba": [[0, 40]]}, "needs profile_dba"),
    ],
)
def test_bad_settings_are_refused_by_name(table, given, named):
    with pytest.raises(ValidationError, match=re.escape(named)):
        TABLES[table](**given)


def test_an_error_does_not_repeat_the_token():
    with pytest.raises(ValidationError) as caught:
        PriceSettings(source="entsoe", token="s3cr3t")
    assert "s3cr3t" not in str(caught.value)


def test_what_reaches_outside_the_site_file_is_named():
    assert PriceSettings(**ENTSOE, token="t").reaches_out() == []
    assert PriceSettings(**ENTSOE, url="http://a.invalid", token_env="A").reaches_out() == [
        "url",
        "token_env",
    ]
    assert WeatherSettings(**PLACE, api_key_env="A").reaches_out() == ["api_key_env"]
    assert AmbientSettings(recording="a.csv").reaches_out() == ["recording"]


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        (PriceSettings(**ENTSOE), "price.token"),
        (PriceSettings(**ENTSOE, token_env="QUIETHEAT_UNSET"), "price.token_env"),
        (WeatherSettings(**PLACE, api_key_env="QUIETHEAT_UNSET"), "weather.api_key_env"),
        (AmbientSettings(recording="absent.csv"), "ambient.recording"),
    ],
)
def test_what_is_missing_stops_start_up_but_never_a_step(feeds, provider, tmp_path, settings, field):
    with pytest.raises(ConfigError, match=f"^{field}: "):
        feeds.check(None, settings, zone=BERLIN, base_dir=tmp_path)
    fetch = getattr(feeds, field.partition(".")[0])
    got = fetch(settings, utc("2027-01-17"), 4, BERLIN, timeout_s=10, base_dir=tmp_path)
    assert (codes(got), got.degraded) == (["feed_misconfigured"], True)
    assert not provider.requests


def test_checking_calls_no_provider(feeds, provider, monkeypatch):
    monkeypatch.setenv("QUIETHEAT_ENTSOE_TOKEN", "t")
    tables = WeatherSettings(**PLACE), PriceSettings(**ENTSOE), AmbientSettings(url=provider.url)
    feeds.check(*tables, zone=BERLIN)
    assert not provider.requests


def test_every_zone_code_has_a_valid_check_character():
    alphabet = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"
    for code in EIC_BY_ZONE.values():  # an EIC's characters, weighted from 16 down to 1, sum to 0 modulo 37
        assert sum((16 - place) * alphabet.index(char) for place, char in enumerate(code)) % 37 == 0, code


def test_every_warning_is_listed():
    sources = [
        path
        for path in Path(package.__file__).parent.glob("*.py")
        if path.stem not in ("notices", "entity_shapes")
    ]
    used = set(
        re.findall(r'"((?:feed|price|ambient)_[a-z_]+)"', "".join(p.read_text("utf-8") for p in sources))
    )
    assert used - {"price_per_kwh", "ambient_noise_dba", "ambient_noise_low_dba"} == set(WARNINGS)


def test_the_manuals_examples_are_valid_and_survive_being_stored():
    examples = re.findall(r"```toml\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        for table, given in tomllib.loads(example).items():
            settings = TABLES[table](**given)
            assert TABLES[table](**settings.model_dump(mode="json")) == settings
