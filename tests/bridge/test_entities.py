"""The Home Assistant driver against states as its REST API gives them. test_home_assistant.py has the real one."""

from contextlib import ExitStack, closing
from dataclasses import replace

import httpx
import pytest

from quietheat.bridge.config import load_config
from quietheat.bridge.drivers.homeassistant import Driver
from quietheat.bridge.loop import Bridge
from tests.bridge.climates import CLIMATE_MODES
from tests.bridge.support import START_S, TOKEN, Stub, write_config

ROOM = 'indoor_temp_c = { entity = "sensor.room" }'
CLIMATE = 'room_setpoint_c = { entity = "climate.unit", attribute = "temperature" }'
NUMBER = 'tank_setpoint_c = { entity = "number.unit" }'


class Api(Stub):
    def __init__(self):
        super().__init__()
        self.states, self.set, self.unit = {"sensor.room": ("20.4", {})}, [], "°C"
        self.now_s = START_S

    def _answer(self, method, path, body):
        entity = path.removeprefix("/api/states/")
        if path == "/api/":
            return 401, {}
        if path == "/api/config":
            return 200, {"unit_system": {"temperature": self.unit}}
        if method == "GET":
            state, attributes = self.states[entity]
            return 200, {
                "state": state,
                "attributes": attributes,
                "last_reported": "2027-01-17T02:00:00+00:00",
            }
        state, attributes = self.states[body["entity_id"]]
        self.set.append(body.get("value", body.get("temperature")))
        self.states[body["entity_id"]] = (
            (str(body["value"]), attributes) if "value" in body else (state, attributes | body)
        )
        return 200, []


@pytest.fixture
def api():
    with closing(Api()) as started:
        yield started


@pytest.fixture
def bridged(api, stub, tmp_path):
    with ExitStack() as stack:

        def started(reply, *points):
            url = api.url.replace("http", "homeassistant")
            stub.reply = reply
            config = load_config(write_config(tmp_path, stub.url, "homeassistant", url, [ROOM, *points]))
            bridge = stack.enter_context(Bridge(config, lambda: api.now_s))
            bridge.tick()
            return bridge

        yield started


def test_a_steady_sensor_is_sent_and_its_age_only_warned_of(bridged, stub):
    bridge = bridged({})
    assert stub.calls[0]["indoor_temp_c"] == 20.4
    assert "indoor_temp_c has not changed for 180 minutes." in bridge.problems


@pytest.mark.parametrize(
    ("limits", "wanted_c", "written"),
    [
        ({"min_temp": 19}, 18, 19),
        ({"max_temp": 23}, 24.5, 23),
        ({"target_temp_step": 1}, 22.4, 22),
        ({"target_temp_step": 0.1}, 22.4, 22.5),
        # 18 °C is 64.4 °F, and 24 °C is 75.2.
        ({"temperature": 69, "temperature_unit": "°F", "min_temp": 45, "max_temp": 95}, 18, 64),
        ({"temperature": 69, "temperature_unit": "°F", "max_temp": 72}, 24, 72),
    ],
)
def test_a_climates_range_step_and_unit_are_obeyed(api, bridged, limits, wanted_c, written):
    api.states["climate.unit"] = ("heat", {"temperature": 21} | limits)
    bridge = bridged({"room_setpoint_c": wanted_c}, CLIMATE)
    assert bridge.hand_back()
    assert api.set == [written, limits.get("temperature", 21)]


@pytest.mark.parametrize(
    ("own", "limits", "written"),
    [
        (50, {"min": 45, "max": 60, "step": 1}, 45),
        (50, {"min": 30, "max": 60, "step": 5}, 40),
        (122, {"min": 86, "max": 140, "step": 1, "unit_of_measurement": "°F"}, 108),  # 42 °C is 107.6 °F
    ],
)
def test_a_numbers_range_step_and_unit_are_obeyed(api, bridged, own, limits, written):
    api.states |= {"climate.unit": ("heat", {"temperature": 21}), "number.unit": (str(own), limits)}
    bridge = bridged({"room_setpoint_c": 21, "tank_setpoint_c": 42}, CLIMATE, NUMBER)
    assert bridge.hand_back()
    assert api.set == [written, own]


def test_a_thermostat_that_names_no_unit_has_the_systems(api, bridged, stub):
    api.unit, api.states["climate.unit"] = "°F", ("heat", {"current_temperature": 50})
    bridged({}, 'outdoor_temp_c = { entity = "climate.unit", attribute = "current_temperature" }')
    assert stub.calls[0]["outdoor_temp_c"] == 10


@pytest.mark.parametrize(("state", "attributes", "mode"), CLIMATE_MODES)
def test_the_climate_that_is_written_tells_the_mode(api, bridged, stub, state, attributes, mode):
    api.states["climate.unit"] = (state, {"temperature": 21} | attributes)
    bridged({"room_setpoint_c": 19}, CLIMATE)
    assert (stub.calls[0]["mode"], api.set) == (mode, [19] * (mode == "heating"))


def test_the_set_point_of_another_mode_is_not_taken_for_the_owners(api, bridged, stub):
    api.states["climate.unit"] = ("heat", {"temperature": 21})
    bridge = bridged({"room_setpoint_c": 19}, CLIMATE)
    stub.reply = {"release": True}
    for state, target_c, hours in (("cool", 24, 5), ("heat", 19, 1)):
        api.states["climate.unit"] = (state, {"temperature": target_c})
        for _ in range(4 * hours):
            api.now_s += 900
            bridge.tick()
    assert api.set == [19, 21]


def test_both_usual_ports_are_tried_and_the_token_goes_to_home_assistant_alone(
    api, stub, tmp_path, monkeypatch
):
    def config(url):
        return load_config(write_config(tmp_path, stub.url, "homeassistant", url, [ROOM]))

    named = config("homeassistant://127.0.0.1:8123").links["indoor_temp_c"]
    loaded = config("homeassistant://127.0.0.1")
    usual = loaded.links["indoor_temp_c"]
    assert (named.other_port, usual.port, usual.other_port) == (None, 8123, 80)

    tokens, send = {}, httpx.Client.send

    def noting(client, request, **options):
        tokens[request.url.port] = request.headers.get("Authorization")
        return send(client, request, **options)

    monkeypatch.setattr(httpx.Client, "send", noting)
    other, own = (httpx.URL(server.url).port for server in (stub, api))
    with closing(
        Driver(replace(usual, port=other, other_port=own), loaded.points, lambda: START_S)
    ) as driver:
        assert driver.sample("indoor_temp_c", False).usable == 20.4
    assert tokens == {other: None, own: f"Bearer {TOKEN}"}
