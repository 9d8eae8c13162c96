"""What every feed shares: deadlines, limits, the cache, and keeping secrets."""

import gzip
import json
import logging
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate

import httpx
import numpy as np
import pytest

from quietheat.sources.feeds import open_meteo
from quietheat.sources.feeds.allowance import Allowance
from quietheat.sources.feeds.cache import SharedCache
from quietheat.sources.feeds.download import MAX_REPLY_BYTES, follow
from quietheat.sources.feeds.grid import Grid
from quietheat.sources.feeds.notices import FeedError
from quietheat.sources.feeds.query import Lifetime, Query
from quietheat.sources.feeds.settings import AmbientSettings, PriceSettings, WeatherSettings
from tests.sources.feeds.provider import BERLIN, DAY, HOUR, Send, codes, unix, utc, weather

START = "2027-01-17T10:00"
MILD = weather(unix(START), [5] * 10)
SECRET = "s3cr3t-9f2c"


def ask(feeds, timeout_s=10, latitude=50, **settings):
    place = WeatherSettings(latitude=latitude, longitude=4, **settings)
    return feeds.weather(place, utc(START), 4, BERLIN, timeout_s=timeout_s)


def first_c(fetched):
    return fetched.series["outdoor_temp_c"][0]


def fetches_end():
    """Wait for the fetches that run in the background."""
    while threads := [each for each in threading.enumerate() if each.name == "feed"]:
        threads[0].join(10)
        assert not threads[0].is_alive()


def test_after_one_timeout_the_next_call_is_normal(feeds, provider):
    ask(feeds, latitude=1)  # so that the short time-out is not spent on first imports
    provider.answer = provider.hang
    got = ask(feeds, 0.3)
    assert (codes(got), got.degraded) == (["feed_timeout"], True)
    provider.answer = MILD
    got = ask(feeds)
    assert (first_c(got), got.warnings, got.degraded) == (5, (), False)


