"""What the default controller adds to the plain problem."""

import numpy as np
import pytest

from quietheat.control.costs import LEVEL_SHARES
from quietheat.control.state import State
from tests.control import houses
from tests.control.houses import REAL_UNIT, SLOW, controller, forecast, observe, plan_once, street_dba


def day_ahead(step=0, price=0.25):
    return forecast(96, outdoor=6.0, price=price, ambient=street_dba(96, step))


def daily(model=SLOW, **noise):
    return controller(model, heat_pump=REAL_UNIT, noise=noise, exact=False, horizon_hours=24)


def test_the_house_is_not_drained_at_the_end_of_the_horizon():
    falling = forecast(32, price=np.linspace(0.2, 0.3, 32))
    plain, default = (
        plan_once(controller(SLOW, exact=exact, horizon_hours=8), 19.5, falling) for exact in (True, False)
    )
    assert plain.plan.indoor_temp_c[-1, 0] == pytest.approx(19, abs=1e-3)
    assert default.plan.indoor_temp_c[-1, 0] > 19.1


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
def test_a_budget_bounds_each_plans_bill(percent):
    cheap = plan_once(daily(weight=0), 20.0, day_ahead()).costs
    costs = plan_once(daily(budget_percent=percent), 20.0, day_ahead()).costs
    assert costs.bill <= cheap.bill * (1 + percent / 100) + 1e-6
    assert percent == 0 or costs.noise_cost < 0.9 * cheap.noise_cost


def test_a_budget_holds_in_closed_loop_and_the_ledger_tells_what_was_spent():
    def run(**noise):
        decisions, indoor = houses.close_loop(daily(houses.QUICK, **noise), 96, day_ahead, indoor=19.3)
        bill = sum(0.25 * 0.25 * decision.plan.power_kw[0, 0] for decision in decisions)
        return bill - (
            indoor[-1] - 19.3
        ) / 0.4 * 0.25 * 0.25 * 3.6, decisions  # heat left over, at full power's cost

    (cheap, _), (quiet, decisions) = run(weight=0), run(budget_percent=10)

    assert cheap * 1.02 < quiet <= cheap * 1.10
    assert sum(decision.costs.step_quiet_cost for decision in decisions) == pytest.approx(
        quiet - cheap, abs=0.05 * cheap
    )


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
