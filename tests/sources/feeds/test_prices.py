import json
from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from quietheat.sources.feeds.settings import PriceSettings
from tests.sources.feeds.provider import (
    BERLIN,
    DAY,
    Send,
    auction,
    charts,
    codes,
    publication,
    rate,
    unix,
    utc,
)

ENTSOE = {"source": "entsoe", "zone": "DE-LU", "token": "t0ken", "fee_per_kwh": 0}
CHARTS = {"source": "energy-charts", "zone": "de_lu", "fee_per_kwh": 0}
OCTOPUS = {"source": "octopus", "product": "AGILE-24-10-01", "region": "C"}
T0, T1, T2 = (f"2027-01-17T0{hour}:00" for hour in range(3))


def ask(feeds, settings, start, steps, holidays=(), **more):
    tariff = PriceSettings(**settings | more)
    return feeds.price(tariff, utc(start), steps, BERLIN, timeout_s=10, holidays=holidays)


def per_mwh(fetched):
    return (fetched.series["price_per_kwh"] * 1000).round(6).tolist()


def test_entsoe_request(feeds, provider):
    ask(feeds, ENTSOE, "2027-01-17T13:15", 96)
    assert provider.requests[0].path == "/api"
    assert provider.requests[0].query == {
        "securityToken": "t0ken",
        "documentType": "A44",
        "in_Domain": "10Y1001A1001A82H",
        "out_Domain": "10Y1001A1001A82H",
        "contract_MarketAgreement.type": "A01",
        "periodStart": "202701100000",
        "periodEnd": "202701200000",
    }


def test_recorded_entsoe_reply(feeds, provider, recorded):
    provider.answer = recorded("entsoe_a44_de_lu.xml")
    got = ask(feeds, ENTSOE, "2024-10-05T22:00", 192)
    prices = per_mwh(got)
    assert prices[:5] == [67.04] * 4 + [63.97]  # the other auction has 98.1, 89.5, ...
    assert prices[48:64:4] == [5.25, -0.01, -0.01, 0.2]  # position 15 is omitted
    assert (prices[95], prices[96], prices[191]) == (51.71, 34.58, 79.12)  # the second period
    assert (got.warnings, got.degraded) == ((), False)


def test_entsoe_carries_prices_to_the_end_of_periods_of_either_resolution(feeds, provider):
    provider.answer = publication(
        auction(T0, T1, "PT60M", {1: 50}), auction(T1, T2, "PT15M", {3: -20, 1: 10})
    )
    assert_allclose(per_mwh(ask(feeds, ENTSOE, T0, 9)), [50, 50, 50, 50, 10, 10, -20, -20, np.nan])


def test_entsoe_curve_a01_omits_nothing_so_a_hole_stays_one(feeds, provider):
    provider.answer = publication(auction(T0, T1, "PT15M", {1: 10, 3: 30, 4: 40}, curve="A01"))
    assert_allclose(per_mwh(ask(feeds, ENTSOE, T0, 4)), [10, np.nan, 30, 40])


def test_entsoe_prefers_the_finer_of_two_resolutions(feeds, provider):
    provider.answer = publication(auction(T0, T1, "PT15M", {1: 10, 3: 30}), auction(T0, T1, "PT60M", {1: 20}))
    assert per_mwh(ask(feeds, ENTSOE, T0, 4)) == [10, 10, 30, 30]


def test_the_earlier_auction_is_flagged_and_replaced_once_the_coupled_one_is_out(feeds, provider, clock):
    early = auction(T0, T2, "PT15M", {1: 99}, sequence=2)
    provider.answer = publication(early, auction(T0, T1, "PT60M", {1: 50}, sequence=1))
    got = ask(feeds, ENTSOE, T0, 8)
    assert (per_mwh(got), codes(got)) == ([50] * 4 + [99] * 4, ["price_other_auction"])
    provider.answer = publication(auction(T0, T2, "PT60M", {1: 50}, sequence=1), early)
    clock.now += 900
    got = ask(feeds, ENTSOE, T0, 8)
    assert (per_mwh(got), codes(got)) == ([50] * 8, [])


