"""Against real Home Assistant core: the driver, the discovery messages and the example package."""

import os
import subprocess
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from quietheat.bridge.config import load_config
from quietheat.bridge.drivers.mqtt import Connection
from quietheat.bridge.loop import Bridge
from quietheat.bridge.points import Login
from quietheat.bridge.urls import endpoint
from tests.bridge.support import Mosquitto, Rig, Stub, free_port, until, write_config
from tests.service.support import serving, write_site

PACKAGE = Path(__file__).parents[2] / "deploy" / "examples" / "home-assistant.yaml"
CONFIGURATION = """
homeassistant:
  packages: !include_dir_named packages
  unit_system: metric
http: {server_host: 127.0.0.1, server_port: PORT}
api:
input_number:
  tank: {min: 30, max: 70, initial: 48}
input_boolean:
  charge:
input_select:
  quiet: {options: ["off", "low", "lowest"]}
mqtt:
  - climate:
      name: Heat pump
      modes: [heat, cool]
      temperature_command_topic: unit/set
      temperature_state_topic: unit/target
      mode_state_topic: unit/mode
      availability_topic: unit/availability
      temp_step: 0.5
  - sensor: {name: Living room temperature, state_topic: room, unit_of_measurement: °C}
  - sensor: {name: Meter, unique_id: meter, state_topic: meter, unit_of_measurement: W}
"""
CLIMATE = "climate.heat_pump"


class Thermostat:
    """The device behind the climate entity. While `deaf`, it takes no command."""

    def __init__(self, broker):
        self.target_c, self.deaf, self.commands = 19.0, False, []
        self.connection = Connection(
            endpoint(Login(url=broker.url), Path(), ""), ["unit/set"], self._heard, list
        )
        self.connection.start()
        until(lambda: self.connection.problem is None)
        for topic, text in {"unit/mode": "heat", "room": "20.4", "meter": "1250"}.items():
            self.connection.publish(topic, text, retain=True)

    def _heard(self, _, text, __):
        self.commands.append(float(text))
        if not self.deaf:
            self.set(float(text))

    def set(self, target_c):
        self.target_c = target_c
        self.connection.publish("unit/target", str(target_c), retain=True)


class HomeAssistant:
    def __init__(self, url, token):
        headers = {"Authorization": f"Bearer {token}"}
        self.client = httpx.Client(base_url=f"{url}/api", headers=headers, trust_env=False, timeout=60)

    def entity(self, name):
        return self.client.get(f"/states/{name}").json()

    def state(self, name):
        return self.entity(name).get("state")

    def act(self, action, entity, **data):
        self.client.post(f"/services/{action}", json={"entity_id": entity, **data}).raise_for_status()


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    python = os.environ.get("QUIETHEAT_TEST_HOME_ASSISTANT")
    if not python:
        pytest.skip("QUIETHEAT_TEST_HOME_ASSISTANT does not name its Python: source .ci/home-assistant.sh")
    folder, port = tmp_path_factory.mktemp("home-assistant"), free_port()
    with ExitStack() as stack:
        broker, service = Mosquitto(folder), stack.enter_context(closing(Stub()))
        stack.callback(broker.kill)
        service.status = 503
        (folder / "packages").mkdir()
        (folder / "packages" / "quietheat.yaml").write_text(
            PACKAGE.read_text().replace("http://127.0.0.1:8000", service.url)
        )
        (folder / "secrets.yaml").write_text("quietheat_api_key: a-key")
        (folder / "configuration.yaml").write_text(CONFIGURATION.replace("PORT", str(port)))
        unit = Thermostat(broker)
        stack.callback(unit.connection.close)
        log = folder / "log"
        launch = [python, "-I", Path(__file__).with_name("home_assistant_core.py"), folder, str(broker.port)]
        process = stack.enter_context(subprocess.Popen(launch, stderr=stack.enter_context(log.open("w"))))
        stack.callback(process.kill)
        until(lambda: (folder / "token").exists() or process.poll() is not None, 300)
        assert process.poll() is None, log.read_text()
        hass = HomeAssistant(f"http://127.0.0.1:{port}", (folder / "token").read_text())
        stack.callback(hass.client.close)
        # The tests trigger it themselves, so that no quarter hour falls into one.
        hass.act("automation/turn_off", "automation.quietheat_asks_for_a_command")
        yield SimpleNamespace(
            hass=hass, unit=unit, broker=broker, service=service, folder=folder, port=port, log=log
        )


