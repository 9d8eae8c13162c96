"""The tank: when it is charged, and what is left to the unit."""

import numpy as np
import pytest

from quietheat.control.learned import TankRecord
from quietheat.control.pose import legionella
from quietheat.control.site import HotWater
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.scores import score
from tests.control.houses import codes, forecast, street_dba
from tests.control.inverter import LEVELS, TANK, calls, inverter, reading

DAY_S = 86_400


def test_a_charge_comes_before_the_draw_and_the_tank_follows_by_hand():
    draws_kw = np.where(np.arange(24) == 16, 8.0, 0.0)  # 2 kWh take 8.6 K from 200 litres
    series = forecast(24, outdoor=20.0, hot_water_kw=draws_kw)
    (decision,), _ = calls(inverter(hot_water=TANK), series, [reading(23.0, tank_temp_c=44.0)])
    plan = decision.plan
    assert plan.hot_water[:17].any()
    assert plan.tank_temp_c.min() >= 40 - 0.01
    assert not plan.modulation[~plan.hot_water].any()  # a summer charge starts no space heating
    falls_k = -np.diff(plan.tank_temp_c, prepend=44.0)
    expected_k = draws_kw * 0.25 / (200 * 1.163e-3)
    np.testing.assert_allclose(falls_k[~plan.hot_water], expected_k[~plan.hot_water] + 0.06, atol=0.03)


def test_a_cold_tank_outranks_quiet_but_not_a_cap():
    def first(**limit):
        control = inverter(hot_water=TANK, noise={"level": "quietest", "limit": limit})
        return calls(control, forecast(24, outdoor=15.0, ambient=25.0), [reading(23.0, tank_temp_c=33.0)])[0][
            0
        ]

    free, capped = first(), first(night_dba=20)
    assert (free.levers.hot_water, free.reason.code) == (True, "hot_water")
    assert 40 <= free.levers.tank_setpoint_c <= 55
    assert not capped.levers.hot_water
    assert "tank_cold" in codes(capped)


def test_between_charges_the_units_thermostat_is_a_net_just_under_the_band():
    control = inverter(hot_water=TANK | {"min_c": 42, "hysteresis_k": 8})
    (decision,), _ = calls(
        control, forecast(24, hot_water_kw=np.zeros(24)), [reading(21.0, tank_temp_c=54.0)]
    )
    assert decision.levers.hot_water is False
    assert decision.levers.tank_setpoint_c - 8 == 40


def test_charges_avoid_the_night():
    control = inverter(hours=24, hot_water=TANK, noise={"level": "thrifty"})
    series = forecast(96, outdoor=8.0, ambient=street_dba(96) - 10)
    (decision,), _ = calls(control, series, [reading(21.0, tank_temp_c=54.0)])
    assert decision.plan.hot_water.any()
    assert not decision.plan.hot_water[np.r_[:26, 88:96]].any()


@pytest.mark.parametrize("fault", ["gone", "stuck"])
def test_a_dead_sensor_hands_the_tank_back(fault):
    charging = {"applied_modulation": 0.8, "heat_kw": 6.0, "hot_water_share": 1.0}
    later = reading(21.0, tank_temp_c=float("nan") if fault == "gone" else 36.0, **charging)
    decisions, _ = calls(
        inverter(hot_water=TANK), forecast(24), [reading(21.0, tank_temp_c=36.0), *[later] * 7]
    )
    first, last = decisions[0], decisions[-1]
    assert first.levers.hot_water
    assert (last.levers.hot_water, last.levers.tank_setpoint_c, last.plan.tank_temp_c) == (False, 50, None)
    assert {"gone": "tank_temp_missing", "stuck": "tank_temp_stuck"}[fault] in codes(last)