NO_DATA = (
    "<Acknowledgement_MarketDocument><Reason><code>999</code><text>No matching data found</text></Reason>"
    "</Acknowledgement_MarketDocument>"
)


@pytest.mark.parametrize(
    ("settings", "reply", "code"),
    [
        (ENTSOE, Send(NO_DATA, 200), "feed_no_data"),
        (ENTSOE, Send(NO_DATA, 400), "feed_no_data"),
        (ENTSOE, Send(NO_DATA.replace("No matching data found", "Bad parameter"), 400), "feed_refused"),
        (ENTSOE, Send("<html>Unauthorized</html>", 401), "feed_refused"),
        (ENTSOE, "<html>Maintenance</html>", "feed_bad_reply"),
        (ENTSOE, publication(auction(T0, T1, "PT60M", {1: 5}))[:-20], "feed_bad_reply"),
        (
            ENTSOE,
            '<!DOCTYPE x [<!ENTITY a "5">]>' + publication(auction(T0, T1, "PT60M", {1: "&a;"})),
            "feed_bad_reply",
        ),
        (ENTSOE, publication(auction(T0, T1, "PT0M", {1: 5})), "feed_bad_reply"),
        (ENTSOE, publication(auction(T0, T1, "PT60M", {10**9: 5})), "feed_bad_reply"),
        (ENTSOE, publication(auction(T0, T1, "PT60M", {1: "NaN"})), "feed_bad_reply"),
        (ENTSOE, publication(auction(T0, T1, "PT60M", {1: 5}, unit="KWH")), "feed_bad_reply"),
        (CHARTS, Send("no content available", 404), "feed_no_data"),
        (CHARTS, charts(unix(T0), [None, None]), "feed_no_data"),
        (CHARTS, charts(unix(T0), []), "feed_no_data"),
        (CHARTS, charts(unix(T0) - 400 * DAY, [1, 2]), "feed_no_data"),
        (CHARTS, charts(unix(T0), [1, 2]) | {"unit": "ct / kWh"}, "feed_bad_reply"),
        (CHARTS, charts(unix(T0), [1, 2]) | {"price": [1]}, "feed_bad_reply"),
        (OCTOPUS, Send({"detail": "Not found."}, 404), "feed_refused"),
        (OCTOPUS, {"next": None, "results": []}, "feed_no_data"),
        (OCTOPUS, {"next": "?page=2", "results": []}, "feed_bad_reply"),
    ],
    ids=range(20),
)
def test_a_reply_without_usable_prices_gives_none(feeds, provider, settings, reply, code):
    provider.answer = reply
    got = ask(feeds, settings, T0, 4)
    assert (codes(got), got.degraded) == ([code], True)
    assert np.isnan(per_mwh(got)).all()


@pytest.mark.parametrize(
    "document",
    [
        '<?xml version="1.0" encoding="null"?>' + publication(auction(T0, T1, "PT60M", {1: 5})),
        publication(auction(T0, T1, "PT60M", {10**400: 5})),
    ],
    ids=["encoding", "position"],
)
def test_what_fuzzing_broke_the_xml_reader_with_is_called_malformed(feeds, provider, document):
    provider.answer = document
    assert "other than a price document" in ask(feeds, ENTSOE, T0, 4).warnings[0][1]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_enormous_price_is_a_gap_and_spoils_no_other(feeds, provider):
    provider.answer = charts(unix(T0), [1e308, 5], step_s=900)
    assert_allclose(per_mwh(ask(feeds, CHARTS, T0, 2)), [np.nan, 5])


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_enormous_time_stamps_are_named(feeds, provider):
    provider.answer = charts(0, [1, 2]) | {"unix_seconds": [1e308, -1e308]}
    assert "time stamps" in ask(feeds, CHARTS, T0, 2).warnings[0][1]


