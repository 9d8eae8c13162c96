"""Feeds in a fleet: replicas that share a store, and sites that share a service."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import make_url, select, update

from quietheat.service.store.allowances import KEPT_S, FeedRecords
from quietheat.service.store.database import Database
from quietheat.service.store.tables import feed_records
from quietheat.sources.feeds.hub import Feeds
from quietheat.sources.feeds.settings import PriceSettings, WeatherSettings
from tests.service.support import MODEL, START, STEPS, Caller, codes, serving, tables, write_site
from tests.sources.feeds.limited import ZONES, Limited
from tests.sources.feeds.provider import BERLIN, Clock, Provider, Send

FROM_FEEDS = {"outdoor_temp_c": None, "solar_w_m2": None, "price_per_kwh": None}


@pytest.fixture
def clock():
    clock = Clock()
    clock.now = START.timestamp()
    return clock


@pytest.fixture
def provider(clock):
    server = Provider()
    server.answer = Limited(clock)
    yield server
    server.stop()


@pytest.fixture(params=["sqlite", "postgresql"])
def store_url(request, tmp_path):
    if request.param == "sqlite":
        return make_url(f"sqlite:///{tmp_path}/store.sqlite3")
    return make_url(request.getfixturevalue("postgres_url")).set(drivername="postgresql+psycopg")


@pytest.fixture
def connect(store_url, monkeypatch):
    """Each call gives one more replica's connection to the same store."""
    monkeypatch.setattr("quietheat.service.store.allowances._TIMEOUT_S", 30)  # a busy machine is no outage

    def opened():
        database = Database(store_url)
        stack.callback(database.close)
        database.migrate()
        return database

    with ExitStack() as stack:
        yield opened


@pytest.fixture
def replica(connect, clock):
    def started(database=None):
        feeds = Feeds(clock, FeedRecords(database or connect(), clock))
        stack.callback(feeds.close)
        return feeds

    with ExitStack() as stack:
        yield started


def feeds_of(provider, number):
    price = {"source": "energy-charts", "zone": ZONES[number % 8], "fee_per_kwh": 0, "url": provider.url}
    return {"weather": {"latitude": 45 + number / 10, "longitude": 9, "url": provider.url}, "price": price}


def price_of(feeds, provider, number):
    settings = PriceSettings(**feeds_of(provider, number)["price"])
    return feeds.price(settings, START, 1, BERLIN, timeout_s=30)


