"""What is written when, and when it is taken back."""

import json
from datetime import UTC, datetime

import pytest

from quietheat.bridge.config import load_config
from quietheat.bridge.loop import Bridge
from quietheat.errors import ConfigError
from tests.bridge.support import START_S

DAIKIN, OFFSET, QUIET = "daikin-homehub", "H53", "H8"
COMMAND = {"curve_offset_k": 3, "quiet_level": 1}


def test_it_calls_at_once_and_then_on_each_quarter_hour(rig):
    site = rig(DAIKIN, COMMAND, start=False)
    site.now_s += 7 * 60
    site.start_bridge()
    site.run(40)
    assert [call["time"][11:16] for call in site.service.calls] == ["06:07", "06:15", "06:30", "06:45"]
    assert site.writes == [(OFFSET, 3), (QUIET, 1)]


def test_the_units_own_value_is_on_disk_before_the_first_write(rig, tmp_path):
    site = rig(DAIKIN, {"curve_offset_k": 3}, start=False)
    site.held[OFFSET], saved = -2, []
    site.posed.written = lambda *_: saved.append(json.loads((tmp_path / "bridge.state.json").read_text()))
    site.start_bridge()
    assert saved[0]["settings"]["curve_offset_k at holding 53"]["own"] == -2


def test_no_command_is_written_while_nothing_can_be_saved(rig, tmp_path):
    site = rig(DAIKIN, COMMAND)
    (tmp_path / ".bridge.state.json.tmp").mkdir()
    site.service.reply = {"curve_offset_k": 1}
    site.run(15)
    assert site.writes[2:] == [(QUIET, 0)]  # restoring goes on
    assert any("cannot be saved" in problem for problem in site.bridge.problems)


def test_an_unchanged_command_is_not_written_unless_a_reply_was_lost(rig):
    site = rig(DAIKIN, {"curve_offset_k": 3, "changed": False})
    site.service.reply = {"curve_offset_k": 4, "changed": False}
    site.run(15)
    assert site.writes == [(OFFSET, 3)]
    site.service.status = 503
    site.run(29)
    site.service.status = 200
    site.run(1)
    assert site.writes == [(OFFSET, 3), (OFFSET, 0), (OFFSET, 4)]


def test_a_failed_call_is_repeated_with_the_same_body_and_a_short_outage_costs_no_write(rig):
    site = rig(DAIKIN, COMMAND)
    site.service.status = 503
    site.run(15)
    site.service.status = 200
    site.now_s += 20
    site.tick()
    assert site.service.calls[-1] == site.service.calls[-2] != site.service.calls[0]
    assert len(site.writes) == 2


def test_a_command_ends_when_it_says(rig):
    site = rig(DAIKIN, COMMAND | {"valid_until": datetime.fromtimestamp(START_S + 150, UTC).isoformat()})
    site.run(2)
    assert site.held[OFFSET] == 3
    site.run(1)
    assert site.held == site.own


def test_a_clock_that_is_set_back_does_not_prolong_a_command(rig):
    site = rig(DAIKIN, COMMAND)
    site.service.status = 503
    site.now_s -= 86_400
    site.tick()
    assert site.held == site.own


def test_hold_keeps_the_lever_but_neither_the_tank_nor_a_block(rig):
    command = COMMAND | {"after_valid_until": "hold", "tank_setpoint_c": 42}
    site = rig(DAIKIN, command, unit=["allow_blocks = true"])
    site.service.status = 503
    site.run(45)
    assert site.held == site.own | {OFFSET: 3, QUIET: 1}
    site.service.status, site.service.reply = 200, command | {"heating": False}
    site.run(1)
    assert site.held["H3"] == 0
    site.service.status = 503
    site.run(16)
    assert site.held == site.own


def test_follow_plan_follows_it_to_its_end(rig):
    plan = {"modulation": [0.5, 0.5, 0.5], "indoor_temp_c": [21, 22.1, 19.4]}
    reply = {"room_setpoint_c": 21, "after_valid_until": "follow_plan", "plan": plan}
    site = rig("homeassistant", reply, "room_setpoint")
    site.service.status = 503
    site.run(46)
    assert [value for _, value in site.writes] == [21, 22, 19.5, 20.5]


def test_advice_is_never_written_and_ends_a_command(rig):
    site = rig(DAIKIN, COMMAND | {"advisory": True})
    assert site.writes == []
    for advisory, expected in ((False, site.own | {OFFSET: 3, QUIET: 1}), (True, site.own)):
        site.service.reply |= {"advisory": advisory}
        site.run(15)
        assert site.held == expected


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ({"curve_offset_k": float("nan")}, "curve_offset_k"),
        ({"curve_offset_k": "warm"}, "curve_offset_k"),
        ({"curve_offset_k": [1, 2]}, "one unit in one zone"),
        ({"curve_offset_k": 1, "valid_until": None}, "valid_until"),
    ],
)
def test_a_reply_that_makes_no_sense_is_no_command(rig, reply, cause):
    site = rig(DAIKIN, reply)
    assert site.writes == []
    assert cause in next(iter(site.bridge.problems))


