"""The reply describes the command: all that the units may do under it, and what it costs."""

import numpy as np
import pytest

from quietheat.acoustics.levels import leq_dba
from quietheat.building.model_file import model_from_dict
from quietheat.control.controller import Controller
from quietheat.control.site import Site
from quietheat.control.values import Override
from tests.control.houses import REAL_UNIT, TWO_ZONES, codes, controller, forecast, observe, plan_once
from tests.control.inverter import LEVELS, SOUND_DBA, TANK, calls, inverter, reading


def test_the_quiet_levels_of_two_units_keep_the_cap_together():
    site = {
        "heat_pump": {"sound_dba": SOUND_DBA, "power_kw": REAL_UNIT["power_kw"]},
        "noise": {"limit": {"night_dba": 40}},
        "control": {"horizon_hours": 2},
        "command": {"lever": "quiet_level", "quiet_levels": LEVELS},
    }
    control = Controller(Site.model_validate(site), model_from_dict(TWO_ZONES))
    decision, _ = control.step(None, observe([19.0, 19.0]), forecast(8, outdoor=-8.0))
    # Two at 0.55 make 39 dB, and one at 0.75 makes 40 alone.
    assert (decision.levers.quiet_level, decision.plan.noise_dba[0] <= 39.02) == ((2, 2), True)


@pytest.mark.parametrize("exact", [True, False])
def test_two_units_are_costed_by_their_sum(exact):
    unit = {"sound_dba": [[0.25, 39], [1, 50]], "power_kw": REAL_UNIT["power_kw"]}
    control = controller(TWO_ZONES, heat_pump=unit, exact=exact, horizon_hours=1)
    decision = plan_once(control, [21.0, 21.0], forecast(4, ambient=40.0), override=Override((0.25, 0.25), 4))
    assert decision.costs.noise_cost == pytest.approx(42.01 - 40, abs=0.01)


def test_a_ceiling_allows_every_speed_under_it():
    resonant = {"sound_dba": [[0.25, 30], [0.4, 36], [0.5, 44], [0.75, 37], [1, 46]]}
    control = inverter(heat_pump=resonant, noise={"level": "cheapest", "limit": {"night_dba": 38}})
    (decision,), _ = calls(control, forecast(24, outdoor=-8.0), [reading(19.0)])
    assert (LEVELS[decision.levers.quiet_level[0]], decision.plan.noise_dba[0]) == (0.4, pytest.approx(36))


def test_the_solar_surplus_is_used_once():
    series = forecast(24, outdoor=-10.0, price=0.3, pv_surplus_kw=np.full(24, 2.0))
    (decision,), _ = calls(inverter("modulation", backup={"power_kw": 6}), series, [reading(16.5)])
    drawn_kw = decision.plan.power_kw[:, 0] + decision.plan.backup_kw
    assert decision.plan.backup_kw[0] > 2
    assert decision.costs.bill == pytest.approx(0.25 * 0.3 * np.maximum(drawn_kw - 2, 0).sum())


def test_a_valve_that_rests_on_the_tanks_side_is_no_charge():
    resting = [
        reading(22.0, tank_temp_c=50 - step / 5, hot_water_share=1.0, power_kw=0.0) for step in range(12)
    ]
    decisions, _ = calls(inverter(hours=2, hot_water=TANK), forecast(8, outdoor=14.0), resting)
    assert not any("tank_charge_slow" in codes(decision) for decision in decisions)


def test_quiet_keeps_its_worth_on_a_day_when_power_is_free():
    def night_dba(price):
        control = inverter("modulation", hours=24, emitter="floor", noise={"level": "balanced"})
        decision, _ = control.step(
            None, reading(20.5, 48), forecast(96, outdoor=3.0, price=price, ambient=30.0)
        )
        return leq_dba(decision.plan.noise_dba[40:76])

    assert night_dba(-0.01) <= night_dba(0.25)


def test_with_no_write_left_the_plan_is_that_of_the_command_in_force():
    control, state = inverter(command={"max_writes_per_day": 4}), None
    series = forecast(24, outdoor=5.0)
    for step, modulation in enumerate([0.0, 0.9, 0.0, 0.5]):
        decision, state = control.step(
            state, reading(23.0, step), series, override=Override((modulation,), 1)
        )
    held = decision.levers
    for step in range(4, 9):
        decision, state = control.step(state, reading(23.0 + step / 20, step), series)
    assert (decision.levers.heating, decision.levers.flow_temp_c) == ((True,), held.flow_temp_c)
    assert (decision.plan.modulation.all(), "write_limit" in codes(decision)) == (True, True)


def test_a_defrosts_steam_on_the_outdoor_sensor_is_not_taken_for_the_weather():
    def believed_c(steam_k):
        hourly = [
            reading(
                20.3, outdoor_temp_c=steam_k * defrost, defrost_share=0.3 * defrost, applied_modulation=0.5
            )
            for defrost in [0, 0, 0, 1] * 2
        ]
        decisions, _ = calls(inverter("modulation"), forecast(24, outdoor=0.0), hourly)
        return [decision.accepted.outdoor_temp_c for decision in decisions]

    assert np.nanmax(believed_c(7.0)) == 0
