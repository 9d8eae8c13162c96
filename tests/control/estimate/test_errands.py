"""A unit makes hot water and defrosts without being asked. None of that is a command, a fault, or the house's heat."""

from math import isnan

import numpy as np
import pytest

from quietheat.control.values import Override
from tests.control.houses import REAL_UNIT, codes, controller, forecast, observe
from tests.control.inverter import INDIRECT, calls, inverter, reading


@pytest.mark.parametrize("sent", [{"applied_modulation": 0.8}, {"power_kw": 3.0}])
def test_a_run_that_was_not_commanded_starts_no_minimum_run(sent):
    control = controller(heat_pump=REAL_UNIT, noise={"limit": {"night_dba": 28}}, exact=False)
    july = forecast(16, outdoor=22.0)
    _, state = control.step(None, observe(26.0), july)
    decision, _ = control.step(state, observe(26.0, 1, **sent), july)
    assert not decision.plan.modulation.any()


def test_a_stop_that_was_not_commanded_starts_no_rest():
    control, frost = controller(heat_pump=REAL_UNIT, exact=False), forecast(16, outdoor=-8.0)
    _, state = control.step(None, observe(19.0, applied_modulation=0.8), frost)
    decision, _ = control.step(state, observe(18.8, 1, applied_modulation=0.0), frost)
    assert decision.modulation[0] > 0.7


@pytest.mark.parametrize("lever", INDIRECT)
def test_what_a_unit_did_under_an_indirect_lever_is_unknown_unless_it_is_reported(lever):
    (_, silent, told), _ = calls(
        inverter(lever), forecast(24), [reading(20.0), reading(20.0), reading(20.0, applied_modulation=1.0)]
    )
    assert isnan(silent.accepted.applied_modulation[0])
    assert isnan(silent.accepted.applied_noise_dba)
    assert not silent.accepted.learnable
    assert told.accepted.applied_modulation == (1.0,)
    assert "applied_modulation_conflict" not in codes(told)


def test_heat_for_the_tank_does_not_warm_the_house():
    def stored_k(**sent):
        control, off = inverter("modulation"), Override((0.0,), steps=8)
        (_, decision), state = calls(
            control, forecast(24), [reading(21.0), reading(21.0, **sent)], override=off
        )
        return state.belief.mean, codes(decision)

    resting, _ = stored_k(applied_modulation=0.0, heat_kw=0.0)
    charging, warnings = stored_k(applied_modulation=0.8, heat_kw=6.0, power_kw=2.2, hot_water_share=1.0)
    heating, _ = stored_k(applied_modulation=0.8, heat_kw=6.0, power_kw=2.2, hot_water_share=0.0)
    np.testing.assert_allclose(charging, resting)
    assert not np.allclose(heating, resting, atol=0.5)
    assert "applied_modulation_conflict" not in warnings


def test_a_reported_defrost_is_no_warning():
    sent = reading(20.2, applied_modulation=0.6, heat_kw=-0.5, power_kw=1.2, defrost_share=0.5)
    (_, decision), _ = calls(inverter(), forecast(24), [reading(20.2), sent])
    assert codes(decision) <= {"comfort_violation"}
    assert decision.accepted.defrost_share == (0.5,)


def test_a_heater_that_no_plan_asked_for_is_metered_and_named():
    sent = reading(20.2, applied_modulation=0.6, backup_kw=3.0)
    (_, decision), _ = calls(inverter(), forecast(24), [reading(20.2), sent])
    assert decision.accepted.backup_kw == 3.0
    assert "backup_heater" in codes(decision)


@pytest.mark.parametrize(
    ("name", "value", "code"),
    [
        ("flow_temp_c", 350.0, "flow_temp_wrong_unit"),
        ("return_temp_c", -9999.0, "return_temp_implausible"),
        ("tank_temp_c", 120.0, "tank_temp_wrong_unit"),
        ("hot_water_share", 40.0, "hot_water_share_wrong_unit"),
        ("defrost_share", float("nan"), "defrost_share_missing"),
        ("backup_kw", 3000.0, "backup_wrong_unit"),
    ],
)
def test_the_new_readings_are_screened(name, value, code):
    (decision,), _ = calls(inverter(), forecast(24), [reading(20.5, **{name: value})])
    assert code in codes(decision)
    assert np.isnan(getattr(decision.accepted, name)).all()


def test_a_start_that_was_handed_out_holds_within_its_step():
    control, series = controller(heat_pump=REAL_UNIT, exact=False), forecast(16)
    _, before = control.step(None, observe(21.0, -1), series)
    started, handed_out = control.step(before, observe(19.0), series)
    afresh, _ = control.step(before, observe(21.0), series)
    again, _ = control.step(before, observe(21.0), series, handed_out=handed_out)
    assert started.modulation[0] > 0
    assert afresh.modulation == (0,)
    assert (again.plan.modulation[:4] > 0).all()
