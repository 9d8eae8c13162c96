"""What the default controller adds to the plain problem."""

from functools import cache

import numpy as np
import pytest

from quietheat.control.pose.costs import LEVEL_SHARES
from quietheat.control.state import State
from tests.control import houses
from tests.control.houses import REAL_UNIT, SLOW, controller, forecast, observe, plan_once, street_dba


def day_ahead(step=0, price=0.25):
    return forecast(96, outdoor=6.0, price=price, ambient=street_dba(96, step))


def daily(model=SLOW, **noise):
    return controller(model, heat_pump=REAL_UNIT, noise=noise, exact=False, horizon_hours=24)


def test_the_house_is_not_drained_at_the_end_of_the_horizon():
    # A floor that takes hours to warm. At 0 °C outdoors, modulation 0.48 makes up the heat loss at 19.2 °C.
    floor = houses.ARX | {"a": [1.895, -0.8955], "b": [0.02], "c": [0.0005], "d": [0.0]}

    def coldest_afterwards(exact):
        plan = plan_once(
            controller(floor, exact=exact, horizon_hours=8), 19.5, forecast(32), applied=0.48
        ).plan
        indoor = plan.indoor_temp_c[-2:, 0].tolist()
        for _ in range(16):
            indoor.append(1.895 * indoor[-1] - 0.8955 * indoor[-2] + 0.02 * 0.48)
        return min(indoor)

    assert coldest_afterwards(exact=True) < 18.8
    assert coldest_afterwards(exact=False) >= 19


def test_named_levels_run_from_cheap_to_quiet_in_any_currency():
    euros = [plan_once(daily(level=level), 20.0, day_ahead()).costs for level in LEVEL_SHARES]
    assert euros[0].quiet_cost == 0
    assert euros[0].bill < euros[2].bill < euros[4].bill
    assert euros[0].noise_cost > euros[2].noise_cost > euros[4].noise_cost
    crowns = plan_once(daily(level="balanced"), 20.0, day_ahead(price=2.5)).costs
    assert crowns.weight == pytest.approx(10 * euros[2].weight)


def test_quiet_cost_is_the_difference_to_the_cheapest_plan():
    cheap, quiet = (plan_once(daily(weight=weight), 20.0, day_ahead()).costs for weight in (0, 0.2))
    assert quiet.quiet_cost > 0.05 * cheap.bill
    assert quiet.quiet_cost == pytest.approx(quiet.bill - cheap.bill, abs=0.02 * cheap.bill)


@pytest.mark.parametrize("percent", [0, 5, 15])
def test_a_budget_bounds_the_first_plans_bill(percent):
    cheap = plan_once(daily(weight=0), 20.0, day_ahead()).costs
    costs = plan_once(daily(budget_percent=percent), 20.0, day_ahead()).costs
    assert costs.bill <= cheap.bill * (1 + percent / 100) + 1e-6
    assert percent == 0 or costs.noise_cost < 0.9 * cheap.noise_cost


@cache
def three_days(**noise):
    """The bill, and what quiet was booked to have cost."""
    control = controller(heat_pump=REAL_UNIT, noise=noise, exact=False, horizon_hours=8)
    decisions, _ = houses.close_loop(
        control, 288, lambda step: forecast(32, outdoor=6.0, ambient=street_dba(32, step)), indoor=19.3
    )
    bill = sum(0.25 * 0.25 * decision.plan.power_kw[0, 0] for decision in decisions)
    return bill, sum(decision.costs.step_quiet_cost for decision in decisions)


def test_a_budget_holds_in_closed_loop():
    (cheap, _), (quiet, _) = three_days(weight=0), three_days(budget_percent=10, cost="emergence")
    assert cheap * 1.02 < quiet <= cheap * 1.10


@pytest.mark.parametrize("noise", [{"budget_percent": 10}, {"level": "balanced"}])
def test_the_ledger_tells_what_was_spent(noise):
    (cheap, _), (quiet, booked) = three_days(weight=0), three_days(**noise)
    assert booked == pytest.approx(quiet - cheap, rel=0.25)


def test_a_lowered_budget_binds_at_once():
    _, state = daily(budget_percent=50).step(None, observe(20.0), day_ahead())
    cheap, thrifty = (
        daily(**noise).step(state, observe(20.0, 1), day_ahead(1))[0].costs.bill
        for noise in ({"weight": 0}, {"budget_percent": 3})
    )
    assert thrifty <= cheap * 1.03 + 1e-6


def test_the_margin_follows_the_errors_and_keeps_the_band():
    control, noise = controller(exact=False, horizon_hours=2), np.random.default_rng(1).normal(0, 0.12, 200)
    calm, _ = houses.close_loop(control, 200, lambda step: forecast(8))
    rough, indoor = houses.close_loop(
        control, 200, lambda step: forecast(8), read=lambda c, step: c + noise[step]
    )
    assert calm[-1].costs.comfort_margin_k < calm[0].costs.comfort_margin_k < rough[-1].costs.comfort_margin_k
    assert np.maximum(19 - indoor, 0).sum() / 4 < 0.1


def test_a_house_that_loses_more_than_its_model_stays_in_its_band():
    _, indoor = houses.close_loop(controller(exact=False), 192, lambda step: forecast(16), loss=0.013)
    assert indoor[96:].min() > 18.98


def test_reasons_follow_the_street():
    decisions, _ = houses.close_loop(daily(houses.QUICK, level="quiet"), 72, day_ahead, indoor=21.0)
    assert "street_is_loud" in {decision.reason.code for decision in decisions[36:]}
    assert "street_is_loud" not in {decision.reason.code for decision in decisions[:20]}


def test_the_room_set_point_asks_for_heat_only_when_the_plan_does():
    cold, warm = (plan_once(controller(), indoor) for indoor in (18.0, 23.0))
    assert cold.room_setpoint_c[0] >= 19
    assert warm.modulation == (0,)
    assert 19 <= warm.room_setpoint_c[0] < 23


def test_a_state_read_back_from_json_gives_the_same_plan():
    control, state = daily(level="quiet"), None
    for step in range(3):
        _, state = control.step(state, observe(20 + step / 50, step), day_ahead(step))
    restored = State.model_validate_json(state.model_dump_json())
    kept, read = (control.step(each, observe(20.1, 3), day_ahead(3)) for each in (state, restored))
    np.testing.assert_array_equal(kept[0].plan.modulation, read[0].plan.modulation)
    assert kept[1] == read[1]