def available(home, online):
    home.unit.connection.publish("unit/availability", "online" if online else "offline", retain=True)
    until(lambda: home.hass.state(CLIMATE) == ("heat" if online else "unavailable"))


@pytest.fixture
def home(started):
    for script in ("obey", "write"):
        started.hass.act("script/turn_off", f"script.quietheat_{script}")
    started.hass.act("input_select/select_option", "input_select.quietheat", option="released")
    started.unit.deaf = False
    started.unit.set(19.0)
    available(started, True)
    until(lambda: started.hass.entity(CLIMATE)["attributes"]["temperature"] == 19)
    started.unit.commands.clear()
    return started


def test_the_driver_reads_writes_and_restores_entities(home, stub, tmp_path):
    points = [
        'indoor_temp_c = { entity = "sensor.living_room_temperature" }',
        'power_kw = { entity = "sensor.meter" }',
        'outdoor_temp_c = { entity = "sensor.not_there" }',
        f'room_setpoint_c = {{ entity = "{CLIMATE}", attribute = "temperature" }}',
        'tank_setpoint_c = { entity = "input_number.tank" }',
        'hot_water = { entity = "input_boolean.charge" }',
        'quiet_level = { entity = "input_select.quiet", map = { off = 0, low = 1, lowest = 2 } }',
    ]
    config = write_config(
        tmp_path, stub.url, "homeassistant", f"homeassistant://127.0.0.1:{home.port}", points
    )
    (tmp_path / "token").write_text((home.folder / "token").read_text())
    stub.reply = {"room_setpoint_c": 21.5, "tank_setpoint_c": 55, "hot_water": True, "quiet_level": 2}

    def settings():
        helpers = ("input_number.tank", "input_boolean.charge", "input_select.quiet")
        return [home.unit.target_c, *map(home.hass.state, helpers)]

    until(lambda: home.hass.state("sensor.living_room_temperature") == "20.4")
    with Bridge(load_config(config)) as bridge:
        until(lambda: bridge.tick() or settings() == [21.5, "55.0", "on", "lowest"])
        assert (stub.calls[0]["indoor_temp_c"], stub.calls[0]["outdoor_temp_c"]) == (20.4, None)
        assert bridge.samples["power_kw"].usable == 1.25
        available(home, False)
        assert not any(bridge.hand_back() for _ in range(3))
        assert settings() == [21.5, "48.0", "off", "off"]
        available(home, True)
        until(bridge.hand_back)
    assert home.unit.commands == [21.5, 19]


