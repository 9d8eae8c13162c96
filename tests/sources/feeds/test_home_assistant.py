"""Entities in the shapes of Home Assistant's integrations, and what a plan gets of them."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from quietheat.errors import ConfigError
from quietheat.sources.feeds.hub import Feeds, FromEntities
from quietheat.sources.feeds.settings import HomeAssistantSettings, PriceSettings
from tests.service.support import START, body, serving, write_site
from tests.sources.feeds.provider import BERLIN, Provider, Send, codes

MIDNIGHT = datetime(2027, 1, 17, tzinfo=BERLIN)
TOKEN = "a-long-lived-token"


def at(hours):
    return (MIDNIGHT + timedelta(hours=hours)).isoformat()


def hourly(start, key, factor=1.0, end=None, hours=range(48)):
    """Hour h costs (10 + h) cents."""
    return [{start: at(h), key: factor * (10 + h) / 100} | ({end: at(h + 1)} if end else {}) for h in hours]


DAYS = (range(24), range(24, 48))
CENTS = [list(range(10, 34)), list(range(34, 58))]
SHAPES = {
    "Nord Pool": {
        "raw_today": hourly("start", "value", 100, "end", DAYS[0]),
        "raw_tomorrow": hourly("start", "value", 100, "end", DAYS[1]),
        "today": CENTS[0],
        "unit_of_measurement": "c/kWh",
        "price_in_cents": True,
    },
    "ENTSO-e": {"prices": hourly("time", "price"), "unit_of_measurement": "€/kWh"},
    "ENTSO-e in MWh": {"prices": hourly("time", "price", 1000), "unit_of_measurement": "EUR/MWh"},
    "Energi Data Service": {"raw_today": hourly("hour", "price", 100), "unit_of_measurement": "øre/kWh"},
    "EPEX Spot": {"data": hourly("start_time", "price_per_kwh", end="end_time")},
    "Frank Energie": {"prices": hourly("from", "price", end="till")},
    "Zonneplan": {"forecast": hourly("datetime", "electricity_price", 1e7), "unit_of_measurement": "€/kWh"},
    "plain lists": {"today": CENTS[0], "tomorrow": CENTS[1], "unit_of_measurement": "ct/kWh"},
    "Predbat": {"results": {at(h): 10 + h for h in range(48)}, "unit_of_measurement": "p"},
}
# From 22:00, over midnight.
EXPECTED = np.repeat([0.32, 0.33, 0.34, 0.35], 4)


class Home:
    def __init__(self, provider, feeds):
        self.provider, self.feeds, self.entities, self.integration, self.actions = (
            provider,
            feeds,
            {},
            "None None",
            {},
        )
        self.settings = HomeAssistantSettings(url=provider.url, token_env="HOME_TOKEN")
        provider.answer = self._answer

    def _answer(self, request):
        kind, _, name = request.path.removeprefix("/api/").partition("/")
        if request.headers["Authorization"] != f"Bearer {TOKEN}":
            return Send(status=401)
        if kind == "template":
            return self.integration
        if kind == "services":
            return {"service_response": self.actions[name](request.body)}
        if name not in self.entities:
            return Send(status=404)
        return {"state": "0.08", "attributes": self.entities[name], "last_updated": at(13)}

    def prices(self, *entities, **keys):
        table, start = PriceSettings(entities=entities, **keys), MIDNIGHT + timedelta(hours=22)
        return self.feeds.price(table, start, 16, BERLIN, timeout_s=30, home=self.settings)

    def solar(self, *entities):
        wanted = FromEntities("solar.forecast_entities", self.settings, entities, "panels_kw")
        return self.feeds.entities(wanted, MIDNIGHT + timedelta(hours=33), 8, BERLIN, timeout_s=30).series[
            "panels_kw"
        ]


@pytest.fixture
def home(monkeypatch):
    monkeypatch.setenv("HOME_TOKEN", TOKEN)
    provider, feeds = Provider(), Feeds()
    yield Home(provider, feeds)
    feeds.close()
    provider.stop()


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_same_prices(home, shape):
    home.entities["sensor.prices"] = SHAPES[shape]
    fetched = home.prices("sensor.prices")
    assert (fetched.series["price_per_kwh"], fetched.warnings) == (pytest.approx(EXPECTED), ())


def test_the_next_days_entity_is_found_and_fees_are_added(home):
    for day, hours in zip(("current", "next"), DAYS, strict=True):
        home.entities[f"event.octopus_{day}_day_rates"] = {
            "rates": hourly("start", "value_inc_vat", 1, "end", hours)
        }
    fetched = home.prices("event.octopus_current_day_rates", fee_per_kwh=0.1, tax_percent=20)
    assert fetched.series["price_per_kwh"] == pytest.approx(1.2 * (EXPECTED + 0.1))


def test_tomorrow_is_estimated_until_it_is_published(home):
    home.entities["sensor.prices"] = {
        "raw_today": hourly("start", "value", hours=DAYS[0]),
        "raw_tomorrow": [{"start": at(24), "value": None}],
    }
    fetched = home.prices("sensor.prices")
    assert fetched.series["price_per_kwh"] == pytest.approx(np.repeat([0.32, 0.33, 0.10, 0.11], 4))
    assert (codes(fetched), fetched.degraded) == (["price_estimated"], False)


@pytest.mark.parametrize(
    ("action", "answer"),
    [
        (
            "nordpool/get_prices_for_date",
            lambda sent: {
                area: hourly("start", "price", factor, "end", DAYS[sent["date"] == "2027-01-18"])
                for area, factor in (("SE3", 1), ("SE4", 1000))
            },
        ),
        ("tibber/get_prices", lambda _: {"prices": {"Home": hourly("start_time", "price")}}),
        ("energyzero/get_energy_prices", lambda _: {"prices": hourly("timestamp", "price")}),
    ],
)
def test_an_integration_with_no_attributes_is_asked_by_its_action(home, action, answer):
    home.entities["sensor.se4_price"], home.integration = {}, f"{action.partition('/')[0]} 01ENTRY"
    home.actions[action] = answer
    assert home.prices("sensor.se4_price").series["price_per_kwh"] == pytest.approx(EXPECTED)


def test_a_helper_is_a_constant_and_a_sensor_with_no_forecast_is_named(home):
    home.entities |= {"input_number.export": {}, "sensor.price_now": {}}
    assert set(home.prices("input_number.export").series["price_per_kwh"]) == {0.08}
    assert "no forecast for these dates in sensor.price_now" in home.prices("sensor.price_now").warnings[0][1]
    assert "there is no entity sensor.gone" in home.prices("sensor.gone").warnings[0][1]


def test_solar_power_is_added_up_over_roofs(home):
    home.entities = {
        "sensor.solcast_today": {"detailedForecast": [{"period_start": at(12), "pv_estimate": 9}]},
        "sensor.solcast_tomorrow": {
            "detailedForecast": [
                {"period_start": at(33 + k / 2), "pv_estimate": k, "pv_estimate10": 0} for k in range(4)
            ],
            "detailedHourly": [{"period_start": at(33 + k), "pv_estimate": 0.5 + 2 * k} for k in range(2)],
        },
        "sensor.east": {"watts": {at(34): 0, at(35): 800}, "wh_period": {at(34): 400}},
    }
    assert home.solar("sensor.solcast_today", "sensor.east") == pytest.approx(
        [0, 0, 1, 1, 2.1, 2.3, 3.5, 3.7]
    )


def test_a_plan_gets_all_three_and_no_reader_gets_the_token(home, tmp_path):
    home.entities = {
        "sensor.prices": SHAPES["ENTSO-e"],
        "input_number.export": {},
        "sensor.roof": {"watts": {at(0): 2300, at(23): 2300}},
    }
    (tmp_path / "token").write_text(TOKEN)
    site_file = write_site(
        tmp_path,
        home_assistant={"url": home.provider.url, "token_file": "token"},
        price={"entities": "sensor.prices"},
        solar={"forecast_entities": ["sensor.roof"], "export_price_entities": ["input_number.export"]},
    )
    with serving(tmp_path, site_file, clock=START.timestamp, api_key="operator") as service:
        service.client.headers["X-API-Key"] = "operator"
        service.ok("POST", "/setpoint", body(forecast={"price_per_kwh": None}))
        used = service.ok("GET", "/latest")["request"]["forecast"]
        assert used["price_per_kwh"] == pytest.approx([0.16] * 4 + [0.17] * 4)
        assert (used["pv_surplus_kw"], used["export_price_per_kwh"]) == (pytest.approx([2] * 8), [0.08] * 8)
        service.client.headers["X-API-Key"] = service.ok("POST", "/sites/default/key")["key"]
        settings = service.ok("GET", "/settings")
        assert TOKEN not in str(settings)
        service.ok("PUT", "/settings", settings)
        settings["home_assistant"]["url"] += "/other"
        assert service.send("PUT", "/settings", settings).status_code == 403
    (tmp_path / "token").unlink()
    with pytest.raises(ConfigError, match=r"home_assistant\.token_file"), serving(tmp_path, site_file):
        pass