def test_a_persons_change_stands_for_its_time_and_is_then_the_units_own(rig):
    site = rig(DAIKIN, COMMAND, unit=["manual_hold_minutes = 40"])
    site.held[OFFSET] = -1
    site.run(20)
    site.kill_bridge()
    site.start_bridge()
    site.run(20)
    assert (site.held[OFFSET], site.held[QUIET]) == (-1, 1)
    site.run(1)
    assert site.held[OFFSET] == 3
    assert site.hand_back()
    assert site.held == site.own | {OFFSET: -1}


@pytest.mark.parametrize(("minutes", "kept"), [(60, {}), (80, {OFFSET: -1, "H9": 57})])
def test_a_change_that_has_lasted_is_not_undone_at_the_end_nor_after_a_crash(rig, minutes, kept):
    site = rig(DAIKIN, COMMAND | {"tank_setpoint_c": 45})
    site.kill_bridge()
    site.held["H9"] = 57
    site.start_bridge()
    site.held[OFFSET] = -1
    site.run(minutes)
    assert site.hand_back()
    assert site.held == site.own | kept


def test_a_press_of_warmer_in_a_pause_applies_to_the_owners_offset(rig):
    site = rig(DAIKIN, {"curve_offset_k": 0, "heating": False})
    site.run(5)
    assert site.held[OFFSET] == -5
    site.held[OFFSET] = -4
    site.run(5)
    assert site.held[OFFSET] == 1
    site.run(120)
    assert site.held[OFFSET] == -5
    assert site.hand_back()
    assert site.held[OFFSET] == 1


def test_a_person_may_also_go_back_to_the_units_own_value(rig):
    site = rig(DAIKIN, COMMAND)
    site.held[QUIET] = 0
    site.run(30)
    assert site.held[QUIET] == 0


def test_volatile_registers_are_written_again_after_a_restart(rig):
    site = rig("luxtronik", COMMAND)
    site.held |= site.own
    site.run(1)
    assert (site.held["H10000"], site.held["H10002"]) == (2, 30)


def test_the_limit_on_writes_holds_across_restarts_but_not_against_restoring(rig):
    site = rig(DAIKIN, {"curve_offset_k": 1}, unit=["max_writes_per_hour = 2"])
    for offset in (2, 3):
        site.service.reply = {"curve_offset_k": offset}
        site.run(15)
    assert site.writes == [(OFFSET, 1), (OFFSET, 2)]
    site.kill_bridge()
    site.start_bridge()
    site.run(44)
    assert site.writes[2:] == [(OFFSET, 0)]
    site.run(1)
    assert site.writes[3:] == [(OFFSET, 3)]


def test_a_write_that_is_lost_is_tried_three_times_and_then_with_the_next_command(rig):
    site = rig(DAIKIN, {"curve_offset_k": 3}, start=False)
    tries, write = [], site.posed.write
    site.posed.write = lambda *_: tries.append((site.now_s - START_S) // 60) or True
    site.start_bridge()
    site.run(18)
    assert tries == [0, 1, 2]  # pauses of 30 s, doubling, as seen once a minute
    assert any("has not taken curve_offset_k in 3 tries" in problem for problem in site.bridge.problems)
    site.posed.write, site.service.reply = write, {"curve_offset_k": 2}
    site.run(15)
    assert site.held[OFFSET] == 2


def test_a_repeat_counts_against_the_limit(rig):
    site = rig(DAIKIN, {"curve_offset_k": 3}, start=False, unit=["max_writes_per_hour = 1"])
    tries = []
    site.posed.write = lambda *order: tries.append(order) or True
    site.start_bridge()
    site.run(59)
    assert tries == [(OFFSET, 3)]


def test_the_limit_does_not_prolong_a_block(rig):
    site = rig(DAIKIN, {"sg_ready": "blocked"}, unit=["max_writes_per_hour = 1", "allow_blocks = true"])
    site.service.reply = {"sg_ready": "raised"}
    site.run(15)
    assert site.writes == [("H55", 1), ("H55", 0)]


def test_a_value_that_the_unit_cuts_to_its_own_range_is_still_undone(rig):
    site = rig(DAIKIN, {"curve_offset_k": 5}, start=False)
    write = site.posed.write
    site.posed.write = lambda key, value: write(key, min(value, 2))
    site.start_bridge()
    site.run(5)
    assert site.held[OFFSET] == 2
    assert site.hand_back()
    assert site.held == site.own


def test_a_second_bridge_on_the_same_file_is_refused(rig):
    site = rig(DAIKIN, COMMAND)
    with pytest.raises(ConfigError, match="another bridge is running"):
        Bridge(load_config(site.config))


def test_a_mean_over_too_little_of_the_step_is_null(rig):
    site = rig(DAIKIN, COMMAND)
    site.run(5)
    site.kill_unit()
    site.run(5)
    site.start_unit()
    site.run(5)
    assert site.service.calls[-1]["power_kw"] is None
    assert site.service.calls[-1]["flow_temp_c"] is not None
