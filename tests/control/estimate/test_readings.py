"""Sensors that fail, and calls that do not come."""

from math import nan

import numpy as np
import pytest

from quietheat.control.command.warnings import WARNINGS
from quietheat.control.estimate.outside import Outside
from tests.control import houses
from tests.control.houses import REAL_UNIT, SLOW, codes, controller, forecast, observe

NAMES = {
    "indoor": "indoor_temp",
    "outdoor_temp_c": "outdoor_temp",
    "solar_w_m2": "solar",
    "ambient_noise_dba": "ambient_noise",
    "applied_modulation": "applied_modulation",
    "power_kw": "power",
    "heat_kw": "heat",
}


def first_call(**readings):
    control = controller(heat_pump=REAL_UNIT, exact=False)
    return control.step(None, observe(**{"indoor": 20.0} | readings), forecast(16))[0]


@pytest.mark.parametrize("field", NAMES)
@pytest.mark.parametrize(
    ("value", "fault"), [(nan, "missing"), (-9999.0, "implausible"), (np.inf, "implausible")]
)
def test_a_reading_with_no_sense_is_none(field, value, fault):
    decision = first_call(**{field: value})
    assert codes(decision) == {f"{NAMES[field]}_{fault}"}
    assert codes(decision) <= WARNINGS.keys()
    assert decision.plan.modulation.mean() > 0.2


@pytest.mark.parametrize(
    ("field", "value", "unit"),
    [
        ("indoor", 68.0, "°F"),
        ("indoor", 293.15, "kelvin"),
        ("outdoor_temp_c", 275.0, "kelvin"),
        ("solar_w_m2", 40000.0, "lux"),
        ("ambient_noise_dba", 452.0, "tenths"),
        ("applied_modulation", 35.0, "%"),
        ("power_kw", 2300.0, "W"),
        ("heat_kw", 7000.0, "W"),
    ],
)
def test_a_wrong_unit_is_named(field, value, unit):
    (warning,) = first_call(**{field: value}).warnings
    assert warning.code == f"{NAMES[field]}_wrong_unit"
    assert unit in warning.message


@pytest.mark.parametrize(
    ("readings", "code"),
    [
        ({"outdoor_temp_c": 32.0}, "outdoor_temp_conflict"),
        ({"solar_w_m2": 900.0}, "solar_conflict"),
        ({"ambient_noise_dba": 80.0}, "ambient_noise_conflict"),
        ({"applied_modulation": 0.8, "power_kw": 0.02}, "power_conflict"),
        ({"applied_modulation": 0.0, "power_kw": 3.0}, "power_conflict"),
        ({"applied_modulation": 0.8, "heat_kw": 0.0}, "heat_conflict"),
    ],
)
def test_sources_at_odds(readings, code):
    assert codes(first_call(**readings)) == {code}


def test_sound_readings_raise_nothing():
    readings = {
        "outdoor_temp_c": 2.1,
        "solar_w_m2": 0.0,
        "applied_modulation": 0.35,
        "power_kw": 2.3,
        "heat_kw": 5.5,
    }
    assert not first_call(**readings).warnings


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("outdoor_temp_c", 3.0),
        ("solar_w_m2", 0.0),
        ("ambient_noise_dba", 45.0),
        ("power_kw", 2.5),
        ("heat_kw", 5.0),
    ],
)
def test_a_sensor_that_does_not_follow_is_stuck(field, value):
    control, state = controller(heat_pump=REAL_UNIT, horizon_hours=0.5), None
    for step in range(26):
        series = forecast(2, outdoor=step / 4, solar=step * 10.0, ambient=40 + step / 2)
        readings = {field: value, "applied_modulation": 0.25 + step * 0.03}
        decision, state = control.step(state, observe(20 + step / 100, step, **readings), series)
        assert (f"{NAMES[field]}_stuck" in codes(decision)) == (step >= 24)


def test_what_was_applied_is_recorded_and_not_what_was_commanded():
    control = controller(SLOW | {"b": [0.0, 0.07]})
    _, state = control.step(None, observe(23.0), forecast(16))
    told, untold = (
        control.step(state, observe(23.0, 1, applied_modulation=applied), forecast(16))[0]
        for applied in (1.0, None)
    )
    assert told.accepted.applied_modulation == (1.0,)
    assert codes(told) == {"applied_modulation_conflict"}
    assert told.plan.indoor_temp_c[0, 0] - untold.plan.indoor_temp_c[0, 0] == pytest.approx(0.07)


