"""Levers, tank, heater and limits in any combination, on any kind of model, with any readings."""

from datetime import timedelta

import numpy as np
import pytest

from quietheat.building.model_file import model_from_dict
from quietheat.control.controller import Controller
from quietheat.control.site import Site
from quietheat.control.solve.planner import no_solver, solve_here
from quietheat.control.state import State
from quietheat.control.values import Observation, Override, Status
from tests.control import inverter
from tests.control.houses import MIDNIGHT, QUICK, REAL_UNIT, TWO_ZONES, codes, forecast, spells


def any_controller(random):
    def either(*choices):
        return choices[random.integers(len(choices))]

    model = either(
        inverter.model(), inverter.model("floor"), model_from_dict(QUICK), model_from_dict(TWO_ZONES)
    )
    lever = either("modulation", *inverter.INDIRECT)
    levels = inverter.LEVELS if lever == "quiet_level" else either([], inverter.LEVELS, [0.9, 0.2], [0.6])
    unit = {"sound_dba": either(REAL_UNIT["sound_dba"], [[1, 45]], [[0, 0], [1, 50]])}
    site = {
        "heat_pump": unit if model.waters else unit | {"power_kw": [[0, 0.2], [1, 3]]},
        "noise": either({}, {"level": "cheapest"}, {"budget_percent": 5})
        | {"limit": either({}, {"night_dba": 44}, {"night_dba": 20})},
        "control": {
            "horizon_hours": either(0.25, 1, 3),
            "advisory": either(False, False, False, True),
            "exact": either(False, False, False, True),
        },
        "command": {
            "lever": lever,
            "quiet_levels": levels,
            "max_writes_per_day": either(None, 4),
            "max_flow_c": either(None, 40),
        },
        "hot_water": either(None, inverter.TANK, {"volume_l": 80, "legionella_c": 60, "legionella_days": 1}),
        "backup": either(None, None, {"power_kw": 3}),
    }
    return Controller(Site.model_validate(site), model)


def any_readings(random, control, time):
    def maybe(low, high, count=control.units):
        return None if random.random() < 0.3 else tuple(random.uniform(low, high, count).round(1).tolist())

    tank_c, backup_kw = maybe(25, 62, 1), maybe(0, 1, 1)
    return Observation(
        time,
        tuple(random.uniform(19, 21.5, control.zones).tolist()),
        applied_modulation=maybe(0, 1),
        power_kw=maybe(0, 3),
        heat_kw=maybe(-1, 8),
        flow_temp_c=maybe(20, 60),
        tank_temp_c=tank_c and tank_c[0],
        hot_water_share=maybe(0, 1),
        defrost_share=maybe(0, 0.2),
        backup_kw=backup_kw and backup_kw[0],
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_checked_command_comes_back_in_every_field_that_the_site_writes(seed):
    random = np.random.default_rng(seed)
    control, state, time = any_controller(random), None, MIDNIGHT + timedelta(hours=5)
    for _ in range(8):
        if random.random() < 0.1 and (other := any_controller(random)):  # new settings, and the old state
            control = other
        site, time = control.site, time + timedelta(minutes=int(random.choice([15, 15, 15, 60])))
        steps, solver = site.control.steps, no_solver if random.random() < 0.15 else solve_here
        series = forecast(
            steps, outdoor=random.uniform(-15, 20), price=random.uniform(-0.1, 0.6, steps), ambient=35.0
        )
        override = (
            Override((float(random.choice([0, 0.7])),) * control.units, 2) if random.random() < 0.15 else None
        )
        decision, state = control.step(
            state, any_readings(random, control, time), series, solver=solver, override=override
        )
        state, levers = State.model_validate_json(state.model_dump_json()), decision.levers

        assert (decision.status == Status.FALLBACK) == (solver is no_solver), decision.warnings
        assert all(getattr(levers, name) is not None for name in site.written_fields)
        assert all(0 <= value <= 1 for value in decision.modulation)
        assert max(levers.flow_temp_c or [0]) <= site.command.highest_flow_c
        assert not (levers.hot_water and override)
        if site.hot_water:
            assert levers.tank_setpoint_c - site.hot_water.hysteresis_k >= site.hot_water.min_c - 2


@pytest.mark.parametrize("seed", range(24))
def test_caps_floor_and_run_times_hold_for_a_unit_that_follows_its_plan(seed):
    """From 05:00 to 09:00, so through the end of a night's cap, in a house that may start under its floor."""
    random = np.random.default_rng(seed)
    control, state, heating = any_controller(random), None, []
    site, readings = control.site, {"tank_temp_c": 46.0}
    indoor_c = (float(random.choice([14.0, 19.5, 21.0])),) * control.zones
    series = forecast(site.control.steps, outdoor=random.uniform(-10, 10), ambient=35.0)
    stoppable = site.command.lever not in ("quiet_level", "sg_ready")
    for step in range(16):
        time = MIDNIGHT + timedelta(hours=5, minutes=15 * step)
        decision, state = control.step(state, Observation(time, indoor_c, **readings), series)
        plan, levers = decision.plan, decision.levers
        if decision.release:
            break
        loudest_dba = plan.noise_dba[0]
        if site.command.quiet_levels and site.command.lever not in ("modulation", "power_cap"):
            ceilings = np.array(site.command.quiet_levels)[list(levers.quiet_level)]
            loudest_dba = control.sound_dba(ceilings * np.array(levers.heating))
        if stoppable and loudest_dba > plan.noise_cap_dba[0] + 0.01:
            in_a_run = heating[-1:] == [True] and heating[-4:] != [True] * 4
            assert "safety_floor" in codes(decision) or (in_a_run and "noise_cap_exceeded" in codes(decision))
            assert in_a_run or plan.indoor_temp_c.min() < site.comfort.floor_c[0] + 1
        if min(indoor_c) < site.comfort.floor_c[0] and not heating[-4:].count(False):
            assert plan.modulation[0].any()
        heating.append(levers.heating[0])
        indoor_c, readings = tuple(plan.indoor_temp_c[0]), {"applied_modulation": tuple(plan.modulation[0])}
        if plan.tank_temp_c is not None:
            readings |= {"tank_temp_c": plan.tank_temp_c[0]}
    if stoppable and not (site.control.exact or site.control.advisory or site.hot_water):
        assert all(steps >= 4 for _, steps in spells(heating))
