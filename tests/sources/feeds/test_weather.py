import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quietheat.sources.feeds.settings import WeatherSettings
from tests.sources.feeds.provider import BERLIN, Send, codes, unix, utc, weather

TEN = "2027-01-17T10:00"


def ask(feeds, steps=3, start=TEN, **settings):
    place = WeatherSettings(**{"latitude": 50.8467, "longitude": 4.3525} | settings)
    return feeds.weather(place, utc(start), steps, BERLIN, timeout_s=10)


def test_temperature_is_at_the_stamp_and_sun_is_from_the_next(feeds, provider):
    provider.answer = weather(unix(TEN), [1, 2, 3, 4], [10, 20, 30, 40])
    got = ask(feeds, start="2027-01-17T10:07")
    assert got.series["outdoor_temp_c"].tolist() == [1, 2, 3]
    assert got.series["solar_w_m2"].tolist() == [20, 30, 40]
    assert (got.warnings, got.degraded) == ((), False)


def test_the_request_is_as_documented_and_covers_the_horizon(feeds, provider):
    ask(feeds, steps=384, url=f"{provider.url}/mirror/")
    (request,) = provider.requests
    assert request.path == "/mirror/v1/forecast"
    assert int(request.query.pop("forecast_minutely_15")) > 384
    assert request.query == {
        "latitude": "50.85",
        "longitude": "4.35",
        "minutely_15": "temperature_2m,shortwave_radiation,relative_humidity_2m",
        "past_minutely_15": "4",
        "timeformat": "unixtime",
    }


def test_a_url_may_include_the_providers_path(feeds, provider):
    ask(feeds, url=f"{provider.url}/v1/forecast")
    assert provider.requests[0].path == "/v1/forecast"


def test_a_key_goes_to_the_customer_host(feeds, provider, monkeypatch):
    monkeypatch.setenv("QUIETHEAT_OPEN_METEO_KEY", "a&b=c\n")
    ask(feeds)
    assert (provider.requests[0].path, provider.requests[0].query["apikey"]) == (
        "/customer/v1/forecast",
        "a&b=c",
    )


def test_recorded_hourly_reply_in_local_time(feeds, provider, recorded):
    provider.answer = recorded("open_meteo_forecast.json")
    hourly = json.loads(provider.answer)["hourly"]
    got = ask(feeds, 96, "2026-03-01T23:00")  # midnight in Berlin, the first stamp
    assert_allclose(got.series["outdoor_temp_c"][:5], [3.2, 2.975, 2.75, 2.525, 2.3])
    assert_allclose(got.series["outdoor_temp_c"][::4], hourly["temperature_2m"][:24])
    assert_allclose(got.series["solar_w_m2"], np.repeat(hourly["shortwave_radiation"][1:25], 4))
    assert got.series["solar_w_m2"].max() > 100
    assert not got.warnings


def test_a_short_run_of_nulls_is_bridged_and_a_long_one_is_reported(feeds, provider):
    provider.answer = weather(unix(TEN), [1, None, 3, None, None, 999, None, 8, 9], [5, None, *[5] * 7])
    got = ask(feeds, 8)
    assert_allclose(got.series["outdoor_temp_c"], [1, 2, 3, *[np.nan] * 4, 8])
    assert_allclose(got.series["solar_w_m2"], [np.nan, *[5] * 7])
    assert codes(got) == ["feed_incomplete"] * 2
    assert got.degraded


def test_a_forecast_of_other_dates_is_never_used(feeds, provider):
    provider.answer = weather(unix("2027-01-10T10:00"), [5] * 100)
    got = ask(feeds)
    assert np.isnan(got.series["outdoor_temp_c"]).all()
    assert got.degraded


def test_the_reason_for_a_refusal_is_passed_on(feeds, provider):
    provider.answer = Send({"error": True, "reason": "No data is available for this location"}, 400)
    ((code, message),) = ask(feeds).warnings
    assert code == "feed_refused"
    assert "No data is available for this location" in message


@pytest.mark.parametrize(
    "reply",
    [
        "<html>Log in to this network</html>",
        "",
        "[" * 5000,
        {},
        {"minutely_15": {"time": [0, 900], "temperature_2m": [1, 2]}},
        weather(unix(TEN), [1, 2, 3], [0, 0]),
        weather(unix(TEN), [1, "warm"]),
        weather(10**400, [1, 2]),
        weather(unix(TEN), [1, 2]) | {"utc_offset_seconds": 10**400},
        weather(unix(TEN), [40, 41]) | {"minutely_15_units": {"temperature_2m": "°F"}},
        {"hourly": {"time": [3600, 0], "temperature_2m": [1, 2], "shortwave_radiation": [0, 0]}},
    ],
    ids=range(11),
)
def test_a_malformed_reply_gives_a_warning_and_no_values(feeds, provider, reply):
    provider.answer = reply
    got = ask(feeds)
    assert codes(got) == ["feed_bad_reply"]
    assert "could not be understood" not in got.warnings[0][1]  # the words for a parser that raised
    assert np.isnan(list(got.series.values())).all()


@pytest.mark.parametrize(
    ("sent", "expected"),
    [([80, None, 90, 999], [80, 85, 90]), (None, []), ([None] * 4, []), ([80], [])],
)
def test_humidity_is_read_and_is_never_missed(feeds, provider, sent, expected):
    provider.answer = weather(unix(TEN), [1, 2, 3, 4])
    provider.answer["minutely_15"]["relative_humidity_2m"] = sent
    got = ask(feeds)
    assert (list(got.series.get("humidity_percent", [])), got.warnings) == (expected, ())


def test_a_frost_that_ends_in_zeros_is_incomplete(feeds, provider):
    provider.answer = weather(unix(TEN), [-8, -9] + [0] * 6, [0] * 8)
    got = ask(feeds, 4)
    assert_allclose(got.series["outdoor_temp_c"], [-8, -9, np.nan, np.nan])
    assert codes(got) == ["feed_incomplete"]
