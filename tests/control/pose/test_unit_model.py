"""Water, frost and the sun on the roof, as they change each step's curves."""

import numpy as np
import pytest

from quietheat.building.unit import Loop, Regulator, frost
from quietheat.building.water import Water
from quietheat.control.pose.curves import Curves
from quietheat.control.pose.water import knock_on
from tests.control.houses import forecast
from tests.control.inverter import calls, inverter, reading

WATER = Water(fast_k_per_kw=1.0, slow_k_per_kw=2.0, hours=0.25 / np.log(2))  # half is kept in each step


def test_the_water_by_hand():
    loop = Loop(WATER, stored_k=4.0, room_c=20.0)
    # Stored: 4, then 2 + 3 = 5, then 2.5 + 0; each is halved over the next step.
    np.testing.assert_allclose(loop.unheated_c(np.array([3.0, 0, 0])), [22, 22.5, 21.25])
    # 2 K for each kW within a step: (28 − 22) / 2, then (28 − 22.5) / 2, which the unit cannot give.
    np.testing.assert_allclose(loop.chasing_kw(np.full(2, 28.0), np.array([9, 2.0])), [3, 2])


def test_the_regulator_by_hand():
    regulator = Regulator(np.array([35.0, 6, 1]), np.array([10.0, 5]), np.array([0.3, 0.3]), 0.5)
    assert (regulator.target_c(-3.0, 2.0), regulator.setting(-3.0, 43.0)) == (43, 2)
    # 0.2 more speed needs 15 K × 0.2 at first. The integrals then keep exp(−0.25 / 0.4) and exp(−0.25 / 3) of that.
    assert regulator.lead_k(np.full(2, 0.5), 0.25) == pytest.approx(
        [3.5, 0.5 + 2 * 0.5353 + 0.9200], abs=1e-3
    )


def test_the_knock_on_is_what_one_steps_heat_adds_to_the_later_bills():
    steps, price, share_per_k, cop = 40, 0.3, 0.02, 4.0
    reference_kw = 3 + np.sin(np.arange(steps))
    loop = Loop(WATER, 6.0, 20.0)

    def later_bills(heat_kw):
        return (0.25 * price * heat_kw / cop * share_per_k * loop.unheated_c(heat_kw))[6:].sum()

    nudged_kw = reference_kw + 0.01 * (np.arange(steps) == 5)
    heat_kw = np.column_stack([reference_kw - 0.005, reference_kw + 0.005])
    curves = Curves(np.array([0.5, 1]), np.zeros(2), heat_kw / cop, heat_kw, 1, 1, 0)
    table = knock_on(WATER, curves, reference_kw, np.full(steps, price * share_per_k), np.zeros(steps))
    assert np.diff(table[5])[0] == pytest.approx(later_bills(nudged_kw) - later_bills(reference_kw), rel=1e-6)


def test_frost_is_worst_in_moist_air_near_freezing_and_at_speed():
    at = frost(np.array([2.0, 2, 10, -15]), np.array([85.0, 50, 85, 85]), np.array([0.3, 1]))
    assert at[0, 1] == pytest.approx(1)
    assert at[0, 0] < 0.5
    assert not at[1:3].any()
    assert at[3, 1] < 0.4


def test_moist_air_makes_the_same_day_dearer():
    def bill(humidity):
        series = forecast(48, outdoor=1.0, humidity_percent=np.full(48, humidity))
        return calls(inverter(hours=12), series, [reading(20.2)])[0][0].costs.bill

    assert bill(98.0) > 1.03 * bill(40.0)


def test_warmer_water_takes_more_power_for_the_same_speed():
    def power_kw(flow_c):
        sent = reading(18.0, applied_modulation=1.0, flow_temp_c=flow_c)
        (decision,), _ = calls(inverter("modulation", emitter="floor"), forecast(24, outdoor=10.0), [sent])
        assert decision.modulation == (1,)
        return decision.plan.power_kw[0, 0]

    assert power_kw(40.0) > 1.05 * power_kw(28.0)


def test_power_up_to_the_surplus_costs_the_export_price():
    surplus_kw = np.where((np.arange(48) >= 16) & (np.arange(48) < 32), 1.5, 0.0)
    series = forecast(
        48, outdoor=6.0, price=0.3, pv_surplus_kw=surplus_kw, export_price_per_kwh=np.full(48, 0.05)
    )
    (decision,), _ = calls(inverter("modulation", hours=12, emitter="floor"), series, [reading(20.5)])
    power_kw = decision.plan.power_kw[:, 0]
    own_kw = np.minimum(power_kw, surplus_kw)
    assert decision.costs.bill == pytest.approx(0.25 * (0.05 * own_kw + 0.3 * (power_kw - own_kw)).sum())
    assert own_kw.sum() > 0.6 * power_kw.sum()


def test_the_heater_is_used_only_where_the_site_allows_it_and_the_compressor_may_not():
    capped = {"level": "cheapest", "limit": {"night_dba": 20}}
    series, cool = forecast(24, outdoor=-2.0), [reading(20.1)]
    (without,), _ = calls(inverter("modulation", noise=capped), series, cool)
    (allowed,), _ = calls(inverter("modulation", noise=capped, backup={"power_kw": 6}), series, cool)
    (needless,), _ = calls(inverter("modulation", backup={"power_kw": 6}), series, [reading(21.0)])
    assert without.levers.backup_kw is None
    assert without.costs.discomfort_kh > 1
    assert allowed.costs.discomfort_kh < 0.3
    assert np.isneginf(allowed.plan.noise_dba).all()
    assert allowed.costs.bill == pytest.approx(0.25 * 0.25 * allowed.plan.backup_kw.sum())
    assert needless.plan.backup_kw.max() < 0.01


def test_a_power_cap_opens_for_a_cold_room_however_low_the_units_own_curve_has_seemed():
    """For eight hours the unit runs at a third of its speed, while the room sinks under its band of 20 °C."""
    rooms_c = np.linspace(20.6, 19.7, 32)
    readings = [reading(room_c, applied_modulation=0.33, flow_temp_c=34.0) for room_c in rooms_c]
    decisions, _ = calls(inverter("power_cap", comfort={"min_c": 20}), forecast(24), readings)
    # At 0 °C the house loses 4 kW, about 0.6 of what the unit gives.
    assert decisions[-1].modulation[0] > 0.6
