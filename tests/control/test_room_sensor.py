"""Sudden and stuck indoor readings: the house is never worse off for the controller's doubt."""

from math import isnan, nan

import numpy as np
import pytest

from quietheat.control.solve.planner import no_solver
from tests.control.houses import QUICK, SLOW, close_loop, codes, controller, forecast, observe

CAP_DBA = 45
UNIT = {"sound_dba": [[0.25, 35], [1, 55]], "power_kw": [[0.25, 1], [1, 3.5]]}
MOST_UNDER_THE_CAP = 0.625


def capped(model=QUICK, cap_dba=CAP_DBA, exact=False):
    noise = {"weight": 0, "limit": {"night_dba": cap_dba, "day_dba": cap_dba}}
    return controller(model, heat_pump=UNIT, noise=noise, exact=exact)


def steps(control, readings, state=None, first=0):
    decisions = []
    for step, reading in enumerate(readings, first):
        decision, state = control.step(state, observe(reading, step), forecast(16), solver=no_solver)
        decisions.append(decision)
    return decisions, state


def used(decisions):
    return [not isnan(decision.accepted.indoor_temp_c[0]) for decision in decisions]


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("false_c", "count"), [(0.0, 6), (0.0, 20), (5.0, 8), (14.0, 6), (17.5, 1), (35.0, 6)]
)
def test_a_false_reading_outranks_no_cap_and_its_end_is_believed_at_once(false_c, count, exact):
    decisions, true_c = close_loop(
        capped(exact=exact),
        count + 4,
        lambda _: forecast(16),
        indoor=22.0,
        read=lambda value, step: false_c if 2 <= step < 2 + count else value,
        solver=no_solver,
    )
    assert max(decision.plan.noise_dba[0] for decision in decisions) <= CAP_DBA + 1e-4
    assert used(decisions) == [True] * 2 + [False] * count + [True] * 2
    assert [decision.indoor_estimate_c[0] for decision in decisions[1:]] == pytest.approx(
        true_c[:-1], abs=0.3
    )
    assert "indoor_temp_conflict" in codes(decisions[2]) - codes(decisions[-2])


def test_a_feared_cold_does_not_break_a_cap_that_forbids_running():
    # From its band's edge, the room would pass the floor within the horizon; from its true 24 °C it will not.
    control = controller(
        heat_pump=UNIT, noise={"limit": {"night_dba": 30}}, comfort={"floor_c": 18}, exact=False
    )
    decisions, _ = steps(control, [24.0, 10.0, 10.0, 10.0])
    assert not any(decision.plan.modulation.any() for decision in decisions)


@pytest.mark.parametrize(("rise_k", "believed_after"), [(0.1, 4), (0.0, 8)])
def test_a_house_that_really_is_cold_is_heated_under_the_cap_and_then_past_it(rise_k, believed_after):
    decisions, _ = steps(capped(), [22.0, *(13 + rise_k * np.arange(believed_after + 1))])
    commands = [decision.modulation[0] for decision in decisions]
    assert commands[2:-1] == pytest.approx([MOST_UNDER_THE_CAP] * (believed_after - 1), abs=0.01)
    assert (commands[-1], "safety_floor" in codes(decisions[-1])) == (1, True)


def test_a_return_is_believed_at_once_even_after_the_jump_was():
    decisions, _ = steps(capped(), [22.0, *[9.0] * 10, 21.8, 9.0])
    assert used(decisions)[-4:] == [True, True, True, False]
    assert decisions[-2].indoor_estimate_c == pytest.approx((21.8,))


def test_a_first_reading_of_zero_is_none_and_any_other_can_be_taken_back():
    zero, low = (steps(capped(), [first_c, 22.0])[0] for first_c in (0.0, 8.0))
    assert 0 < zero[0].plan.noise_dba.max() <= CAP_DBA + 1e-4
    assert (used(zero), used(low)) == ([False, True], [True, True])
    assert zero[1].indoor_estimate_c == low[1].indoor_estimate_c == pytest.approx((22,), abs=0.5)