def test_recorded_energy_charts_reply(feeds, provider, recorded):
    provider.answer = recorded("energy_charts_price.json")
    got = ask(feeds, CHARTS, "2024-12-09T23:00", 192)
    assert per_mwh(got) == np.repeat(json.loads(provider.answer)["price"], 4).tolist()
    assert provider.requests[0].path == "/price"
    assert provider.requests[0].query == {"bzn": "DE-LU", "start": "2024-12-02", "end": "2024-12-12"}


def test_energy_charts_step_comes_from_the_stamps(feeds, provider):
    minutes = [0, 60, 120, 135, 150, 165, 225, 240]  # hours, quarter-hours, a null, then a hole
    provider.answer = charts(0, [1, 2, 3, 4, None, 6, 7, 8]) | {
        "unix_seconds": [unix(T0) + 60 * m for m in minutes]
    }
    hole = np.nan
    expected = [1] * 4 + [2] * 4 + [3, 4, hole, 6, hole, hole, hole, 7, 8, hole]
    assert_allclose(per_mwh(ask(feeds, CHARTS, T0, 18)), expected)


def test_energy_charts_terms_are_logged_once_and_no_unit_means_per_mwh(feeds, provider, clock, caplog):
    provider.answer = charts(unix(T0), [1, 2]) | {"unit": "No Unit", "license_info": "Private use only"}
    for _ in range(2):
        clock.now += 2 * DAY
        assert per_mwh(ask(feeds, CHARTS, T0, 1)) == [1]
    assert (len(provider.requests), caplog.text.count("Private use only")) == (2, 1)


def test_a_site_that_asks_for_empty_dates_does_not_hold_up_the_others(feeds, provider):
    provider.answer = charts(unix(T0), [1, 2])
    assert {codes(ask(feeds, CHARTS, "2040-01-01", 1))[0] for _ in range(5)} == {"feed_no_data"}
    assert (per_mwh(ask(feeds, CHARTS, T0, 1)), len(provider.requests)) == ([1], 2)


def test_recorded_octopus_reply(feeds, provider, recorded):
    provider.answer = recorded("octopus_standard_unit_rates.json")
    pence = [row["value_inc_vat"] for row in reversed(json.loads(provider.answer)["results"])]
    got = ask(feeds, OCTOPUS, "2026-08-02T16:00", 290)
    assert_allclose(got.series["price_per_kwh"], np.repeat(pence, 2) / 100)
    assert (got.series["price_per_kwh"][0], (got.series["price_per_kwh"] < 0).sum()) == (0.37653, 24)
    assert not got.warnings
    (request,) = provider.requests
    assert request.path == (
        "/v1/products/AGILE-24-10-01/electricity-tariffs/E-1R-AGILE-24-10-01-C/standard-unit-rates/"
    )
    assert request.query["period_from"] == "2026-07-26T00:00:00Z"


def test_octopus_with_one_rate_and_none_for_the_dates_is_not_called_a_refusal(feeds, provider):
    provider.answer = lambda request: {"results": []} if "standard" in request.path else Send(status=400)
    assert codes(ask(feeds, OCTOPUS, T0, 4)) == ["feed_no_data"]


def test_octopus_pages_are_followed(feeds, provider):
    pages = {
        "1": {"next": f"{provider.url}/rates?page=2", "results": [rate(T1, T2, 30)]},
        "2": {"next": None, "results": [rate(T0, T1, -2)]},
    }
    provider.answer = lambda request: pages[request.query.get("page", "1")]
    assert per_mwh(ask(feeds, OCTOPUS, T0, 8)) == [-20] * 4 + [300] * 4


def test_octopus_next_link_to_another_host_is_not_followed(feeds, provider, elsewhere):
    provider.answer = {"next": f"{elsewhere.url}/rates", "results": [rate(T0, T1, 30)]}
    assert codes(ask(feeds, OCTOPUS, T0, 4)) == ["feed_bad_reply"]
    assert not elsewhere.requests


