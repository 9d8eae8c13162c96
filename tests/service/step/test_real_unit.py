"""The readings and levers of a real unit, on their way through the service."""

import csv
import io
import socket
from dataclasses import replace

import numpy as np
import pytest

from quietheat.control.controller import Controller
from tests.service.support import STEPS, body

WATER = {"flow_temp_c": 34.5, "return_temp_c": 30.1, "tank_temp_c": 47.0}
ERRANDS = {"hot_water_share": 0.4, "defrost_share": 0.2, "backup_kw": 1.5}


@pytest.fixture
def decided(monkeypatch):
    """Parts of the controller's decision to replace, by name; and under `seen`, what it was last handed."""
    step, parts = Controller.step, {}

    def altered(self, state, observation, *inputs, **options):
        decision, state = step(self, state, observation, *inputs, **options)
        parts["seen"] = observation
        names = parts.keys() & {"levers", "plan", "accepted"}
        return replace(decision, **{n: replace(getattr(decision, n), **parts[n]) for n in names}), state

    monkeypatch.setattr(Controller, "step", altered)
    return parts


def test_readings_reach_the_controller_and_are_counted(site, decided):
    site.setpoint(**WATER, **ERRANDS)
    seen = decided["seen"]
    assert (seen.flow_temp_c, seen.tank_temp_c, seen.hot_water_share, seen.backup_kw) == (
        (34.5,),
        47,
        (0.4,),
        1.5,
    )
    assert "flow_temp_c: 2 value(s)" in site.send("POST", "/setpoint", body(flow_temp_c=[30, 31])).text


def test_temperatures_are_filed_under_their_own_step_and_shares_under_the_one_before(site, decided):
    site.setpoint(0)
    by_unit = {
        "flow_temp_c": (34.5,),
        "return_temp_c": (30.1,),
        "hot_water_share": (0.4,),
        "defrost_share": (0.2,),
    }
    decided["accepted"] = WATER | ERRANDS | by_unit
    site.setpoint(1)
    first, second = ({name: row[name] for name in WATER | ERRANDS} for row in site.history())
    assert (first, second) == (dict.fromkeys(WATER) | ERRANDS, WATER | dict.fromkeys(ERRANDS))
    log = list(csv.DictReader(io.StringIO(site.send("GET", "/history?format=csv&for_fitting=true").text)))
    assert [(row["hot_water_share"], row["flow_temp_c"]) for row in log] == [("0.4", ""), ("", "34.5")]


def test_levers_and_plan_are_passed_on(site, decided):
    decided["levers"] = {
        "flow_temp_c": (33,),
        "heating": (True,),
        "sg_ready": ("raised",),
        "hot_water": False,
    }
    decided["plan"] = {"flow_temp_c": np.full((STEPS, 1), np.nan), "hot_water": np.arange(STEPS) == 1}
    reply = site.setpoint()
    assert [reply[name] for name in decided["levers"]] == [33, True, "raised", False]
    assert (reply["plan"]["flow_temp_c"][0], reply["plan"]["hot_water"][:2]) == (None, [False, True])
    assert "tank_temp_c" not in reply["plan"]


def test_a_reply_credits_the_sites_weather_provider(new_site):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/"
        reply = new_site(weather={"latitude": 50.9, "longitude": 4.7, "url": url}).setpoint()
    assert "open-meteo.com" in reply["attribution"][0]["url"]
    assert new_site().setpoint()["attribution"] == []


def test_changed_follows_what_the_bms_writes_and_nothing_else(new_site, decided):
    site = new_site(command={"lever": "room_setpoint", "quiet_levels": [1, 0.5]}, hot_water={"volume_l": 200})
    decided["levers"] = {
        "room_setpoint_c": (20.5,),
        "quiet_level": (0,),
        "hot_water": False,
        "tank_setpoint_c": 50,
    }
    moves = [
        ({}, True),
        ({"modulation": (0.0,), "flow_temp_c": (40,), "backup_kw": 3.0}, False),
        ({"room_setpoint_c": (21.0,)}, True),
        ({"modulation": (1.0,)}, False),
        ({"quiet_level": (1,)}, True),
        ({"hot_water": True}, True),
        ({"tank_setpoint_c": 51}, True),
    ]
    for step, (move, changed) in enumerate(moves):
        decided["levers"] |= move
        assert site.setpoint(step)["changed"] == changed, move


def test_under_a_limit_on_writes_a_modulation_has_no_dead_band(new_site, decided):
    site = new_site(command={"max_writes_per_day": 12})
    for step, (modulation, changed) in enumerate([(0.5, True), (0.5, False), (0.52, True)]):
        decided["levers"] = {"modulation": (modulation,)}
        assert site.setpoint(step)["changed"] == changed


def test_an_indirect_command_is_never_recorded_as_what_happened(new_site, decided):
    site = new_site(command={"lever": "room_setpoint"})
    decided["accepted"] = {"applied_modulation": (np.nan,), "applied_noise_dba": np.nan}
    replies, _ = site.run(range(2), 19)
    rows = site.history()
    assert [(row["modulation"], row["noise_dba"]) for row in rows] == [(None, None)] * 2
    assert rows[0]["commanded"] == {"room_setpoint_c": replies[0]["room_setpoint_c"]}