@pytest.mark.parametrize("tables", [{"hot_water": TANK}, {}], ids=["planned", "the unit's own"])
def test_a_charge_that_does_not_finish_gets_a_louder_level(tables):
    control = inverter(noise={"level": "quietest"}, **tables)
    slow = [
        reading(23.0, tank_temp_c=34 + 0.2 * step, applied_modulation=0.4, hot_water_share=1.0)
        for step in range(13)
    ]
    decisions, _ = calls(control, forecast(24, outdoor=15.0, ambient=25.0, hot_water_kw=np.zeros(24)), slow)
    assert [LEVELS[decisions[step].levers.quiet_level[0]] for step in (1, 8, 12)] == [0.4, 0.55, 0.75]
    assert "tank_charge_slow" not in codes(decisions[7])
    assert "tank_charge_slow" in codes(decisions[8])


def test_a_power_cap_opens_for_a_cold_tank_that_is_the_units_own():
    def cap_kw(tank_c):
        (decision,), _ = calls(
            inverter("power_cap"), forecast(24, outdoor=22.0), [reading(23.5, tank_temp_c=tank_c)]
        )
        return decision.levers.power_cap_kw[0]

    assert cap_kw(50.0) == cap_kw(20.0) == 0  # warm enough; switched off
    assert cap_kw(39.0) > 0.5


def test_the_cycle_waits_for_the_end_of_its_week_and_takes_the_best_hour():
    settings = HotWater(volume_l=200, legionella_c=60)
    record = TankRecord(temp_c=50, draws_k=(), charged_k=1, charged_kwh=1, cycle_done_s=0)
    cheap_at_noon = np.where((np.arange(96) >= 48) & (np.arange(96) < 56), 0.05, 0.1)
    for day in range(8):
        record = legionella.placed(settings, record, cheap_at_noon + 0.01 * day, day * DAY_S)
        if record.cycle_at_s:
            break
    assert (
        record.cycle_at_s == 6 * DAY_S + 14 * 3600
    )  # every day was dearer than those before, so it is the last


def test_the_cycle_is_reached_on_the_plant_and_confirmed():
    trial, tank_c = Trial.named("floor", "summer", days=1, learning_days=0), []
    site = trial.site(hot_water={"legionella_c": 60, "legionella_days": 1}, control={"horizon_hours": 12})
    run = trial.controlled(site, refits=False, hook=lambda seen, *_: tank_c.append(seen.tank_temp_c))
    assert max(tank_c) >= 59.5
    assert "legionella_missed" not in run.warnings
    assert score(run).cold_water_minutes == 0


def test_a_cycle_that_the_readings_do_not_show_is_warned_of_until_they_do():
    control = inverter(hours=1, hot_water=TANK | {"legionella_c": 60, "legionella_days": 1})
    state, warned = None, []
    for step, tank_c in ((0, 50.0), (48, 54.0), (97, 56.0), (98, 60.0)):
        decision, state = control.step(
            state, reading(23.0, step, tank_temp_c=tank_c), forecast(4, outdoor=20.0)
        )
        warned.append("legionella_missed" in codes(decision))
    assert warned == [False, False, True, False]


def test_a_charge_that_the_unit_gives_up_is_asked_for_anew():
    series = forecast(24, outdoor=15.0, hot_water_kw=np.zeros(24))
    tank_c = [reading(23.0, tank_temp_c=value) for value in (30.0, 33.0, 32.9, 32.8)]
    decisions, _ = calls(inverter(hot_water=TANK), series, tank_c)
    assert [decision.levers.hot_water for decision in decisions] == [True, True, False, True]


def test_a_charge_that_ended_during_a_draw_is_asked_for_anew():
    series = forecast(24, outdoor=15.0, hot_water_kw=np.zeros(24))
    steps = ((30.0, 0.0), (34.0, 2.0), (34.3, 0.8), (32.0, 0.0), (31.9, 0.0))
    seen = [reading(23.0, tank_temp_c=tank_c, power_kw=power_kw) for tank_c, power_kw in steps]
    decisions, _ = calls(inverter(hot_water=TANK), series, seen)
    assert [decision.levers.hot_water for decision in decisions] == [True, True, True, False, True]
