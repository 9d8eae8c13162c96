"""The unit's own limits, then the safety floor, then noise caps, then comfort, then money."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from quietheat.control.solve.planner import no_solver, solve_here
from quietheat.control.values import Override
from tests.control import houses
from tests.control.houses import REAL_UNIT, codes, controller, forecast, observe, plan_once

every_way = pytest.mark.parametrize(
    ("exact", "solver"),
    [(True, solve_here), (False, solve_here), (False, no_solver)],
    ids=["exact", "default", "fallback"],
)


def capped(night_dba, **settings):
    return controller(noise={"weight": 0, "limit": {"night_dba": night_dba}}, **settings)


@pytest.mark.parametrize(("cap_dba", "most"), [(35, 0.175), (45, 0.325), (50, 0.45), (60, 1)])
@every_way
def test_a_cold_house_heats_up_to_the_cap(cap_dba, most, exact, solver):
    decision = plan_once(capped(cap_dba, exact=exact, horizon_hours=1), 18.0, solver=solver)
    np.testing.assert_allclose(decision.plan.modulation, most, atol=1e-5)
    assert "comfort_violation" in codes(decision)
    assert "safety_floor" not in codes(decision)


@every_way
def test_comfort_outranks_any_weight(exact, solver):
    control = controller(noise={"cost": "emergence", "weight": 1000}, exact=exact)
    decision = plan_once(control, 19.1, forecast(16, ambient=30.0), solver=solver)
    assert decision.plan.indoor_temp_c.min() >= 19 - 1e-3
    assert "comfort_violation" not in codes(decision)


@every_way
def test_outside_the_band_it_misses_by_as_little_as_it_can(exact, solver):
    control = controller(comfort={"min_c": 21}, exact=exact)
    cold, hot = (plan_once(control, indoor, solver=solver) for indoor in (19.0, 27.0))
    np.testing.assert_allclose(cold.plan.modulation[:9], 1)  # 0.2 K a step at best
    np.testing.assert_allclose(hot.plan.modulation[:11], 0)
    assert cold.reason.code == "below_band"
    assert "comfort_violation" in codes(cold) & codes(hot)


@every_way
def test_the_floor_outranks_a_cap_but_no_further_than_it_must(exact, solver):
    control = capped(30, heat_pump=REAL_UNIT, exact=exact)
    decision = plan_once(control, 17.0, solver=solver)
    assert decision.modulation == (0,)
    assert 16 - 2e-3 <= decision.plan.indoor_temp_c.min() <= decision.plan.indoor_temp_c[-1, 0] < 16.5
    assert "safety_floor" in codes(decision)
    assert plan_once(control, 14.0, solver=solver).modulation == (1,)
    assert [warning.code for warning in control.startup_warnings] == ["noise_cap_forbids_running"]


@every_way
def test_it_heats_ahead_of_a_night_in_which_it_may_not_run(exact, solver):
    control = capped(30, heat_pump=REAL_UNIT, exact=exact, horizon_hours=8)
    decision = plan_once(
        control, 19.5, forecast(32, outdoor=8.0), start=houses.MIDNIGHT.replace(hour=18), solver=solver
    )
    assert not decision.plan.modulation[16:].any()
    assert decision.plan.indoor_temp_c.min() >= 19 - 1e-3


def test_a_cap_leaves_the_quiet_stretch_beyond_a_loud_one():
    unit = {"sound_dba": [[0.2, 40], [0.5, 55], [0.8, 45], [1, 60]], "power_kw": [[0.2, 1], [1, 3]]}
    decision = plan_once(capped(48, heat_pump=unit, horizon_hours=1), 17.0)
    np.testing.assert_allclose(decision.plan.modulation, 0.84, atol=1e-5)  # 45 + 75 · (u − 0.8) = 48


def test_negative_prices_preheat_within_the_band():
    decision = plan_once(controller(noise={"weight": 0}), 23.0, forecast(16, price=-0.05))
    assert decision.plan.indoor_temp_c.max() == pytest.approx(24, abs=1e-3)
    assert decision.costs.bill < 0


def test_a_bound_holds_at_both_ends_of_its_interval():
    min_c = np.where(np.arange(16) == 10, 20.0, 15.0)[:, None]
    indoor = plan_once(controller(), 19.5, forecast(16, comfort_min_c=min_c)).plan.indoor_temp_c[:, 0]
    assert indoor[9:11].min() >= 20 - 1e-3
    assert indoor[11] < 20


def test_night_follows_the_wall_clock_across_the_spring_change():
    limit = {"night_dba": 45, "night": "22:00-02:30"}
    control = controller(noise={"limit": limit}, timezone="Europe/Berlin", horizon_hours=8)
    decision = plan_once(
        control, 20.0, forecast(32), start=datetime(2027, 3, 27, 22, tzinfo=ZoneInfo("Europe/Berlin"))
    )
    assert decision.plan.noise_cap_dba.tolist() == [45] * 16 + [np.inf] * 16  # 02:00 is 03:00


def test_a_legal_rule_becomes_caps():
    control = controller(noise={"weight": 0, "limit": {"rule": "nl-bbl", "tone_db": 0}}, horizon_hours=1)
    np.testing.assert_allclose(plan_once(control, 18.0).plan.noise_dba, 40, atol=0.05)


def test_the_comfort_schedule_follows_the_day_on_which_a_period_starts():
    control = controller(comfort={"schedule": [{"hours": "23:00-01:00", "days": ["sun"], "min_c": 17}]})
    min_c, _ = control.comfort_band(houses.MIDNIGHT)  # a Monday
    assert min_c[:, 0].tolist() == [17] * 4 + [19] * 12


@pytest.mark.parametrize("solver", [solve_here, no_solver])
def test_run_and_rest_times_hold_across_calls(solver):
    control = controller(heat_pump=REAL_UNIT, exact=False)

    def alternating(step):
        return forecast(16, outdoor=12.0, price=0.1 + 0.4 * ((np.arange(16) + step) % 2))

    decisions, indoor = houses.close_loop(control, 96, alternating, indoor=19.5, solver=solver)

    spells = houses.spells([decision.modulation[0] > 0 for decision in decisions])
    assert len(spells) > 4
    assert min(length for _, length in spells) >= 4
    assert indoor.min() >= 19 - 1e-3


def test_a_run_that_has_begun_is_finished_even_under_a_cap():
    control = capped(30, heat_pump=REAL_UNIT | {"min_run_minutes": 60})
    _, state = control.step(None, observe(22.0, -2), forecast(16), override=Override((0.5,), steps=1))
    decision, _ = control.step(state, observe(22.0, -1, applied_modulation=0.5), forecast(16))
    assert decision.plan.modulation[:5, 0].tolist() == [0.25, 0.25, 0.25, 0, 0]
    assert decision.reason.code == "minimum_run"
    assert "noise_cap_exceeded" in codes(decision)


@every_way
@pytest.mark.parametrize(("order", "expected"), [(0.0, 0.0), (0.1, 0.25), (0.9, 0.9)])
def test_an_override_holds_until_it_expires(exact, solver, order, expected):
    control = capped(45, heat_pump=REAL_UNIT, exact=exact)
    decision = plan_once(control, 18.0, solver=solver, override=Override((order,), steps=5))
    np.testing.assert_allclose(decision.plan.modulation[:6, 0], [expected] * 5 + [0.4375], atol=1e-6)
    assert decision.reason.code == "override"