def test_a_defrost_is_no_stop_and_is_not_learned_from():
    control, state, learnable = controller(heat_pump=REAL_UNIT, exact=False), None, []
    for step in range(6):
        readings = (
            {"applied_modulation": 0.0, "heat_kw": -3.0}
            if step == 1
            else {"applied_modulation": 1.0, "heat_kw": 9.0}
        )
        decision, state = control.step(
            state, observe(17 + step / 10, step, power_kw=3.0, **readings), forecast(16)
        )
        assert decision.modulation == (1,)
        assert codes(decision) - {"comfort_violation"} == ({"defrost"} if step == 1 else set())
        learnable.append(decision.accepted.learnable)
    assert learnable == [True, False, False, False, True, True]


@pytest.mark.parametrize("exact", [True, False])
def test_a_stuck_room_sensor_gets_the_modelled_heat_loss(exact):
    control = controller(comfort={"min_c": 20}, noise={"weight": 0}, exact=exact)
    decisions, _ = houses.close_loop(control, 120, lambda step: forecast(16), read=lambda *_: 19.0)
    assert all(decision.modulation == (1,) for decision in decisions[:7])
    assert "indoor_temp_stuck" in codes(decisions[23]) & codes(decisions[-1])
    assert not decisions[23].accepted.learnable
    assert np.mean([decision.modulation for decision in decisions[24:]]) == pytest.approx(0.5, abs=0.05)


def test_a_coarse_sensor_in_a_steady_room_is_no_fault():
    control, state = controller(exact=False), None
    for step in range(96):
        decision, state = control.step(state, observe(20.0, step, applied_modulation=0.5), forecast(16))
        assert "indoor_temp_stuck" not in codes(decision)


def test_a_day_without_readings_keeps_the_house_warm():
    control = controller(exact=False)
    decisions, indoor = houses.close_loop(
        control, 110, lambda step: forecast(16), read=lambda value, step: value if step < 10 else nan
    )
    assert indoor.min() > 19
    assert indoor[-1] < 21
    assert codes(decisions[-1]) == {"indoor_temp_missing", "room_unseen"}


def test_missed_steps_are_bridged_by_the_model():
    control = controller()
    first, state = control.step(None, observe(23.0), forecast(16))
    later, _ = control.step(state, observe(nan, 4), forecast(16))
    assert first.modulation == (0,)
    assert later.indoor_estimate_c[0] == pytest.approx(23 * 0.99**4)
    assert "steps_missed" in codes(later)


@pytest.mark.parametrize("step", [-200, 200])
def test_a_jump_in_time_starts_afresh(step):
    control = controller(SLOW)
    _, state = control.step(None, observe(23.0), forecast(16))
    jumped, fresh = (control.step(each, observe(19.5, step), forecast(16))[0] for each in (state, None))
    assert codes(jumped) == {"time_jump"}
    np.testing.assert_array_equal(jumped.plan.modulation, fresh.plan.modulation)


def test_a_state_from_another_model_keeps_the_temperature_and_the_compressor():
    _, state = controller(heat_pump=REAL_UNIT, exact=False).step(None, observe(17.0), forecast(16))
    decision, state = controller(SLOW, heat_pump=REAL_UNIT, exact=False).step(
        state, observe(nan, 1), forecast(16)
    )
    assert decision.indoor_estimate_c == pytest.approx((17.0,))
    assert (state.compressors[0].running, state.compressors[0].steps) == (True, 1)


def test_in_advisory_mode_the_meter_tells_what_the_other_controller_did():
    control = controller(heat_pump=REAL_UNIT, advisory=True, exact=False)
    _, state = control.step(None, observe(23.0), forecast(16))
    decision, _ = control.step(state, observe(23.1, 1, power_kw=2.85), forecast(16))
    assert decision.accepted.applied_modulation == pytest.approx((0.625,))
    assert not decision.warnings


@pytest.mark.parametrize(("reading_c", "error_k"), [(-2.0, -2.0), (8.0, 3.0), (nan, 0.0)])
def test_the_forecast_is_moved_by_its_present_error_of_3_k_at_most(reading_c, error_k):
    outdoor_c = Outside(reading_c, nan, nan).corrected(forecast(96)).outdoor_temp_c
    assert outdoor_c[[0, 40]] == pytest.approx([error_k, error_k / np.e])


@pytest.mark.parametrize("exact", [False, True])
def test_a_colder_reading_than_forecast_asks_for_more_heat_but_not_in_the_papers_problem(exact):
    control = controller(exact=exact, noise={"weight": 0})
    agreed, colder = (
        houses.plan_once(control, 19.2, forecast(16)).plan.modulation.mean(),
        control.step(None, observe(19.2, outdoor_temp_c=-3.0), forecast(16))[0].plan.modulation.mean(),
    )
    # The house loses 0.01 of 2.5 K more in each step, and full speed gives 0.4 K.
    assert colder - agreed == pytest.approx(0 if exact else 0.0625, abs=0.02)