@pytest.mark.parametrize(("later", "missed"), [(capped(SLOW), 0), (capped(), 6)], ids=["refit", "outage"])
def test_a_false_reading_is_doubted_after_a_break(later, missed):
    _, state = steps(capped(), [22.0, 21.8])
    assert used(steps(later, [12.0], state, 2 + missed)[0]) == [False]


def test_a_sensor_that_was_long_silent_or_stuck_earns_no_blind_trust():
    for before in ([20.0, *[nan] * 100], [18.0] * 14):
        assert used(steps(capped(cap_dba=60), [*before, 6.0])[0])[-2:] == [False, False]


def test_one_small_leap_pulls_the_estimate_by_a_kelvin_at_most():
    calm, leapt = (steps(capped(SLOW), [22.0, 22.0, last_c])[0][-1] for last_c in (nan, 19.6))
    assert 0.5 < calm.indoor_estimate_c[0] - leapt.indoor_estimate_c[0] <= 1


@pytest.mark.parametrize(("applied", "change_k"), [(1.0, 0.2), (0.0, -0.2)])
def test_a_fine_sensor_is_found_stuck_in_two_hours_of_full_heat_or_none(applied, change_k):
    control, state, found = controller(exact=False), None, []
    for step in range(13):
        reading = observe(20 + change_k * min(step, 3), step, applied_modulation=applied)
        decision, state = control.step(state, reading, forecast(16), solver=no_solver)
        found.append("indoor_temp_stuck" in codes(decision))
    assert found.index(True) == 3 + 8


@pytest.mark.parametrize("resolution_k", [0.1, 0.5, 1.0])
def test_a_heavy_house_that_stays_flat_for_hours_is_no_fault(resolution_k):
    """Blocks of full heat and of none, which move it by 0.08 K an hour; the model is a third too lively."""
    model = QUICK | {"a": [0.9987], "b": [0.053], "c": [0.0013]}
    control, state, true_c = controller(model, exact=False), None, 20.0
    for step in range(96):
        applied = float(step // 16 % 2)
        true_c += 0.04 * applied - 0.001 * true_c
        reading = observe(resolution_k * round(true_c / resolution_k), step, applied_modulation=applied)
        decision, state = control.step(state, reading, forecast(16), solver=no_solver)
        assert "indoor_temp_stuck" not in codes(decision)


def test_a_first_model_that_cools_too_fast_is_given_time_before_a_flat_room_counts_as_stuck():
    # At 13.3 °C in and 0 °C out the model alone falls 0.13 K a step: 1 K in two hours, and 1.4 K only in three.
    decisions, _ = steps(controller(exact=False, comfort={"min_c": 5}), [13.3] * 13)
    assert ["indoor_temp_stuck" in codes(decision) for decision in decisions[8:]] == [False] * 4 + [True]


def test_a_room_that_is_held_at_its_bound_for_days_is_not_taken_for_a_stuck_sensor():
    control = controller(exact=False, noise={"weight": 0}, horizon_hours=2)
    decisions, true_c = close_loop(
        control, 200, lambda _: forecast(8), indoor=19.1, read=lambda value, _: round(value, 1)
    )
    assert not any("indoor_temp_stuck" in codes(decision) or decision.release for decision in decisions)
    assert 18.9 < true_c.min() < true_c.max() < 19.6


@pytest.mark.parametrize(("flicker_k", "stuck"), [(0.0, True), (0.1, False)])
def test_the_papers_controller_takes_a_flat_day_for_a_fault_only_if_the_reading_never_moved(flicker_k, stuck):
    """Half speed holds this house at 20.1 °C. Under `exact`, no plan lifts the band to test the sensor."""
    control, state = controller(), None
    for step in range(100):
        reading = observe(20.1 + flicker_k * (step % 5 == 4), step, applied_modulation=0.5025)
        decision, state = control.step(state, reading, forecast(16), solver=no_solver)
    assert ("indoor_temp_stuck" in codes(decision)) == stuck