@pytest.mark.parametrize(
    ("store_url", "count"), [("sqlite", 1), ("sqlite", 2), ("postgresql", 2)], indirect=["store_url"]
)
def test_a_hundred_sites_in_eight_zones_all_have_weather_and_prices_within_an_hour(
    replica, provider, clock, count
):
    """The hardest way: all call at once, each step at another replica, and no time passes between steps."""
    replicas, sites = [replica() for _ in range(count)], [feeds_of(provider, number) for number in range(100)]
    for step in range(4):
        clock.now = START.timestamp() + 900 * step
        horizon = (datetime.fromtimestamp(clock.now, UTC), 96, BERLIN)
        calls = [
            (
                replicas[(k // 8 + step) % count],
                WeatherSettings(**site["weather"]),
                PriceSettings(**site["price"]),
            )
            for k, site in enumerate(sites)
        ]
        begun = [feeds.begin(table, *horizon, timeout_s=60) for feeds, *both in calls for table in both]
        assert not wait([each for each in begun if each], 60).not_done
        assert not any(feeds.weather(place, *horizon, timeout_s=None).warnings for feeds, place, _ in calls)
    prices = [
        feeds.price(tariff, *horizon, timeout_s=60).series["price_per_kwh"][0] for feeds, _, tariff in calls
    ]
    assert prices == pytest.approx([(100 + k % 8) / 1000 for k in range(100)])
    assert (provider.answer.refused, len(provider.answer.weather_s)) == ([], 100)


def test_a_pause_that_one_replica_is_asked_for_holds_for_all(replica, provider):
    provider.answer = Send(status=429, headers={"Retry-After": 120})
    answers = [price_of(replica(), provider, number) for number in range(2)]
    assert ([each.warnings[0][0] for each in answers], len(provider.requests)) == (
        ["feed_rate_limited"] * 2,
        1,
    )


def test_with_the_store_down_feeds_go_on_and_keep_count(replica, connect, provider):
    database = connect()
    feeds = replica(database)
    assert not price_of(feeds, provider, 0).degraded
    with database.engine.begin() as connection:
        feed_records.drop(connection)
    assert [price_of(feeds, provider, number).degraded for number in (1, 2)] == [False, True]
    assert (len(provider.requests), database.failing) == (2, True)


def test_damaged_records_are_reported_and_made_anew(replica, connect, provider, caplog):
    price_of(replica(), provider, 0)
    with connect().engine.begin() as connection:
        for key, _, content in connection.execute(select(feed_records)).all():
            damaged = content[:-1] + bytes([content[-1] ^ 1])
            connection.execute(update(feed_records).filter_by(key=key).values(content=damaged))
    assert [price_of(replica(), provider, 0).series["price_per_kwh"][0] for _ in range(2)] == [0.1, 0.1]
    assert (len(provider.requests), "damaged" in caplog.text) == (2, True)


def test_no_update_is_lost_between_replicas_and_old_records_go(connect, clock):
    stores = [FeedRecords(connect(), clock) for _ in range(2)]

    def add(turn):
        return stores[turn % 2].update("count", lambda held: (held or b"") + b"x") or b""

    with ThreadPoolExecutor(2) as pool:
        assert sorted(map(len, pool.map(add, range(30)))) == list(range(30))
    clock.now += KEPT_S + 1
    stores[0].update("new", lambda _: b"y")
    assert (stores[1].read("count"), stores[1].read("new")) == (None, b"y")


def test_a_store_of_the_first_schema_gains_the_table_and_keeps_its_sites(store_url, connect, clock):
    old, config = Database(store_url), Config()
    config.set_main_option("script_location", "quietheat.service.store:migrations")
    with old.engine.begin() as config.attributes["connection"]:
        command.upgrade(config, "0001")
        config.attributes["connection"].exec_driver_sql(
            "INSERT INTO sites (id, name, revision, settings_version, model_version) VALUES ('1', 'home', 1, 1, 1)"
        )
    old.close()
    database = connect()
    records = FeedRecords(database, clock)
    records.update("key", lambda _: b"kept")
    assert records.read("key") == b"kept"
    assert (
        database.run(lambda connection: connection.exec_driver_sql("SELECT name FROM sites").scalar())
        == "home"
    )


def test_a_restarted_service_plans_on_what_was_fetched_before(tmp_path, provider, clock, monkeypatch):
    monkeypatch.setattr("quietheat.service.step.feed_wait.LONGEST_WAIT_S", 30)
    config = write_site(tmp_path, **feeds_of(provider, 3))
    for _ in range(2):
        with serving(tmp_path, config, clock=clock) as service:
            reply = service.plan(forecast=FROM_FEEDS)
        assert (reply["plan"]["outdoor_temp_c"], reply["plan"]["price_per_kwh"]) == (
            [5] * STEPS,
            [0.103] * STEPS,
        )
        assert (codes(reply), len(provider.requests)) == (set(), 2)


@pytest.mark.parametrize("route", ["plan", "setpoint"])
def test_no_site_waits_for_anothers_feed(tmp_path, provider, clock, monkeypatch, route):
    """More sites hang than the service has threads, and for longer than this test would wait."""
    monkeypatch.setattr("quietheat.service.step.feed_wait.LONGEST_WAIT_S", 40)
    arrived, slow = threading.Semaphore(0), Provider()
    slow.answer = lambda request: arrived.release() or slow.hang(request)
    with serving(tmp_path, clock=clock, workers=1) as service, ThreadPoolExecutor(8) as pool:

        def site(name, **feeds):
            caller = Caller(service.client, f"/sites/{name}")
            caller.ok("PUT", "", tables(**feeds) | {"model": MODEL})
            return getattr(caller, route)

        try:
            hanging = [site(f"slow-{k}", ambient={"url": f"{slow.url}/{k}"}) for k in range(8)]
            calls = [pool.submit(call, forecast={"ambient_noise_dba": None}) for call in hanging]
            assert all(arrived.acquire(timeout=20) for _ in calls)
            reply = site("well", **feeds_of(provider, 0))(forecast=FROM_FEEDS)
            assert (reply["status"] != "fallback", codes(reply)) == (True, set())
            assert codes(hanging[0]()) == set()  # nor does a call wait for a feed that it has no use for
            assert not any(call.done() for call in calls)
        finally:
            slow.stop()
        assert all("feed_unavailable" in codes(call.result()) for call in calls)