def test_discovery_shows_the_command_and_takes_settings(home, tmp_path):
    hass = home.hass
    site_file = write_site(tmp_path, command={"lever": "room_setpoint"})
    tail = ["[home_assistant]", f'url = "{home.broker.url}"']
    with serving(tmp_path, site_file) as service, Rig(tmp_path, "homeassistant", tail=tail) as site:
        site.service.forward = service.client.request
        site.start_bridge()

        def shows(entity, state):
            until(lambda: site.tick() or hass.state(entity) == state)

        reply = service.ok("GET", "/latest")["reply"]
        shows("sensor.quietheat_command", f"room_setpoint_c {site.held['room_setpoint_c']:g}")
        shows("sensor.quietheat_reason", reply["reason"]["message"])
        street_dba = reply["plan"]["ambient_noise_dba"][0]
        assert float(hass.state("sensor.quietheat_street_level")) == round(street_dba, 1)
        above_db = float(hass.state("sensor.quietheat_unit_above_street"))
        assert above_db == pytest.approx(reply["noise_dba"] - street_dba, abs=0.051)
        assert float(hass.state("sensor.quietheat_cost_of_quiet")) == round(
            reply["costs"]["step_quiet_cost"], 2
        )

        hass.act("select/select_option", "select.quietheat_quietness", option="quietest")
        shows("select.quietheat_quietness", "quietest")
        assert service.ok("GET", "/quietness")["level"] == "quietest"
        for action, state in (("turn_on", "on"), ("turn_off", "off")):
            hass.act(f"switch/{action}", "switch.quietheat_boost")
            shows("switch.quietheat_boost", state)
            assert (service.ok("GET", "/latest")["reply"]["reason"]["code"] == "override") == (state == "on")

        service.ok("PUT", "/override", {"modulation": 0, "minutes": 60})
        site.held["heating"] = 0  # the sensor is blank until the compressor has stopped
        site.run(15)
        until(lambda: site.tick() or hass.state("sensor.quietheat_silent_until") != "unknown")
        silent_until = service.ok("GET", "/latest")["reply"]["silent_until"]
        assert datetime.fromisoformat(hass.state("sensor.quietheat_silent_until")) == datetime.fromisoformat(
            silent_until
        )

        site.held["heating"] = 1
        shows("sensor.quietheat_control", "quietheat")
        service.ok("PUT", "/override", {"release": True, "minutes": 60})
        site.now_s += 900
        shows("sensor.quietheat_command", "the unit's own settings")
        assert hass.state("sensor.quietheat_control").startswith("Handed back: ")
        assert site.held == site.own
        service.ok("DELETE", "/override")
        site.now_s += 900
        shows("sensor.quietheat_control", "quietheat")

        site.service.status = 503
        site.now_s += 1000
        shows("sensor.quietheat_command", "the unit's own settings")
        assert hass.state("sensor.quietheat_unit_level") == "unknown"
    until(lambda: hass.state("sensor.quietheat_command") == "unavailable")
    assert [line for line in home.log.read_text().splitlines() if "components.mqtt" in line] == []


def test_daily_life_is_set_in_home_assistant(home, tmp_path):
    hass, tail = home.hass, ["[home_assistant]", f'url = "{home.broker.url}"', 'id = "daily"']
    site_file = write_site(tmp_path, command={"lever": "room_setpoint"})
    with serving(tmp_path, site_file) as service, Rig(tmp_path, "homeassistant", tail=tail) as site:
        site.service.forward = service.client.request
        site.start_bridge()

        def shows(entity, state):
            until(lambda: site.tick() or hass.state(entity) == state)

        def sets(entity, value):
            domain = entity.partition(".")[0]
            if domain == "switch":
                hass.act(f"switch/turn_{value}", entity)
            else:
                hass.act(f"{domain}/set_value", entity, value=value)
            shows(entity, value)

        shows("text.daily_bedtime", "none")
        sets("number.daily_lowest_temperature", "20.5")
        sets("number.daily_highest_temperature", "23.5")
        sets("text.daily_bedtime", "22:30")
        sets("switch.daily_pause", "on")
        assert (site.held, hass.state("switch.daily_boost")) == (site.own, "off")
        sets("switch.daily_pause", "off")
        sets("number.daily_away_for", "2.5")
        until_then = datetime.fromisoformat(service.ok("GET", "/away")["until"])
        assert datetime.fromisoformat(hass.state("sensor.daily_back_at")) == until_then
        sets("switch.daily_in_control", "off")
        daily = service.ok("GET", "/daily")
        assert [daily[key] for key in ("min_c", "max_c", "bedtime", "watching")] == [
            20.5,
            23.5,
            "22:30",
            True,
        ]

        hass.act("text/set_value", "text.daily_add_to_calendar", value="Silent 13:00–15:00 weekends")
        shows("sensor.daily_calendar", line := "silent 13:00-15:00 sat sun")
        hass.act("text/set_value", "text.daily_add_to_calendar", value="very loud")
        until(lambda: site.tick() or "is not understood" in hass.state("sensor.daily_problem"))
        until(lambda: line in hass.entity("select.daily_remove_from_calendar")["attributes"]["options"])
        hass.act("select/select_option", "select.daily_remove_from_calendar", option=line)
        shows("sensor.daily_calendar", "empty")

        site.bridge.follow_settings()
        service.ok("PATCH", "/daily", {"min_c": 19.5})  # as the dashboard does
        site.bridge.follow_settings()
        shows("number.daily_lowest_temperature", "19.5")
    assert [line for line in home.log.read_text().splitlines() if "components.mqtt" in line] == []


