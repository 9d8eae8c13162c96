"""Each shipped profile against the posed unit, whose addresses and scales are written apart from it."""

import statistics

import pytest

from quietheat.bridge.profile import SHIPPED, load_profile
from quietheat.testbed.posing.faces import FACES

OFFSET = {"curve_offset_k": -3, "heating": True}
TANK = {"tank_setpoint_c": 54, "hot_water": False}
Z1, QUIET, DHW = "Z1_Heat_Request_Temp", "Quiet_Mode_Level", "DHW_Target_Temp"
BLOCKS = ["allow_blocks = true"]


@pytest.mark.parametrize("name", SHIPPED)
def test_a_profile_says_where_it_is_from_and_can_be_rehearsed(name):
    profile = load_profile(name)
    assert len(profile.sources) >= (2 if profile.has_addresses and profile.suits.lever else 1)
    assert "not been run on hardware" in profile.tested
    assert profile.if_the_machine_dies
    assert name in FACES


@pytest.mark.parametrize("face", sorted(FACES))
def test_readings_are_the_plants_and_means_are_true(rig, face):
    site = rig(face, {"advisory": True})
    site.posed.plant.tank_thermostat.charging = True
    site.posed.plant.tank.layers_c[:] = [45.0] * len(site.posed.plant.tank.layers_c)
    site.run(15)
    site.posed.plant.frost_kg = 100.0
    minutes = site.run(15)
    first, _, call = site.service.calls
    assert "defrost_share" not in first  # no step has been watched yet

    last, whole_degrees = minutes[-1], face.startswith(("heishamon", "midea"))
    water_k = 0.5 if face == "midea" else 0.13
    assert call["indoor_temp_c"] == pytest.approx(last.room_c, abs=0.5 if face == "midea" else 0.051)
    assert call["outdoor_temp_c"] == -7
    assert call["flow_temp_c"] == pytest.approx(last.flow_c, abs=water_k)
    if face not in ("vaillant-ebusd", "viessmann-open3e"):
        assert call["return_temp_c"] == pytest.approx(last.return_c, abs=water_k)
    assert call["tank_temp_c"] == pytest.approx(last.tank_c, abs=0.5 if whole_degrees else 0.051)
    defrosting = statistics.mean(minute.defrosting for minute in minutes)
    one_state = face in ("luxtronik", "vaillant-ebusd", "ems-esp")  # so a defrost hides the tank
    to_tank = statistics.mean(m.serves_tank and not (one_state and m.defrosting) for m in minutes)
    assert 0 < defrosting < 1
    assert to_tank > 0
    assert (call["defrost_share"], call["hot_water_share"]) == pytest.approx((defrosting, to_tank), abs=1e-4)
    if face not in ("stiebel-isg", "ecodan-procon", "samsung-mim-b19n", "lg-therma-v"):
        assert call["power_kw"] == pytest.approx(statistics.mean(m.power_kw for m in minutes), abs=0.05)
    assert site.writes == []


@pytest.mark.parametrize(
    ("face", "reply", "writes"),
    [
        ("heishamon", OFFSET | TANK | {"quiet_level": 2}, [(Z1, -3), (QUIET, 2), (DHW, 54)]),
        ("heishamon", OFFSET | {"flow_temp_c": 38}, [(Z1, -3)]),
        ("heishamon-direct", OFFSET | {"flow_temp_c": 38}, [(Z1, 38)]),
        ("heishamon", {"quiet_level": 3}, [(QUIET, 3)]),
        ("luxtronik", OFFSET | TANK, [("H10002", -30), ("H10006", 540), ("H10000", 2), ("H10005", 1)]),
        ("daikin-homehub", OFFSET | TANK | {"quiet_level": 1}, [("H53", -3), ("H8", 1), ("H9", 54)]),
        ("daikin-homehub", {"sg_ready": "raised"}, [("H55", 2)]),
        ("nibe-s", {"curve_offset_k": -5}, [("H30", -2)]),
        ("nibe-s", {"sg_ready": "raised"}, [("H3032", 1), ("H6008", 2)]),
        ("stiebel-isg", {"sg_ready": "raised"}, [("H4001", 1)]),
        ("lambda", OFFSET | TANK, [("H5050", -30), ("H2050", 540)]),
        ("idm-navigator", {"room_setpoint_c": 22.5}, [("H1401", 22.5)]),
        ("ecodan-procon", TANK | {"flow_temp_c": 38}, [("H32", 3800), ("H30", 5400)]),
        ("lg-therma-v", OFFSET | TANK | {"quiet_level": 1}, [("H4", -3), ("C2", 1), ("H8", 540)]),
        ("lg-therma-v", {"sg_ready": "raised"}, [("H9", 3)]),
        (
            "vaillant-ebusd",
            TANK | {"room_setpoint_c": 22.5},
            [("ctlv2/Z1ManualTemp", 22.5), ("ctlv2/HwcTempDesired", 54)],
        ),
        (
            "ems-esp",
            {"room_setpoint_c": 22.5, "quiet_level": 1},
            [("thermostat.hc1.seltemp", 22.5), ("boiler.silentmode", 2)],
        ),
        ("bacnet", OFFSET | {"quiet_level": 2}, [("curve_offset_k", -3), ("quiet_level", 2)]),
        (
            "homeassistant",
            {"room_setpoint_c": 21.4, "hot_water": True},
            [("room_setpoint_c", 21.5), ("hot_water", 1)],
        ),
    ],
)
def test_a_command_is_written_once_and_undone(rig, face, reply, writes):
    site = rig(face, reply)
    assert site.writes == writes
    assert site.hand_back()
    assert site.held == site.own
    assert len(site.writes) == 2 * len(writes)


