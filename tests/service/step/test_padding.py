"""Forecasts whose end is filled with a stand-in, because the source does not know it yet."""

import pytest

from tests.service.support import codes, message


def planned(site, name, values, **forecast):
    reply = site.plan(forecast={name: values} | forecast)
    return reply["plan"].get(name), codes(reply)


@pytest.mark.parametrize("tail", [[0] * 5, [0.0] * 4 + [None], [-1] * 5, [-999] * 5, [9999] * 5])
def test_prices_that_are_not_out_yet_are_not_taken_for_free(site, tail):
    prices, found = planned(site, "price_per_kwh", [0.2, 0.3, 0.4, *tail])
    assert prices == [0.2, 0.3] + [0.4] * 6
    assert found - {"price_forecast_gaps"} == {"price_forecast_padded"}


def test_a_padded_forecast_gives_the_plan_of_a_short_one(site):
    padded, short = (site.plan(forecast={"price_per_kwh": [0.3] * 3 + tail}) for tail in ([0] * 90, []))
    assert padded["plan"] == short["plan"]
    assert "ends in 90 values of exactly 0" in message(padded, "price_forecast_padded")


def test_the_sites_tariff_fills_in(new_site):
    site = new_site(price={"per_kwh": 0.25})
    assert planned(site, "price_per_kwh", [0.3] * 4 + [0] * 4)[0] == [0.3] * 4 + [0.25] * 4


@pytest.mark.parametrize(
    "prices",
    [
        [0.2, 0, 0, 0, 0, 0, 0, 0.1],
        [0.2, 0.1, 0, -0.01, -0.02, -0.02, -0.02, -0.02],
        [0.2] * 6 + [0] * 2,
        [0] * 8,
        [0.2] + [0] * 12 + [0.1],
        [0.2] * 8 + [0] * 40,
    ],
    ids=[
        "amid others",
        "negative",
        "half an hour",
        "free throughout",
        "past the horizon",
        "padded beyond it",
    ],
)
def test_real_zero_and_negative_prices_stay(site, prices):
    assert planned(site, "price_per_kwh", prices) == (prices[:8], set())


def test_padding_is_found_though_the_real_prices_are_all_past(site):
    sent = {"start": "2027-01-17T04:00:00+01:00", "step_minutes": 60}
    prices, found = planned(site, "price_per_kwh", [0.2, 0.2, 0, 0, 0], **sent)
    assert (prices, "price_forecast_padded" in found) == ([0.3] * 8, True)  # the stated default


@pytest.mark.parametrize(
    ("sent_c", "used_c"),
    [
        ([-9, -10, -11] + [0] * 5, [-9, -10] + [-11] * 6),
        ([2, 1, 1] + [0] * 20, [2, 1, 1] + [0] * 5),
        ([2, 1, 1] + [0] * 60, [2] + [1] * 7),
    ],
    ids=["a jump", "a thaw", "15 hours"],
)
def test_outdoor_zeros_are_padding_unless_the_weather_could_do_that(site, sent_c, used_c):
    outdoor_c, found = planned(site, "outdoor_temp_c", sent_c)
    assert (outdoor_c, "outdoor_forecast_padded" in found) == (used_c, 0 not in used_c)


@pytest.mark.parametrize(
    ("name", "value", "found"),
    [
        ("humidity_percent", 85, {"humidity_forecast_padded"}),
        ("export_price_per_kwh", 0.08, {"export_price_forecast_padded"}),
        ("ambient_noise_dba", 45, {"ambient_forecast_implausible"}),
        ("comfort_min_c", 20, {"comfort_forecast_implausible"}),
        ("solar_w_m2", 80, set()),
        ("pv_surplus_kw", 1, set()),
    ],
)
def test_the_other_series_are_flagged_unless_zero_is_an_everyday_value(site, name, value, found):
    assert planned(site, name, [value] * 3 + [0] * 5)[1] == found
