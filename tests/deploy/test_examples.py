"""Each example's own request goes to the service, and its reply to the example's own logic."""

import importlib.util
import json
import re
import signal
import subprocess
import sys
from datetime import datetime
from unittest.mock import Mock, call

import jinja2
import pytest
import yaml

from tests.bridge.climates import CLIMATE_MODES
from tests.deploy.files import DEPLOY
from tests.service.support import START, Server, clean_environment, codes, write_site

KEY = "example-key"
LOOP = DEPLOY / "examples" / "bms_loop.py"
PACKAGE_TEXT = (DEPLOY / "examples" / "home-assistant.yaml").read_text()
PACKAGE = yaml.safe_load(PACKAGE_TEXT.replace("!secret quietheat_api_key", KEY))

spec = importlib.util.spec_from_file_location("bms_loop", LOOP)
bms = importlib.util.module_from_spec(spec)
spec.loader.exec_module(bms)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    with Server(folder, "--config", write_site(folder), QUIETHEAT_API_KEY=KEY) as server:
        yield server.ready().client


def url_of(service):
    return str(service.base_url).rstrip("/")


@pytest.fixture(scope="module")
def reply(service):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "127.0.0.1")
        return bms.ask(url_of(service), KEY, bms.HeatPump().read(), START.timestamp() + 1)


class Unit(list):
    """Records each write, and None for a release."""

    beats = 0

    def write(self, modulation):
        self.append(modulation)

    def release(self):
        self.append(None)

    def keep_alive(self):
        self.beats += 1


def commanded(reply, **changes):
    watchdog = bms.Watchdog(Unit())
    plan = {"modulation": [0.5, 0.55, 0.8, 0, 0]}
    watchdog.obey(reply | {"modulation": 0.5, "plan": plan} | changes)
    return watchdog


def run_for(watchdog, minutes):
    for second in range(0, 60 * minutes + 1, bms.TICK_S):
        watchdog.tick(START.timestamp() + second)
    return watchdog.unit


def test_the_loops_request_gets_a_command_for_its_step(reply):
    assert datetime.fromisoformat(reply["valid_until"]).timestamp() == START.timestamp() + 900
    assert reply["indoor_estimate_c"] == 20.5
    assert reply["plan"]["outdoor_temp_c"][0] == 3


def test_the_loop_writes_only_on_a_change_or_after_a_release(reply):
    watchdog = commanded(reply, changed=False)  # it has just started, so the unit holds nothing
    watchdog.obey(reply | {"modulation": 0.52, "changed": False})
    watchdog.obey(reply | {"modulation": 0.7, "changed": True})
    run_for(watchdog, 18)
    watchdog.obey(reply | {"modulation": 0.72, "changed": False})
    assert watchdog.unit == [0.5, 0.7, None, 0.72]


@pytest.mark.parametrize(
    ("action", "minutes", "writes"),
    [
        ("release", 17, [0.5]),
        ("release", 18, [0.5, None]),
        ("hold", 600, [0.5]),
        ("follow_plan", 29, [0.5]),
        ("follow_plan", 30, [0.5, 0.8]),
        ("follow_plan", 74, [0.5, 0.8, 0]),
        ("follow_plan", 600, [0.5, 0.8, 0, None]),
    ],
)
def test_the_watchdog_does_what_the_last_reply_said(reply, action, minutes, writes):
    assert run_for(commanded(reply, after_valid_until=action), minutes) == writes


def test_the_heartbeat_ends_with_the_command(reply):
    assert run_for(commanded(reply), 60).beats == 17 * 60 // bms.TICK_S + 1


def test_advice_is_never_written(reply):
    assert commanded(reply, advisory=True).unit == []
    watchdog = commanded(reply)
    watchdog.obey(reply | {"advisory": True})
    assert watchdog.unit == [0.5, None]


def test_a_release_hands_the_unit_back_until_a_reply_ends_it(reply):
    watchdog = commanded(reply, after_valid_until="hold")
    for _ in range(2):
        watchdog.obey(reply | {"release": True, "changed": False, "after_valid_until": "hold"})
    assert run_for(watchdog, 60).beats == 0
    watchdog.obey(reply | {"modulation": 0.5, "changed": False})
    assert watchdog.unit == [0.5, None, 0.5]


def test_the_tank_alone_is_handed_back_once_and_taken_over_again(reply):
    unit = Mock(bms.HeatPump)
    watchdog = bms.Watchdog(unit, ("modulation", "tank_setpoint_c"))
    for released in (False, True, True, False):
        watchdog.obey(
            reply
            | {"modulation": 0.5, "tank_setpoint_c": 44, "release_hot_water": released, "changed": False}
        )
    whole = call.write(modulation=0.5, tank_setpoint_c=44)
    assert unit.mock_calls == [whole, call.release_hot_water(), call.write(modulation=0.5), whole]


def test_the_loop_as_a_program_writes_and_releases_on_sigterm(service):
    variables = clean_environment(QUIETHEAT_URL=url_of(service), QUIETHEAT_API_KEY=KEY, no_proxy="127.0.0.1")
    with subprocess.Popen([sys.executable, LOOP], env=variables, stderr=subprocess.PIPE, text=True) as loop:
        try:
            outcome = next(line for line in loop.stderr if re.search("write modulation|no command", line))
        finally:
            loop.send_signal(signal.SIGTERM)
        assert "write modulation" in outcome
        assert loop.stderr.read().endswith("release\n")
    assert loop.returncode == 0


COMMAND = PACKAGE["rest_command"]["quietheat_setpoint"]
templates = jinja2.Environment(undefined=jinja2.StrictUndefined)
templates.filters["to_json"] = json.dumps


def payload(indoor="20.4", climate="heat", **attributes):
    states = {"sensor.living_room_temperature": indoor, "sensor.outdoor_temperature": "-1.5"}
    return templates.from_string(COMMAND["payload"]).render(
        states=(states | {"climate.heat_pump": climate}).get,
        state_attr=lambda _, name: attributes.get(name),
        now=lambda: START,
    )


@pytest.mark.parametrize(("climate", "attributes", "mode"), CLIMATE_MODES)
def test_home_assistant_sends_the_climates_mode(climate, attributes, mode):
    assert json.loads(payload(climate=climate, **attributes))["mode"] == mode


@pytest.mark.parametrize("indoor", ["20.4", "unavailable"])
def test_home_assistants_request_gets_every_field_that_its_scripts_read(service, indoor):
    response = service.request(
        COMMAND["method"],
        COMMAND["url"].removeprefix("http://127.0.0.1:8000"),
        content=payload(indoor),
        headers=COMMAND["headers"] | {"Content-Type": COMMAND["content_type"]},
    )
    assert response.status_code == 200, response.text
    answer = response.json()
    assert ("indoor_temp_missing" in codes(answer)) == (indoor == "unavailable")
    assert answer["plan"]["outdoor_temp_c"][0] == -1.5

    fields = set(re.findall(r"\b(?:reply|answer\.content)\.(?:get\(')?(\w[\w.]*)", PACKAGE_TEXT))
    assert {"changed", "valid_until", "after_valid_until", "advisory", "release"} < fields
    for field in fields:
        assert templates.from_string("{{ reply." + field + " }}").render(reply=answer) != "None"
    schemas = service.get("/openapi.json").json()["components"]["schemas"]
    actions = set(schemas["Reply"]["properties"]["after_valid_until"]["enum"])
    assert set(re.findall(r"after_valid_until == '(\w+)'", PACKAGE_TEXT)) == actions - {"release"}