@pytest.mark.parametrize(
    ("face", "reply", "key", "limit"),
    [
        ("heishamon", {"curve_offset_k": 12}, Z1, 5),
        ("heishamon-direct", {"flow_temp_c": 80}, Z1, 55),
        ("heishamon-direct", {"flow_temp_c": 5}, Z1, 25),
        ("heishamon", OFFSET | {"tank_setpoint_c": 10}, DHW, 40),
        ("luxtronik", {"curve_offset_k": -20}, "H10002", -50),
        ("daikin-homehub", OFFSET | {"quiet_level": 3}, "H8", 1),
    ],
)
def test_a_command_is_kept_to_the_safe_range(rig, face, reply, key, limit):
    assert rig(face, reply).held[key] == limit


PAUSE = {"curve_offset_k": 0, "flow_temp_c": 30, "heating": False}


@pytest.mark.parametrize(
    ("face", "reply", "without_leave", "with_leave"),
    [
        ("heishamon", PAUSE, [(Z1, -5)], [("Operating_Mode_State", 3)]),
        ("daikin-homehub", PAUSE, [("H53", -5)], [("H3", 0)]),
        ("daikin-homehub", {"sg_ready": "blocked"}, [], [("H55", 1)]),
        ("nibe-s", {"sg_ready": "blocked"}, [("H3032", 1)], [("H3032", 1), ("H6008", 0)]),
        ("stiebel-isg", {"sg_ready": "blocked"}, [], [("H4002", 1)]),
    ],
)
@pytest.mark.parametrize("allowed", [False, True])
def test_a_block_is_written_only_with_the_owners_leave(rig, face, reply, without_leave, with_leave, allowed):
    site = rig(face, reply, unit=BLOCKS * allowed)
    assert site.writes == (with_leave if allowed else without_leave)


def test_stiebel_never_passes_through_full_output(rig):
    site = rig("stiebel-isg", {"sg_ready": "blocked"}, unit=BLOCKS)
    for state in ("raised", "blocked"):
        site.service.reply = {"sg_ready": state}
        site.run(15)
    assert site.writes == [("H4002", 1), ("H4002", 0), ("H4001", 1), ("H4001", 0), ("H4002", 1)]


@pytest.mark.parametrize(
    ("face", "lever", "cause", "remedy"),
    [
        ("heishamon", "flow_temp", "only while heating_mode is 1", '"curve_offset" or "quiet_level"'),
        ("heishamon-direct", "curve_offset", "only while heating_mode is 0", '"flow_temp" or "quiet_level"'),
        ("daikin-homehub", "flow_temp", "32766 marks a missing value", '"curve_offset" or "sg_ready"'),
        ("stiebel-isg", "modulation", "no point for it", '"sg_ready"'),
    ],
)
def test_a_lever_that_the_unit_lacks_is_named_and_nothing_is_written(rig, caplog, face, lever, cause, remedy):
    site = rig(face, OFFSET | {"flow_temp_c": 35, "modulation": 0.5, "quiet_level": 1}, lever)
    assert site.writes == []
    (error,) = (record.message for record in caplog.records if record.levelname == "ERROR")
    assert f'lever "{lever}" cannot be written' in error
    assert cause in error
    assert remedy in error


def test_a_shift_is_not_restored_into_direct_mode(rig):
    site = rig("heishamon", OFFSET, "curve_offset")
    site.held |= {"Heating_Mode": 1, Z1: 35}
    site.run(1)
    assert not site.hand_back()
    assert site.writes == [(Z1, -3)]
    site.held |= {"Heating_Mode": 0, Z1: -3}
    site.run(1)
    assert site.hand_back()
    assert site.held == site.own


def test_a_finished_charge_is_not_started_again(rig):
    site = rig("heishamon", OFFSET | {"hot_water": True, "tank_setpoint_c": 52})
    minutes = site.run(120)
    assert any(minute.serves_tank for minute in minutes)
    assert not minutes[-1].serves_tank
    assert site.writes.count(("Force_DHW_State", 1)) == 1
    for wanted in (False, True):
        site.service.reply |= {"hot_water": wanted}
        site.run(15)
    assert site.writes.count(("Force_DHW_State", 1)) == 2


def test_compressor_speed_becomes_modulation_once_full_speed_is_given(rig):
    site = rig("nibe-s", {"advisory": True}, unit=["full_speed_hz = 120"])
    speed = statistics.mean(minute.speed for minute in site.run(15))
    assert site.service.calls[-1]["applied_modulation"] == pytest.approx(speed, abs=0.001)
    assert speed > 0