def ask(home, **reply):
    usual = {"room_setpoint_c": 21.4, "changed": True, "advisory": False, "after_valid_until": "release"}
    home.service.status, home.service.reply = 200, usual | reply
    home.hass.act("automation/trigger", "automation.quietheat_asks_for_a_command")


def package_is(home, state, target_c):
    until(lambda: (home.hass.state("input_select.quietheat"), home.unit.target_c) == (state, target_c))


def test_the_package_writes_a_change_and_releases_on_expiry(home):
    ask(home)
    package_is(home, "commanding", 21.5)
    assert home.service.calls[-1]["indoor_temp_c"] == "20.4"
    assert home.service.keys[-1] == "a-key"
    ask(home, room_setpoint_c=22, changed=False, valid_until=datetime(2020, 1, 1, tzinfo=UTC).isoformat())
    package_is(home, "released", 20.5)
    assert home.unit.commands == [21.5, 20.5]


@pytest.mark.parametrize(
    ("advisory", "state", "target_c"), [(False, "commanding", 21.5), (True, "released", 20.5)]
)
def test_the_package_waits_for_an_unavailable_unit(home, advisory, state, target_c):
    ask(home, room_setpoint_c=23)
    package_is(home, "commanding", 23)
    available(home, False)
    ask(home, advisory=advisory)
    package_is(home, "expired", 23)
    assert home.hass.state("script.quietheat_write") == "on"
    available(home, True)
    package_is(home, state, target_c)


@pytest.mark.parametrize(("action", "target_c"), [("hold", 21.5), ("follow_plan", 22)])
def test_the_package_does_after_expiry_what_the_reply_said(home, action, target_c):
    ask(home)
    package_is(home, "commanding", 21.5)
    over = datetime(2020, 1, 1, tzinfo=UTC).isoformat()
    ask(home, changed=False, valid_until=over, after_valid_until=action, plan={"indoor_temp_c": [21.4, 22.1]})
    package_is(home, "expired", target_c)
    assert home.hass.state("script.quietheat_obey") == "on"


def test_the_package_hands_back_on_a_release_and_takes_over_after_it(home):
    ask(home, after_valid_until="hold")
    package_is(home, "commanding", 21.5)
    assert home.service.calls[-1]["mode"] == "heating"
    ask(home, release=True, room_setpoint_c=23, after_valid_until="hold")
    package_is(home, "released", 20.5)
    ask(home, release=False, changed=False)
    package_is(home, "commanding", 21.5)
    assert home.unit.commands == [21.5, 20.5, 21.5]


def test_the_package_reports_cooling_and_restores_once_the_unit_heats_again(home):
    ask(home)
    package_is(home, "commanding", 21.5)
    home.unit.connection.publish("unit/mode", "cool")
    try:
        until(lambda: home.hass.state(CLIMATE) == "cool")
        ask(home, release=True)
        package_is(home, "expired", 21.5)
        assert home.service.calls[-1]["mode"] == "cooling"
    finally:
        home.unit.connection.publish("unit/mode", "heat")
    package_is(home, "released", 20.5)


def test_the_package_repeats_a_write_that_the_unit_has_not_taken(home):
    home.unit.deaf = True
    ask(home)
    until(lambda: home.unit.commands)
    package_is(home, "expired", 19)
    home.unit.deaf = False
    package_is(home, "commanding", 21.5)
    assert len(home.unit.commands) >= 2