def test_octopus_open_ended_rates_by_payment_method(feeds, provider):
    rows = [rate(T1, None, 25, "DIRECT_DEBIT"), rate(T1, None, 27, "NON_DIRECT_DEBIT")]
    provider.answer = {"results": [*rows, rate("2020-01-01T00:00", None, 20)]}
    assert per_mwh(ask(feeds, OCTOPUS, T0, 8))[3:5] == [200, 250]
    assert per_mwh(ask(feeds, OCTOPUS, T0, 8, payment_method="NON_DIRECT_DEBIT"))[3:5] == [200, 270]


def two_rates(standard):
    rates = {"day": 30, "night": 10}

    def answer(request):
        pence = rates.get(request.path.split("/")[-2].removesuffix("-unit-rates"))
        return {"results": [rate("2026-01-01T00:00", None, pence)]} if pence else standard

    return answer


NOT_STANDARD = Send({"detail": "This tariff has day and night rates, not standard."}, 400)


@pytest.mark.parametrize(
    ("tariff", "standard", "noon", "night_utc"),
    [
        ({"product": "E-2R-VAR-22-11-01-C"}, None, "2027-01-17", (0.5, 7.5)),
        ({"product": "VAR-22-11-01", "economy_7": True}, None, "2027-07-17", (0.5, 7.5)),
        ({"product": "E-2R-VAR-22-11-01-C", "night_hours": "00:00-07:00"}, None, "2027-07-17", (-1, 6)),
        ({"product": "IOG-SMB-VAR-24-10-29"}, {"results": []}, "2027-01-17", (-0.5, 5.5)),
        ({"product": "GO-VAR-22-10-14"}, NOT_STANDARD, "2027-07-17", (-0.5, 4.5)),
    ],
)
def test_octopus_day_and_night_rates(feeds, provider, tariff, standard, noon, night_utc):
    provider.answer = two_rates(standard)
    got = ask(feeds, OCTOPUS | tariff, f"{noon}T12:00", 96)
    assert per_mwh(got) == [100 if night_utc[0] <= k / 4 - 12 < night_utc[1] else 300 for k in range(96)]
    assert not got.warnings
    assert ("/E-1R-" if standard else "/E-2R-VAR-22-11-01-C/") in provider.requests[-1].path


def test_octopus_night_hours_are_asked_for_and_not_guessed(feeds, provider):
    provider.answer = two_rates(NOT_STANDARD)
    ((code, message),) = ask(feeds, OCTOPUS, T0, 4, product="NEW-27").warnings
    assert (code, "price.night_hours" in message) == ("feed_misconfigured", True)
    assert per_mwh(ask(feeds, OCTOPUS, T0, 3, product="NEW-27", night_hours="00:20-05:00")) == [
        300,
        166.666667,
        100,
    ]


def test_fees_and_tax_on_one_shared_fetch(feeds, provider):
    provider.answer = charts(unix(T0), [100, -200])
    got = ask(feeds, CHARTS, T0, 8, fee_per_kwh=0.15, tax_percent=19)
    assert per_mwh(got)[3:5] == [297.5, -59.5]
    night = [{"hours": "02:00-06:00", "per_kwh": 0.1}]  # 01:00 UTC is 02:00 in Berlin
    got = ask(feeds, CHARTS, T0, 8, exchange_rate=11, fee_per_kwh=0.8, fee_periods=night, tax_percent=25)
    assert per_mwh(got)[3:5] == [2375, -2625]
    got = ask(feeds, CHARTS, T0, 8, fee_per_kwh=None)
    assert (codes(got), got.degraded) == (["price_wholesale"], False)
    assert len(provider.requests) == 1


def test_tomorrow_is_estimated_and_flagged_until_it_is_published(feeds, provider, clock):
    days = [40] * 24 + [50] * 24 + [90] * 24
    provider.answer = charts(unix(T0) - 2 * DAY, days)
    got = ask(feeds, CHARTS, "2027-01-17T23:00", 8)
    assert per_mwh(got) == [90] * 4 + [70] * 4  # halfway between the latest, 90, and the median, 50
    assert (codes(got), got.degraded) == (["price_estimated"], False)
    assert "4 of 8 steps, the first at 2027-01-18T00:00:00Z" in got.warnings[0][1]

    provider.answer = charts(unix(T0) - 2 * DAY, days + [10] * 24)
    clock.now += 900
    got = ask(feeds, CHARTS, "2027-01-17T23:15", 8)
    assert (per_mwh(got), codes(got)) == ([90] * 3 + [10] * 5, [])


