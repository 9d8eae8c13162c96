"""The unit's own mode, and the service's `release`. Raw values are from the sources that each profile names."""

import json

import httpx
import pytest

from quietheat.bridge.profile import load_profile
from tests.bridge.support import flush, kill, revive, until

COMMAND = {"curve_offset_k": -3, "quiet_level": 1, "tank_setpoint_c": 54, "sg_ready": "raised"}
DAIKIN, Z1 = "daikin-homehub", "Z1_Heat_Request_Temp"
MODES = {
    "heishamon": [
        *(({"Operating_Mode_State": raw}, "cooling") for raw in (1, 5, 7, 8)),
        *(({"Operating_Mode_State": raw}, "heating") for raw in (0, 2, 3, 6)),
        ({"Heatpump_State": 0}, "off"),
        ({"Holiday_Mode_State": 1}, "heating"),
        ({"Holiday_Mode_State": 2}, "away"),
        ({"Error": 62, "Heatpump_State": 0}, "fault"),
    ],
    DAIKIN: [
        ({"I37": 2}, "cooling"),
        ({"I20": 1}, "fault"),
        ({"I20": 2}, "heating"),
        ({"H3": 0}, "heating"),
        ({"H3": 0, "H11": 0}, "off"),
    ],
    "daikin-altherma-4": [({"I37": 2}, "cooling"), ({"I63": 1}, "away"), ({"I20": 1}, "fault")],
    "luxtronik": [
        ({"I10002": 7}, "cooling"),
        ({"I10006": 2}, "cooling"),
        ({"I10006": 1}, "heating"),
        ({"I10002": 5, "I10003": 0, "I10004": 0}, "off"),
        ({"I10201": 715}, "fault"),
    ],
    "nibe-s": [
        ({"I1028": 60}, "cooling"),
        ({"I2195": 1}, "fault"),
        ({"H237": 2}, "off"),
        ({"H19": 1}, "away"),
    ],
    "stiebel-isg": [
        ({"I2519": 1}, "cooling"),
        ({"I2500": 256 + 64}, "cooling"),
        ({"I2503": 1}, "fault"),
        ({"H1500": 1}, "off"),
    ],
    "homeassistant": [({"cooling": 1}, "cooling")],
    "vaillant-ebusd": [({"hmu/RunDataStatuscode": 114}, "cooling"), ({"ctlv2/Z1OpMode": 0}, "off")],
    "ecodan-procon": [({"H38": 1}, "away"), ({"H28": 4}, "cooling")],
    "samsung-mim-b19n": [({"H53": 1}, "cooling"), ({"H79": 1}, "away"), ({"H52": 0, "H72": 0}, "off")],
    "lg-therma-v": [
        ({"I1": 1}, "cooling"),
        ({"I0": 14}, "fault"),
        ({"C0": 0}, "heating"),
        ({"C0": 0, "C1": 0}, "off"),
    ],
    "midea": [({"H1": 2}, "cooling"), ({"H124": 9}, "fault"), ({"H0": 4}, "heating"), ({"H0": 0}, "off")],
    "ems-esp": [({"boiler.hpactivity": 2}, "cooling"), ({"boiler.hpactivity": 7}, "fault")],
    "lambda": [({"H1003": 3}, "cooling")],
    "idm-navigator": [({"I1090": 2}, "cooling"), ({"I1090": 9}, "heating")],
}


@pytest.mark.parametrize("face", MODES)
def test_the_mode_is_sent_and_only_a_heating_unit_is_commanded(rig, face):
    lever = "curve_offset" if face == "homeassistant" else load_profile(face).suits.lever
    site = rig(
        face, COMMAND | {"flow_temp_c": 38, "room_setpoint_c": 22}, lever, unit=["max_writes_per_hour = 99"]
    )
    for shown, mode in [({}, "heating"), *MODES[face]]:
        site.posed.pretended = shown
        site.now_s += 840
        site.server.refresh(everything=True)
        site.run(1)
        assert site.service.calls[-1]["mode"] == mode, shown
        assert (site.held == site.own) == (mode != "heating"), shown


def test_a_cooling_unit_sends_its_speed_but_no_power_or_heat(rig):
    site = rig("heishamon", COMMAND, "curve_offset", unit=["full_speed_hz = 124"])
    site.posed.pretended = {"Operating_Mode_State": 5, "Compressor_Freq": 62, "Heat_Power_Consumption": 800}
    site.run(15)
    call = site.service.calls[-1]
    assert (call["applied_modulation"], call["power_kw"], call["heat_kw"]) == (0.5, None, None)


def test_the_bridges_own_block_is_not_the_unit_being_off_and_ends_when_it_cools(rig):
    site = rig(DAIKIN, {"curve_offset_k": 0, "heating": False}, start=False, unit=["allow_blocks = true"])
    site.posed.pretended = {"H11": 0}
    site.start_bridge()
    site.run(15)
    assert (site.held["H3"], site.service.calls[-1]["mode"]) == (0, "heating")
    site.posed.pretended = {"I37": 2}
    site.run(1)
    assert site.held["H3"] == 1