@pytest.mark.parametrize("opening", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_a_server_that_drips_headers_or_body_is_hung_up_on(feeds, provider, opening):
    def drip(request):
        request.write(opening)
        while not provider.stopping.wait(0.02):
            request.write(b"a")

    provider.answer = drip
    assert codes(ask(feeds, 0.3)) == ["feed_timeout"]
    fetches_end()


def test_a_provider_slower_than_any_caller_still_gets_through(feeds, provider):
    release = threading.Event()
    provider.answer = lambda _: release.wait(10) and MILD
    assert codes(ask(feeds, 0.2)) == codes(ask(feeds, 0.2)) == ["feed_timeout"]
    release.set()
    fetches_end()
    assert first_c(ask(feeds, 0)) == 5


def test_a_refused_connection(feeds):
    with socket.socket() as bound_but_deaf:
        bound_but_deaf.bind(("127.0.0.1", 0))
        got = ask(feeds, url=f"http://127.0.0.1:{bound_but_deaf.getsockname()[1]}")
    assert codes(got) == ["feed_unavailable"]


def test_a_thousand_sites_cost_one_request(feeds, provider):
    provider.answer = lambda _: time.sleep(0.1) or MILD
    with ThreadPoolExecutor(50) as pool:
        answers = list(pool.map(lambda site: ask(feeds, latitude=50 + site * 1e-6), range(1000)))
    assert {first_c(answer) for answer in answers} == {5}
    assert len(provider.requests) == 1


def test_many_places_stay_within_the_allowance(feeds, provider, clock, monkeypatch):
    monkeypatch.setattr(open_meteo, "FREE_ALLOWANCE", Allowance(burst=3, interval_s=10))
    provider.answer = MILD
    assert [codes(ask(feeds, latitude=k)) for k in range(5)] == [[]] * 3 + [["feed_rate_limited"]] * 2
    clock.now += 10
    assert [codes(ask(feeds, latitude=k)) for k in range(5)] == [[]] * 4 + [["feed_rate_limited"]]
    assert len(provider.requests) == 4


def test_one_site_cannot_change_what_another_gets(feeds, provider):
    provider.answer = MILD
    ask(feeds).series["outdoor_temp_c"][:] = 99
    assert first_c(ask(feeds)) == 5


def test_an_ageing_copy_is_renewed_without_making_the_caller_wait(feeds, provider, clock):
    provider.answer = MILD
    ask(feeds)
    provider.answer = weather(unix(START), [7] * 10)
    clock.now += 1.5 * HOUR
    got = ask(feeds, 0)
    assert (first_c(got), got.warnings) == (5, ())
    fetches_end()
    assert (first_c(ask(feeds)), len(provider.requests)) == (7, 2)


def test_an_old_copy_is_labelled_and_a_day_old_one_is_dropped(feeds, provider, clock):
    provider.answer = MILD
    ask(feeds)
    provider.answer = Send(status=502)
    clock.now += 3 * HOUR
    got = ask(feeds)
    assert (first_c(got), codes(got), got.degraded) == (5, ["feed_unavailable", "feed_stale"], True)
    assert "180 minutes" in got.warnings[1][1]
    clock.now += DAY
    assert np.isnan(first_c(ask(feeds)))


def test_a_failing_provider_is_backed_off_from(feeds, provider, clock):
    assert {codes(ask(feeds))[0] for _ in range(100)} == {"feed_unavailable"}
    assert len(provider.requests) == 2
    provider.answer = MILD
    clock.now += 900
    assert not ask(feeds).warnings


@pytest.mark.parametrize(
    ("status", "retry_after", "pause_s"),
    [
        (429, "120", 120),
        (429, "", 600),
        (429, "soon", 600),
        (429, "9" * 400, DAY),
        (503, "90", 90),
        (429, None, 1800),
    ],
    ids=range(6),
)
def test_a_pause_holds_for_every_source_of_the_provider(feeds, provider, clock, status, retry_after, pause_s):
    header = formatdate(time.time() + pause_s, usegmt=True) if retry_after is None else retry_after
    provider.answer = Send(status=status, headers={"Retry-After": header} if header else {})
    assert codes(ask(feeds)) == ["feed_rate_limited"]
    provider.answer = MILD
    clock.now += pause_s - 30
    assert codes(ask(feeds)) == codes(ask(feeds, latitude=51)) == ["feed_rate_limited"]
    assert len(provider.requests) == 1
    clock.now += 31
    assert not ask(feeds).warnings


@pytest.mark.parametrize("how", ["declared", "undeclared", "compressed"])
def test_an_oversized_reply_is_refused(feeds, provider, how):
    body = json.dumps(MILD).encode() + b" " * MAX_REPLY_BYTES
    provider.answer = {
        "declared": Send(headers={"Content-Length": 10**12}),
        "undeclared": lambda request: request.write(b"HTTP/1.1 200 OK\r\n\r\n" + body) and None,
        "compressed": Send(gzip.compress(body), headers={"Content-Encoding": "gzip"}),
    }[how]
    ((code, message),) = ask(feeds).warnings
    assert code == "feed_bad_reply"
    assert "4,000,000 bytes" in message


def test_gzip_and_a_byte_order_mark_are_read(feeds, provider):
    provider.answer = Send(
        gzip.compress(json.dumps(MILD).encode("utf-8-sig")), headers={"Content-Encoding": "gzip"}
    )
    assert first_c(ask(feeds)) == 5


def test_redirects_are_followed_on_the_same_host_only(feeds, provider, elsewhere):
    def moved_to(target):
        return Send(status=302, headers={"Location": target})

    provider.answer = lambda request: MILD if request.path == "/new" else moved_to("/new")
    assert first_c(ask(feeds)) == 5
    for latitude, target in enumerate([elsewhere.url, elsewhere.url.removeprefix("http:"), "/again"]):
        provider.answer = moved_to(target)
        assert codes(ask(feeds, latitude=latitude)) == ["feed_bad_reply"]
    assert not elsewhere.requests


@pytest.mark.parametrize("link", ["http://a.invalid/", "https://b.invalid/", "https://a.invalid@b.invalid/"])
def test_a_link_may_change_neither_scheme_nor_host(link):
    with pytest.raises(FeedError, match="another host"):
        follow(httpx.URL("https://a.invalid/"), link)


def test_loopback_is_not_reached_through_the_environments_proxy(feeds, provider, elsewhere, monkeypatch):
    monkeypatch.setenv("http_proxy", elsewhere.url)
    monkeypatch.setenv("no_proxy", "")
    provider.answer = MILD
    assert first_c(ask(feeds)) == 5
    assert not elsewhere.requests


@pytest.mark.parametrize(
    "reply",
    [
        MILD,
        Send({"reason": f"The key {SECRET} is invalid"}, 400),
        Send(f"<html>{SECRET}</html>", 200),
        Send({"minutely_15_units": {SECRET: 1}, "start": SECRET}),
        Send(status=302, headers={"Location": f"/again?key={SECRET}"}),
        Send(status=429, headers={"Retry-After": SECRET}),
        lambda request: request.write(f"nonsense {SECRET}\r\n\r\n".encode()) and None,
    ],
    ids=range(7),
)
def test_secrets_reach_no_log_warning_or_repr(feeds, provider, caplog, monkeypatch, reply):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("MY_TOKEN", SECRET)
    provider.answer = reply
    shown = []
    for method, settings in (
        (feeds.weather, WeatherSettings(latitude=0, longitude=0, api_key=SECRET)),
        (feeds.price, PriceSettings(source="entsoe", zone="BE", token=SECRET)),
        (
            feeds.price,
            PriceSettings(source="entsoe", zone="NL", token_env="MY_TOKEN", url=f"{provider.url}/b"),
        ),
        (
            feeds.ambient,
            AmbientSettings(url=provider.url.replace("//", f"//me:{SECRET}@") + f"/n?key={SECRET}"),
        ),
    ):
        fetched = method(settings, utc(START), 4, BERLIN, timeout_s=10)
        shown += [repr(fetched), repr(settings), settings.redacted().model_dump_json()]
    assert provider.requests[0].query["apikey"] == SECRET
    assert SECRET not in caplog.text + "".join(shown)


def test_an_applications_own_requests_are_still_logged(feeds, provider, caplog):
    caplog.set_level(logging.INFO)
    ask(feeds)
    httpx.get(f"{provider.url}/own", trust_env=False)
    assert "/own" in caplog.text


def test_closing_releases_those_who_wait(feeds, provider):
    arrived = threading.Event()
    provider.answer = lambda request: arrived.set() or provider.hang(request)
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(ask, feeds, 25)
        assert arrived.wait(10)
        feeds.close()
        assert codes(waiting.result(10)) == codes(ask(feeds)) == ["feed_unavailable"]


def counted_query(loads, source, period=None, allowance=None):
    def load(_deadline_s):
        loads.append((source, period))
        return Grid(0, {})

    return Query(
        "test", "host", source, period, load, lambda _: Lifetime(HOUR, HOUR), lambda *_: False, allowance
    )


def test_the_cache_is_bounded_and_drops_the_least_recently_used(clock):
    cache, loads = SharedCache(clock, max_sources=2), []
    for source in "abacab":
        cache.get(counted_query(loads, source), 10)
    assert ("".join(source for source, _ in loads), len(cache)) == ("abcb", 2)
    for period in (1, 2, 3, 4, 4, 2, 1):
        cache.get(counted_query(loads, "d", period), 10)
    assert [period for _, period in loads[4:]] == [1, 2, 3, 4, 1]


def test_every_source_gets_its_turn_when_the_allowance_is_short(clock):
    """Ten sources would renew hourly, but the provider allows one fetch in half an hour."""
    cache, loads = SharedCache(clock), []
    for _ in range(96):
        answers = [cache.get(counted_query(loads, k, allowance=Allowance(5, 1800)), 10) for k in range(10)]
        clock.now += 900
    assert len(loads) <= 5 + 48
    assert all(answer.fault is None for answer in answers)


def test_two_providers_behind_one_host_are_paused_separately(feeds, provider):
    provider.answer = lambda request: Send(status=429) if request.path == "/price" else MILD
    price = PriceSettings(source="energy-charts", zone="BE")
    assert codes(feeds.price(price, utc(START), 4, BERLIN, timeout_s=10)) == ["feed_rate_limited"]
    assert not ask(feeds).warnings