def test_the_estimate_follows_the_wall_clock_across_a_clock_change(feeds, provider):
    provider.answer = charts(
        unix("2027-03-26T23:00"), list(range(24))
    )  # Saturday: the price is the local hour
    assert per_mwh(ask(feeds, CHARTS, "2027-03-27T23:00", 20))[::4] == [0, 1, 3, 4, 5]


def test_an_outage_uses_published_prices_then_estimates_then_nothing(feeds, provider, clock):
    provider.answer = charts(unix(T0), [80] * 48)
    ask(feeds, CHARTS, T0, 4)
    provider.answer = Send(status=503)
    seen = []
    for days in (1, 2, 12):
        clock.now += DAY
        got = ask(feeds, CHARTS, (utc(T0) + timedelta(days)).isoformat(), 4)
        seen.append((np.nan_to_num(per_mwh(got))[0], codes(got), got.degraded))
    assert seen == [
        (80, [], False),
        (80, ["feed_unavailable", "price_estimated"], True),
        (0, ["feed_unavailable"], True),
    ]


def test_fixed_tariff(feeds, provider):
    assert per_mwh(ask(feeds, {"per_kwh": 0.2, "fee_per_kwh": 0.05, "tax_percent": 20}, T0, 2)) == [300, 300]
    assert not provider.requests


NIGHTS = {
    "per_kwh": 0.3,
    "periods": [
        {"days": "weekends", "per_kwh": 0.2},
        {"hours": "22:00-06:10", "days": "weekdays", "per_kwh": 0.15},
    ],
}


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("2027-01-15T20:45", [300, 150]),  # Friday, 21:45 in Berlin
        ("2027-01-15T22:45", [150, 200]),  # into Saturday
        ("2027-01-18T05:00", [200, 300]),  # Monday: ten minutes at 0.15 and five at 0.30
        ("2027-07-16T19:45", [300, 150]),  # summer time
    ],
)
def test_time_of_use_follows_the_local_clock_and_calendar(feeds, start, expected):
    assert per_mwh(ask(feeds, NIGHTS, start, 2)) == expected


@pytest.mark.parametrize(("start", "cheap_steps"), [("2027-03-27T21:00", 8), ("2027-10-30T20:00", 12)])
def test_a_period_that_ends_in_the_skipped_or_repeated_hour(feeds, start, cheap_steps):
    tariff = {"per_kwh": 1, "periods": [{"hours": "00:00-02:30", "per_kwh": 0}]}
    prices = per_mwh(ask(feeds, tariff, start, 32))
    assert (len(prices), prices.count(0)) == (32, cheap_steps)


def test_holidays_are_priced_as_sundays_only_if_the_tariff_says_so(feeds):
    noon, holidays = "2027-01-01T11:00", {utc("2027-01-01").date()}
    assert per_mwh(ask(feeds, NIGHTS, noon, 1, holidays)) == [300]
    assert per_mwh(ask(feeds, NIGHTS, noon, 1, holidays, holidays_as_sunday=True)) == [200]


def test_a_day_that_is_padded_with_zeros_is_estimated_before_fees(feeds, provider):
    today = [40 + hour for hour in range(24)]
    provider.answer = charts(unix(T0), today + [0] * 24)
    got = ask(feeds, CHARTS, "2027-01-17T23:00", 12, fee_per_kwh=0.1)
    assert per_mwh(got)[::4] == [163, 140, 141]
    assert codes(got) == ["price_estimated"]


def test_an_auctions_own_zeros_stay(feeds, provider):
    provider.answer = charts(unix(T0), [30, 0, 0, 0, -5, 0])
    got = ask(feeds, CHARTS, T0, 24)
    assert (per_mwh(got)[::4], got.warnings) == ([30, 0, 0, 0, -5, 0], ())