def test_a_mode_that_the_owner_chooses_during_a_block_stays(rig):
    site = rig("heishamon", {"curve_offset_k": 0, "heating": False}, unit=["allow_blocks = true"])
    site.held["Operating_Mode_State"] = 5
    site.run(1)
    assert site.hand_back()
    assert site.writes == [("Operating_Mode_State", 3)]


def test_a_block_that_comes_back_after_another_mode_is_still_lifted(rig):
    site = rig("heishamon", {"curve_offset_k": 0, "heating": False}, unit=["allow_blocks = true"])
    for shown, minutes in (({"Operating_Mode_State": 5}, 5), ({}, 1)):
        site.posed.pretended = shown
        site.run(minutes)
    assert site.hand_back()
    assert site.held == site.own


def test_a_service_that_knows_no_mode_is_called_without_it(rig):
    site = rig("nibe-s", start=False, unit=["full_speed_hz = 120"])

    def released(method, path, json):
        if path != "/setpoint":
            return httpx.Response(404)
        if "mode" in json:
            return httpx.Response(
                422, json={"detail": "mode: unknown key", "fields": {"mode": "unknown key"}}
            )
        return httpx.Response(200, json={"valid_until": "2099-01-01T00:00:00Z", "curve_offset_k": -5})

    site.service.forward = released
    site.start_bridge()
    assert site.held["H30"] == -2
    site.posed.pretended = {"I1028": 60}
    site.run(15)
    assert site.held == site.own
    assert site.service.calls[-1]["applied_modulation"] is None


def test_a_release_gives_everything_back_until_a_reply_ends_it(rig, caplog):
    command = COMMAND | {"after_valid_until": "hold", "changed": False}
    site = rig(DAIKIN, command, "curve_offset")
    commanded = dict(site.held)
    site.service.reply = command | {"release": True, "reason": {"message": "The house measures cold."}}
    site.run(15)
    assert site.held == site.own
    assert caplog.text.count("Handed back: The house measures cold.") == 1
    kill(site, "service")
    site.run(30)
    assert site.held == site.own
    revive(site, "service")
    site.service.reply = command | {"release": False}
    site.run(1)
    assert site.held == commanded != site.own


def test_a_release_is_not_held_up_by_the_limit(rig):
    site = rig(DAIKIN, COMMAND, "curve_offset", unit=["max_writes_per_hour = 1"])
    site.service.reply = COMMAND | {"release": True}
    site.run(15)
    assert (site.held, len(site.writes)) == (site.own, 6)


def test_the_tank_alone_is_given_back(rig, caplog):
    command = {"curve_offset_k": -3, "tank_setpoint_c": 62, "hot_water": True, "changed": False}
    site = rig("heishamon", command)
    assert (site.held["DHW_Target_Temp"], site.held["Force_DHW_State"]) == (62, 1)
    warning = {"code": "tank_released", "message": "The tank does not warm."}
    site.service.reply = command | {"release_hot_water": True, "warnings": [warning]}
    site.run(15)
    assert site.held == site.own | {Z1: -3}
    assert "Hot water is handed back: The tank does not warm." in caplog.text
    site.service.reply = command | {"tank_setpoint_c": 45, "hot_water": False}
    site.run(15)
    assert site.held == site.own | {Z1: -3, "DHW_Target_Temp": 45}


def entities(site):
    panel = site.bridge._panel._connection
    until(lambda: panel.problem is None)
    site.tick()
    flush(panel)
    (state,) = site.broker.retained("quietheat/quietheat/state").values()
    return json.loads(state)


def test_home_assistant_is_shown_the_hand_back_and_never_a_running_unit_as_silent(rig):
    silent = {"curve_offset_k": -5, "noise_dba": None, "reason": {"message": "Silent until 06:45."}}
    site = rig("heishamon", silent)
    for shown, expected in [
        ({"Compressor_Freq": 0}, ("quietheat", "heating, at rest", "Silent until 06:45.")),
        (
            {"Compressor_Freq": 40},
            ("quietheat", "heating, running", "The unit is running, though no run was planned."),
        ),
        (
            {"Compressor_Freq": 62, "Operating_Mode_State": 5},
            ("Handed back: the unit is cooling.", "cooling, running", "Handed back: the unit is cooling."),
        ),
    ]:
        site.posed.pretended = shown
        site.run(1)
        state = entities(site)
        assert (state["control"], state["unit"], state["reason"]) == expected
    site.posed.pretended, site.service.reply = (
        {},
        silent | {"release": True, "reason": {"message": "A pause."}},
    )
    site.run(15)
    state = entities(site)
    assert (state["control"], state["command"]) == ("Handed back: A pause.", "the unit's own settings")


def test_home_assistant_is_shown_until_when_a_unit_that_stands_is_silent(rig):
    site = rig("heishamon", {"curve_offset_k": -5, "silent_until": "2027-01-17T06:45:00+01:00"})
    for hertz, shown in ((0, "2027-01-17T06:45:00+01:00"), (40, None)):
        site.posed.pretended = {"Compressor_Freq": hertz}
        site.run(1)
        assert entities(site)["silent_until"] == shown
