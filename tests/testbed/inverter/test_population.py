from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from quietheat.testbed.inverter.home import HOMES
from quietheat.testbed.inverter.plant import InverterPlant
from quietheat.testbed.inverter.population import draw
from quietheat.testbed.inverter.regulators import Hysteresis, Loop, SlowPi
from quietheat.testbed.inverter.surroundings import Moment
from quietheat.testbed.scores import at_night, score


def speeds(regulator, shorts_k, slowest=0.3, outdoor_c=5.0):
    """With the flow held this far under its target, minute by minute."""
    running, speed, wanted = regulator.started(slowest), 0.0, []
    for short_k in shorts_k:
        speed = running.demand(Loop(35, 35, outdoor_c, False, speed, 35 + short_k))[0]
        wanted.append(speed)
    return np.array(wanted)


def test_a_slow_pi_needs_five_kelvin_to_start_or_hours_of_less():
    # Its lowest output is 0.3 / 0.059 = 5.1 K of proportional action, and 2 K makes up the rest in 1.54 integral times.
    assert (speeds(SlowPi(), [5.0])[0], speeds(SlowPi(), [5.2])[0] > 0) == (0, True)
    assert (speeds(SlowPi(), [2.0] * 400) > 0).argmax() == pytest.approx(1.54 * 2.8 * 60, abs=2)
    assert not speeds(SlowPi(), [10.0] * 5, outdoor_c=16).any()


def test_a_thermostat_on_the_flow_starts_fast_and_stops_three_minutes_after_it_overshoots():
    wanted = speeds(Hysteresis(), [2.9, 3.0, *[-1.9] * 20, *[-2.1] * 3])
    assert (wanted[0], wanted[1:9].min() >= 0.45) == (0, True)
    assert wanted[-4:].tolist() == [0.3, 0.3, 0.3, 0]


@pytest.mark.parametrize("regulator", [SlowPi(), Hysteresis()])
def test_each_regulator_holds_a_flow_temperature(regulator):
    plant = InverterPlant(replace(HOMES["radiators"], regulator=regulator), lambda _: Moment(-3.0, 50.0))
    plant.set(flow_temp_c=42, tank_setpoint_c=10)
    assert np.mean([minute.flow_c for minute in plant.run(2400)[-300:]]) == pytest.approx(42, abs=0.3)


def test_with_its_pump_off_the_flow_sensor_stays_warmer_than_the_radiators():
    plant = InverterPlant(replace(HOMES["radiators"], regulator=SlowPi()), lambda _: Moment(10.0, 50.0))
    plant.set(flow_temp_c=48, tank_setpoint_c=10)
    plant.run(600)
    plant.set(heating=False)
    assert plant.run(120)[-1].flow_c > plant.fabric.water_c + 5


def test_eighteen_seeds_hold_every_regulator_emitter_and_week():
    homes = [draw(seed) for seed in range(1, 19)]
    kinds = Counter((type(each.home.regulator), each.home.emitter, each.week) for each in homes)
    assert len(kinds) == 18
    assert draw(7) == homes[6]
    for each in homes:
        home = each.home
        assert 0.9 <= home.rated_kw(1, -10, home.design_flow_c)[0] / home.heat_loss_kw <= 2.5
        assert np.abs(np.array(each.told) - 1).max() <= 0.35


def test_a_night_setback_is_quieter_at_night_and_as_warm():
    trial = draw(3).trial()
    trial = replace(trial, scenario=replace(trial.scenario, days=2, learning_days=0))
    alone, setback = trial.left_alone(), trial.night_setback()
    assert score(setback).night_dba < score(alone).night_dba
    assert (
        setback.column("heat_kw")[~at_night(setback)].sum() > alone.column("heat_kw")[~at_night(alone)].sum()
    )
    assert score(setback).discomfort_kh < 2 * 2 / 7 + 0.1


def test_a_home_with_two_readings_sends_no_more_and_runs_the_same_twice():
    drawn = replace(draw(5), readings="two", tank="own")
    trial, seen = drawn.trial(), []
    trial = replace(trial, scenario=replace(trial.scenario, days=1, learning_days=0))
    site = drawn.site(trial, "flow_temp", control={"horizon_hours": 4, "deadline_seconds": 120})
    runs = [
        trial.controlled(
            site, drawn.first_model(trial), hook=lambda observation, *_: seen.append(observation)
        )
        for _ in range(2)
    ]
    assert {name for name, value in vars(seen[-1]).items() if value is not None} == {
        "time",
        "indoor_temp_c",
        "power_kw",
    }
    np.testing.assert_array_equal(*(run.column("power_kw") for run in runs))
