"""Hand-backs through the whole step, and what a command says while the unit is not doing as planned."""

import re
from dataclasses import replace
from datetime import timedelta
from math import isnan, nan
from pathlib import Path

import numpy as np
import pytest

from quietheat.control.priorities import Priority
from quietheat.control.solve.planner import no_solver
from quietheat.control.values import Override
from tests.control import houses
from tests.control.houses import MIDNIGHT, close_loop, codes, controller, forecast
from tests.control.inverter import INDIRECT, TANK, calls, inverter, reading

FROST = forecast(24, outdoor=-5.0)
OFF = Override((0.0,), 8)


@pytest.mark.parametrize("lever", ["modulation", *INDIRECT])
def test_while_handed_back_every_field_is_nearest_to_the_units_own_control(lever):
    control = inverter(lever, hot_water=TANK, comfort={"min_c": 20, "max_c": 23})
    pause = Override((0.0,), 4, release=True)
    decision, _ = control.step(None, reading(22.9, tank_temp_c=35.0), FROST, override=pause)
    levers = decision.levers
    assert (decision.release, decision.release_hot_water, decision.reason.code) == (True, True, "paused")
    assert "paused" in codes(decision)
    assert (levers.heating, levers.quiet_level) == ((True,), (0,))
    assert (levers.hot_water, levers.tank_setpoint_c, levers.room_setpoint_c) == (False, 50, (21,))
    assert (levers.curve_offset_k or (0,), levers.sg_ready or ("normal",)) == ((0,), ("normal",))
    # The house loses about 4.5 kW at -5 °C, and the unit gives 8 kW at 7 °C.
    assert 0.45 < levers.modulation[0] < 0.9
    assert 38 <= levers.flow_temp_c[0] <= 50
    assert levers.power_cap_kw[0] > 3


def test_a_charge_while_handed_back_starts_no_rest():
    readings = [reading(19.0, applied_modulation=0.8, hot_water_share=share) for share in (0.0, 1.0, 0.0)]
    decisions, _ = calls(inverter("modulation"), FROST, readings, override=Override((0.0,), 4, release=True))
    assert min(decision.levers.modulation[0] for decision in decisions) > 0.5


def test_a_cooling_unit_is_left_alone_and_its_sound_is_counted():
    cooling = replace(reading(24.0, applied_modulation=0.5, heat_kw=-3.0, power_kw=1.0), mode="cooling")
    decision = calls(inverter("curve_offset"), forecast(24, outdoor=33.0), [cooling] * 3)[0][-1]
    assert (decision.release, codes(decision)) == (True, {"unit_cooling"})
    assert (decision.plan.noise_dba[0], decision.accepted.applied_noise_dba) == pytest.approx((35, 35))
    assert not decision.accepted.learnable


@pytest.mark.parametrize("tank_c", [25.0, 36.0])
def test_a_charge_that_does_not_come_is_given_up_and_the_house_is_heated(tank_c):
    readings = [reading(20.1, tank_temp_c=tank_c, hot_water_share=0.0, applied_modulation=0.5)] * 8
    decisions, _ = calls(inverter(hot_water=TANK), FROST, readings)
    assert [each.levers.hot_water for each in decisions] == [True] * 5 + [False] * 3
    assert [each.release_hot_water for each in decisions] == [False] * 5 + [True] * 3
    assert (decisions[-1].release, decisions[-1].levers.heating) == (False, (True,))
    assert "tank_not_charging" in codes(decisions[-1])


def test_an_ignored_charge_gets_a_higher_set_point_and_the_difference_is_remembered():
    waiting = [reading(21.5, tank_temp_c=35.0, hot_water_share=0.0)] * 3
    charged = [reading(21.5, tank_temp_c=tank_c, hot_water_share=1.0) for tank_c in (42.0, 49.0, 55.0)]
    decisions, _ = calls(inverter(hot_water=TANK), FROST, waiting + charged)
    first_c, last = decisions[0].levers.tank_setpoint_c, decisions[-1]
    assert first_c < 50
    assert decisions[2].levers.tank_setpoint_c == 55
    assert not last.levers.hot_water
    assert last.levers.tank_setpoint_c > 38 + first_c - 35
    assert "tank_starts_late" in codes(last)


def test_a_cold_room_goes_before_the_tank():
    warm, cold = (
        calls(inverter(hot_water=TANK), FROST, [reading(c, tank_temp_c=36.0)])[0][0] for c in (21, 19)
    )
    assert (warm.levers.hot_water, cold.levers.hot_water, cold.levers.heating) == (True, False, (True,))


