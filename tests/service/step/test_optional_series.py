"""Hot water, humidity and solar power: the series that a plan can do without."""

from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from quietheat.service.schemas.request import SetpointRequest
from quietheat.service.schemas.warnings import CATALOGUE
from quietheat.service.sites import documents
from quietheat.service.sites.site_file import SiteSettings
from quietheat.service.step.forecasts import Assembler, Sources
from quietheat.service.step.memory import Carry
from quietheat.sources.feeds.hub import Feeds
from tests.service.support import STEPS, body, tables

GOOD = {
    "hot_water_kw": ("hot_water_forecast", 0.25),
    "humidity_percent": ("humidity_forecast", 85),
    "pv_surplus_kw": ("pv_forecast", 0),
    "export_price_per_kwh": ("export_price_forecast", -0.02),
}
TANK = {"volume_l": 200, "daily_kwh": 6}
PANELS = {"peak_kw": 4, "latitude": 52.52, "longitude": 13.41}
SPRING_NOON = datetime.fromisoformat("2027-04-15T11:00Z")


def assemble(series=(), **changes):
    """The forecast, and its warnings by code."""
    site = SimpleNamespace(settings=SiteSettings(**tables(**changes)))
    request = SetpointRequest(**body(forecast=series))
    made = Assembler(site, request, SPRING_NOON, Sources(Feeds(), None, lambda: None), Carry()).assemble()
    assert {remark.code for remark in made.warnings} <= set(CATALOGUE)
    return made.forecast, {remark.code: remark.message for remark in made.warnings}


def test_without_a_source_there_is_no_series_and_no_warning():
    forecast, warnings = assemble(hot_water=TANK)
    assert ([getattr(forecast, name) for name in GOOD], warnings) == ([None] * 4, {})


@pytest.mark.parametrize("name", GOOD)
@pytest.mark.parametrize("fault", ["short", "gaps", "implausible"])
def test_each_fault_has_its_code_and_is_mended(name, fault):
    prefix, good = GOOD[name]
    series = {
        "short": [good] * 3,
        "gaps": [good, None, "unavailable", *[good] * 5],
        "implausible": [good, -9999, *[good] * 6],
    }[fault]
    forecast, warnings = assemble({name: series}, hot_water=TANK)
    assert list(warnings) == [f"{prefix}_{fault}"]
    assert getattr(forecast, name).tolist() == [good] * STEPS


@pytest.mark.parametrize(
    ("name", "series", "unit"),
    [
        ("hot_water_kw", [0, 0, 8000, *[0] * 5], "W"),
        ("pv_surplus_kw", [-300, -120, 15, 90, 180, 400, 900, 1500], "W"),
        ("humidity_percent", [0.85] * STEPS, "a share of 1"),
    ],
)
def test_a_series_in_another_unit_is_not_used(name, series, unit):
    forecast, warnings = assemble({name: series})
    assert f"looks like {unit}," in warnings[f"{GOOD[name][0]}_wrong_unit"]
    assert getattr(forecast, name) is None


def test_an_export_price_in_cents_is_flagged_wherever_it_comes_from():
    for _, warnings in (
        assemble({"export_price_per_kwh": [8.2] * STEPS}),
        assemble(solar={"export_price_per_kwh": 8.2}),
    ):
        assert "cents" in warnings["export_price_forecast_wrong_unit"]


@given(st.lists(st.integers(0, 30), min_size=1, max_size=10), st.integers(1, 11), st.integers(0, 9))
def test_the_heat_drawn_is_the_heat_sent_whatever_the_step(draws_kw, step_minutes, late_minutes):
    start = f"2027-04-15T11:0{late_minutes}Z"
    forecast, _ = assemble({"hot_water_kw": draws_kw, "step_minutes": step_minutes, "start": start})
    assert forecast.hot_water_kw.sum() * 15 == pytest.approx(sum(draws_kw) * step_minutes)


def test_a_last_shower_does_not_run_on_and_a_last_surplus_fades():
    forecast, _ = assemble({"hot_water_kw": [0, 12], "pv_surplus_kw": [-0.4, 2]}, hot_water=TANK)
    assert forecast.hot_water_kw.tolist() == [0, 12, *[6 / 24] * 6]
    assert forecast.pv_surplus_kw.tolist() == [0, 2, 1.75, 1.5, 1.25, 1, 0.75, 0.5]


def test_panels_turn_the_requests_sun_into_a_surplus_unless_one_is_sent():
    weather = {"solar_w_m2": [650] * STEPS, "outdoor_temp_c": [14] * STEPS}
    solar = PANELS | {"house_kw": 0.5, "export_price_per_kwh": 0.08}
    forecast, warnings = assemble(weather, solar=solar)
    assert forecast.pv_surplus_kw[0] == pytest.approx(2.726 - 0.5, abs=0.01)  # by pvlib, as in test_panels.py
    assert (forecast.export_price_per_kwh.tolist(), warnings) == ([0.08] * STEPS, {})
    mixed, _ = assemble(weather | {"pv_surplus_kw": [1]}, solar=solar)
    assert np.array_equal(mixed.pv_surplus_kw, [1, *forecast.pv_surplus_kw[1:]])
    assert assemble({"solar_w_m2": None}, solar=solar)[0].pv_surplus_kw is None


def test_panels_need_a_place_which_the_weather_can_give():
    with pytest.raises(ValidationError, match="solar: needs latitude and longitude"):
        SiteSettings(**tables(solar={"peak_kw": 4}))
    site = SiteSettings(
        **tables(solar={"peak_kw": 4, "azimuth_deg": "SW"}, weather={"latitude": 1, "longitude": 2})
    )
    assert (site.place_deg, site.solar.roofs) == ((1, 2), [(4, 225, 35)])
    assert SiteSettings(**documents.stored(site)) == site
    assert documents.same(SiteSettings(**documents.shown(site)), site)


def test_a_site_credits_the_providers_that_it_uses():
    assert SiteSettings(**tables(price={"per_kwh": 0.3})).attribution == ()
    feeds = {"weather": {"latitude": 1, "longitude": 2}, "price": {"source": "energy-charts", "zone": "BE"}}
    links = {credit.url: credit.text for credit in SiteSettings(**tables(**feeds)).attribution}
    assert links["https://open-meteo.com/"] == "Weather data by Open-Meteo.com"  # as its licence page has it
    assert "https://www.energy-charts.info/" in links
