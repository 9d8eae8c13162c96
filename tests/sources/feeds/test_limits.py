"""Providers' limits, within one process. tests/service/step/test_shared_feeds.py has replicas."""

import threading
import time
from concurrent.futures import wait
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quietheat.sources.feeds import energy_charts, entsoe, open_meteo
from quietheat.sources.feeds.allowance import Allowance, Gate
from quietheat.sources.feeds.cache import SharedCache
from quietheat.sources.feeds.grid import Grid
from quietheat.sources.feeds.notices import timed_out
from quietheat.sources.feeds.query import Lifetime, Query
from quietheat.sources.feeds.settings import PriceSettings, WeatherSettings
from tests.sources.feeds.limited import ZONES, Limited
from tests.sources.feeds.provider import BERLIN, DAY, HOUR, Clock, Send, codes, unix, utc, weather

START = "2027-01-17T10:00"
MILD = weather(unix(START), [5] * 10)


def place(latitude):
    return WeatherSettings(latitude=latitude, longitude=4)


def ask(feeds, latitude=50, timeout_s=20):
    return feeds.weather(place(latitude), utc(START), 4, BERLIN, timeout_s=timeout_s)


def query(source, load, burst=99):
    lasting, allowance = Lifetime(HOUR, HOUR), Allowance(burst, 60, connections=4)
    return Query("test", "host", source, None, load, lambda _: lasting, lambda *_: False, allowance)


def eventually(condition):
    until = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < until
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("allowance", "seconds", "limit"),
    [
        (open_meteo.FREE_ALLOWANCE, 60, 600),
        (open_meteo.FREE_ALLOWANCE, HOUR, 5000),
        (open_meteo.FREE_ALLOWANCE, DAY, 10_000),
        (energy_charts.ALLOWANCE, 60, 2),
        (entsoe.ALLOWANCE, 60, 400),
    ],
)
def test_a_greedy_caller_stays_within_the_published_limit(clock, allowance, seconds, limit):
    gate, end_s, calls = Gate("provider", allowance, clock, None), clock.now + seconds, 0
    while clock.now <= end_s:
        if hold := gate.enter("fetch", 1):
            clock.now += hold.for_s + 1e-6
        else:
            gate.leave("fetch")
            calls += 1
    assert calls <= limit
    assert calls == pytest.approx(allowance.burst + seconds / allowance.interval_s, abs=1)


@given(st.lists(st.integers(0, 200), max_size=40))
def test_no_minute_holds_three_calls_to_energy_charts_however_they_are_spaced(gaps_s):
    clock, called_s = Clock(), []
    gate = Gate("provider", energy_charts.ALLOWANCE, clock, None)
    for number, gap_s in enumerate(gaps_s):
        clock.now += gap_s
        if gate.enter(str(number), 1) is None:
            called_s.append(clock.now)
    assert all(third - first > 60 for first, third in zip(called_s, called_s[2:], strict=False))


def test_the_connections_of_a_replica_that_died_come_free(clock):
    gate = Gate("provider", Allowance(10, 1, connections=2), clock, None)
    holds = [gate.enter(key, 30) for key in "aabc"]
    assert [hold and hold.cause for hold in holds] == [None, "taken", None, "crowded"]
    clock.now += 31
    assert gate.enter("c", 30) is None


def test_twenty_places_at_once_all_get_weather_from_a_server_that_takes_five(feeds, provider, clock):
    clock.now = unix(START)
    provider.answer = server = Limited(clock)
    wait([feeds.begin(place(k), utc(START), 4, BERLIN, timeout_s=30) for k in range(20)], 30)
    assert [codes(ask(feeds, k, timeout_s=None)) for k in range(20)] == [[]] * 20
    assert (server.refused, len(provider.requests)) == ([], 20)


def test_zones_that_were_sent_away_are_fetched_between_the_steps(feeds, provider, clock):
    clock.now = unix(START)
    provider.answer = server = Limited(clock)

    def priced():
        start = datetime.fromtimestamp(clock.now, UTC)
        tariffs = [PriceSettings(source="energy-charts", zone=zone, fee_per_kwh=0) for zone in ZONES[:4]]
        return [codes(feeds.price(tariff, start, 4, BERLIN, timeout_s=30)) for tariff in tariffs]

    assert priced() == [[], [], ["feed_rate_limited"], ["feed_rate_limited"]]
    for count in (3, 4):
        clock.now += 66
        eventually(lambda count=count: len(server.prices_s) == count)
    assert (priced(), len(provider.requests)) == ([[]] * 4, 4)


@pytest.mark.parametrize(
    ("reason", "pause_s"),
    [
        ("Too many concurrent requests", 5),
        ("Minutely API request limit exceeded. Please try again in one minute.", 60),
        ("Hourly API request limit exceeded. Please try again in the next hour.", 600),
        ("Daily API request limit exceeded. Please try again tomorrow.", HOUR),
    ],
)
def test_open_meteos_reason_sets_the_pause(feeds, provider, clock, reason, pause_s):
    provider.answer = Send({"error": True, "reason": reason}, 429)
    assert codes(ask(feeds)) == ["feed_rate_limited"]
    provider.answer = MILD
    clock.now += pause_s - 1
    assert (codes(ask(feeds)), len(provider.requests)) == (["feed_rate_limited"], 1)
    clock.now += 1
    assert not ask(feeds).warnings


def test_sources_that_hang_leave_connections_for_one_that_does_not(clock):
    cache, released = SharedCache(clock), threading.Event()

    def time_out(_deadline_s):
        raise timed_out()

    assert {cache.get(query(k, time_out), 20).fault.code for k in range(4)} == {"feed_timeout"}
    hung = [cache.begin(query(k, lambda _: released.wait(30) and Grid(0, {})), 30) for k in range(4)]
    clock.now += 1
    assert cache.get(query("well", lambda _: 1 / 0), 20).fault  # which puts it last in line
    assert cache.get(query("well", lambda _: Grid(0, {})), 20).grid
    assert not any(each.done() for each in hung)
    released.set()


def test_a_fetch_whose_caller_was_sent_away_is_not_cut_short_by_that_callers_time(clock):
    cache, left_s = SharedCache(clock), []

    def load(deadline_s):
        left_s.append(deadline_s - time.monotonic())
        return Grid(0, {})

    for source in "ab":
        cache.get(query(source, load, burst=1), 15)
    clock.now += 60
    eventually(lambda: len(left_s) == 2)
    assert left_s[0] <= 15 < left_s[1]


def test_a_site_does_not_wait_for_the_same_zone_on_other_dates(feeds, provider):
    arrived = threading.Event()
    limited = Limited(lambda: unix(START))
    provider.answer = lambda r: limited(r) if r.query["start"] < "2030" else arrived.set() or provider.hang(r)
    tariff = PriceSettings(source="energy-charts", zone="BE", fee_per_kwh=0)
    hung = feeds.begin(tariff, utc("2040-01-01"), 4, BERLIN, timeout_s=30)
    assert arrived.wait(20)
    assert not feeds.price(tariff, utc(START), 4, BERLIN, timeout_s=20).warnings
    assert not hung.done()