@pytest.mark.parametrize("lever", ["modulation", "flow_temp", "curve_offset", "room_setpoint", "power_cap"])
def test_a_spent_write_limit_keeps_no_house_cold(lever):
    control, state = inverter(lever, command={"max_writes_per_day": 4}), None
    for step in range(6):
        order = Override((0.8 * (step % 2 == 0),), 1)
        _, state = control.step(state, reading(18.0, step), FROST, override=order)
    for step in range(6, 11):  # past the compressor's rest
        decision, state = control.step(state, reading(18.0, step), FROST)
        if decision.modulation[0] > 0:
            break
    assert decision.modulation[0] > 0.4
    assert "write_limit_passed" in codes(decision)


def test_an_override_of_off_starts_no_charge():
    decision, _ = inverter(hot_water=TANK).step(None, reading(21.0, tank_temp_c=43.0), FROST, override=OFF)
    assert (decision.levers.heating, decision.levers.tank_setpoint_c) == ((False,), 44)


@pytest.mark.parametrize(("readings", "level_dba"), [({"applied_modulation": 0.35}, 32), ({}, 33)])
def test_a_lever_that_cannot_stop_the_unit_says_so(readings, level_dba):
    decision, _ = inverter("quiet_level").step(None, reading(21.0, **readings), FROST, override=OFF)
    assert (decision.levers.quiet_level, decision.plan.noise_dba[0]) == ((3,), pytest.approx(level_dba))
    assert "override_limited" in codes(decision)


def test_a_unit_that_runs_on_after_it_was_stopped_is_not_called_silent():
    stopped, running = calls(
        inverter(), forecast(24, outdoor=12.0), [reading(23.0, applied_modulation=0.5)] * 2
    )[0]
    assert (stopped.plan.noise_dba[0], running.plan.noise_dba[0]) == (-np.inf, pytest.approx(35))
    assert running.reason.message.startswith("Still running")


@pytest.mark.parametrize(("speed", "warned"), [(0.5, False), (0.7, True)])
def test_a_cap_is_checked_against_the_reported_speed(speed, warned):
    control = inverter(noise={"limit": {"night_dba": 37}})
    decisions, _ = calls(control, FROST, [reading(21.0, applied_modulation=speed)] * 2)
    assert ("noise_cap_exceeded" in codes(decisions[1])) == warned


def test_a_sensor_that_flickers_is_stuck_and_the_house_stays_warm():
    decisions, true_c = close_loop(
        controller(exact=False),
        96,
        lambda _: forecast(16),
        indoor=21.1,
        read=lambda _, step: 21.1 + 0.1 * (step % 7 == 0),
    )
    assert "indoor_temp_stuck" in codes(decisions[8])
    assert decisions[-1].reason.code == "room_unseen"
    assert true_c.min() > 18.7


def test_a_dead_tank_sensor_is_found_in_a_day_by_a_caller_every_hour():
    control, state, found = inverter(hot_water=TANK), None, []
    for hour in range(26):
        now = replace(reading(21 + hour % 2 / 2, tank_temp_c=52.0), time=MIDNIGHT + timedelta(hours=hour))
        decision, state = control.step(state, now, FROST, solver=no_solver)
        found.append("tank_temp_stuck" in codes(decision))
    assert found.index(True) <= 24


@pytest.mark.parametrize("shift_k", [2.0, -2.0])
def test_a_displaced_sensor_leaves_the_true_room_in_its_band(shift_k):
    decisions, true_c = close_loop(
        controller(exact=False),
        60,
        lambda _: forecast(16),
        indoor=22.5,
        read=lambda value, step: value + shift_k * (step >= 3),
    )
    assert true_c.min() > 18.9
    assert true_c.max() < 24
    assert "indoor_temp_shifted" in codes(decisions[-1])


def test_a_window_that_is_shut_again_leaves_no_shift():
    control, state = controller(exact=False), None
    for step, room_c in enumerate([20.6, 20.5, 18.6, 19.5, 20.1, 20.3]):
        decision, state = control.step(state, houses.observe(room_c, step), forecast(16), solver=no_solver)
    assert not isnan(decision.accepted.indoor_temp_c[0])
    assert "indoor_temp_shifted" not in codes(decision)


def test_a_hand_back_outlasts_a_fresh_estimate():
    control, state = controller(exact=False), None
    for step in [*range(14), 200]:
        decision, state = control.step(state, houses.observe(nan, step), forecast(16), solver=no_solver)
    assert {"time_jump", "room_unseen"} <= codes(decision)


def test_the_manual_lists_the_priorities_of_the_code():
    page = (Path(__file__).parents[3] / "docs" / "handing-back.md").read_text()
    words = ("floor", "guard", "override", "cap", "comfort", "tank", "write", "quiet")
    listed = re.findall(r"^\d\. \*\*(.+?)\*\*", page, re.MULTILINE)
    for word, line, priority in zip(words, listed, sorted(Priority, reverse=True), strict=True):
        assert word in line.lower()
        assert word in priority.name.lower()
