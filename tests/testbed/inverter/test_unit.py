"""The unit's own controller, and each lever."""

from dataclasses import replace
from itertools import groupby

import pytest

from quietheat.control.values import Levers
from quietheat.errors import PlantError
from quietheat.testbed.inverter.controls import Controls, written
from quietheat.testbed.inverter.home import HOMES, Settings
from quietheat.testbed.inverter.plant import InverterPlant
from quietheat.testbed.inverter.surroundings import Moment
from quietheat.testbed.inverter.trial import Trial


def settled(outdoor_c=0.0, minute=0, name="radiators", **controls):
    """After eight hours in dry air, with nobody drawing water."""
    home = replace(HOMES[name], settings=Settings(room_influence=0))
    plant = InverterPlant(home, lambda _: Moment(outdoor_c, 30), minute)
    plant.set(**controls)
    plant.run(480)
    return plant


def speeds(minutes):
    return [minute.speed for minute in minutes]


def test_left_alone_it_holds_its_weather_curve():
    now = settled().now
    assert now.target_c == pytest.approx(20.5 + 25 * (20.5 / 30) ** (1 / 1.3))
    assert now.flow_c == pytest.approx(now.target_c, abs=0.1)
    assert now.flow_c - now.return_c == pytest.approx(now.heat_kw)
    assert 0.25 < now.speed < 0.6


@pytest.mark.parametrize(
    ("controls", "target_c"),
    [
        ({"flow_temp_c": 42}, 42),
        ({"curve_offset_k": 2}, 39.15 + 2),
        ({"room_setpoint_c": 22}, 22 + 25 * (22 / 30) ** (1 / 1.3)),
        ({"sg_ready": "raised"}, 22.5 + 25 * (22.5 / 30) ** (1 / 1.3)),
        ({"sg_ready": "normal", "heating": True, "quiet_level": 0}, 39.15),
    ],
)
def test_a_lever_moves_the_target_until_it_is_released(controls, target_c):
    plant = settled(**controls)
    assert plant.now.flow_c == pytest.approx(target_c, abs=0.15)
    plant.write(Controls())
    assert plant.step().target_c == pytest.approx(39.15, abs=0.01)


def test_it_starts_at_minus_60_degree_minutes():
    plant = settled(flow_temp_c=20)
    assert plant.now.speed == 0
    plant.space_heating.regulator.integral = 0
    plant.set(flow_temp_c=plant.now.flow_c + 7)
    assert [speed > 0 for speed in speeds(plant.run(9))] == [False] * 8 + [True]


def test_under_its_lowest_output_it_cycles_and_rests():
    minutes = settled(12.0).run(600)
    assert min(filter(None, speeds(minutes))) == 0.25
    rests = [len(list(run)) for running, run in groupby(speeds(minutes), bool) if not running]
    assert len(rests) > 3
    assert min(rests[1:-1]) >= 5


def test_a_pause_ends_in_a_burst_unless_a_quiet_level_holds_it():
    tops = {}
    for level in (0, 2):
        plant = settled(2.0, flow_temp_c=39, quiet_level=level)
        assert plant.now.speed < 0.5
        plant.set(heating=False)
        assert not any(speeds(plant.run(120)))
        plant.set(heating=True)
        tops[level] = max(speeds(plant.run(60)))
    assert tops == {0: 1, 2: 0.55}


def test_a_drop_of_3_k_trips_it_and_a_ramp_does_not():
    stepped, ramped = settled(-5.0, flow_temp_c=44), settled(-5.0, flow_temp_c=44)
    stepped.set(flow_temp_c=41)
    assert stepped.step().speed == 0
    for flow_c in (43, 42, 41):
        ramped.set(flow_temp_c=flow_c)
        assert all(speeds(ramped.run(15)))


def test_it_stops_on_overshoot_although_it_owes_degree_minutes():
    plant = settled(flow_temp_c=40)
    plant.space_heating.regulator.integral, plant.fabric.water_c = -500, 43
    *running, stopped = plant.run(4)  # it sees the warm water from the second minute
    assert all(speeds(running))
    assert running[-1].integral < -300
    assert stopped.speed == 0


@pytest.mark.parametrize(
    ("outdoor_c", "cap_kw", "backup_kw"), [(-5.0, None, 3), (3.0, None, 0), (-5.0, 1.5, 0)]
)
def test_a_target_out_of_reach_calls_the_heater_in_frost(outdoor_c, cap_kw, backup_kw):
    plant = settled(outdoor_c, name="floor", power_cap_kw=cap_kw)
    plant.set(flow_temp_c=55, quiet_level=3)
    assert max(minute.backup_kw for minute in plant.run(120)) == backup_kw


def test_a_power_cap_is_used_up_but_cannot_make_it_run():
    capped = settled(room_setpoint_c=24, power_cap_kw=0.9).now
    assert 0.89 < capped.power_kw <= 0.9
    assert settled(power_cap_kw=0.1).now.speed == 0.25
    assert settled(power_cap_kw=0).now.speed == 0
    assert settled(19.0, power_cap_kw=2).now.speed == 0


def test_by_modulation_it_obeys_at_once():
    plant = settled()
    for speed in (1, 0, 0.3):
        plant.set(modulation=speed)
        assert speeds(plant.run(2)) == [speed] * 2


@pytest.mark.parametrize(
    ("controls", "top"), [({}, 0.8), ({"quiet_level": 3}, 0.4), ({"heating": False}, 0.8)]
)
def test_a_forced_charge_takes_the_compressor_once(controls, top):
    plant = settled(**controls)
    water_c = plant.fabric.water_c
    plant.set(hot_water=True, tank_setpoint_c=53)
    charge = []
    while plant.step().serves_tank:
        charge.append(plant.now)
    assert max(speeds(charge)) == pytest.approx(top)
    assert 52.95 <= charge[-1].tank_c < 53.5
    assert charge[-1].flow_c > 57
    assert plant.fabric.water_c < water_c + 0.1
    assert not any(minute.serves_tank for minute in plant.run(300))


def test_its_own_thermostat_starts_a_charge_6_k_down_unless_it_is_blocked():
    for tank_c, controls, charges in (
        (44.5, {}, False),
        (44, {}, True),
        (44, {"sg_ready": "blocked"}, False),
    ):
        plant = settled(hot_water=False, **controls)
        plant.tank.layers_c = [tank_c] * 10
        assert plant.run(10)[-1].serves_tank == charges


def test_a_charge_too_slow_to_finish_is_given_up():
    plant = settled(-10.0, quiet_level=3)
    plant.tank.layers_c = [15.0] * 10
    assert [minute.serves_tank for minute in plant.run(151)] == [True] * 120 + [False] * 30 + [True]


def test_its_legionella_cycle_runs_on_sunday_whatever_the_set_point():
    sunday_6_am = 5 * 1440 + 360  # 6 January 2019
    plant = settled(minute=sunday_6_am, tank_setpoint_c=40)
    assert not plant.now.serves_tank
    assert 59.9 < max(minute.tank_c for minute in plant.run(120)) < 60.6


LEVERS = Levers((0.5,), (1.2,), (21.5,), (2,), (33,), (-1,), (True,), ("normal",), True, 52.0)


@pytest.mark.parametrize(
    ("lever", "expected"),
    [
        ("modulation", {"modulation": 0.5}),
        ("flow_temp", {"flow_temp_c": 33, "heating": True}),
        ("curve_offset", {"curve_offset_k": -1, "heating": True}),
        ("room_setpoint", {"room_setpoint_c": 21.5}),
        ("power_cap", {"power_cap_kw": 1.2, "room_setpoint_c": 24}),
        ("sg_ready", {"sg_ready": "normal"}),
    ],
)
def test_the_bms_writes_only_what_the_site_has(lever, expected):
    trial = Trial.named("floor", "frosty")
    assert written(LEVERS, trial.site(lever, quiet_levels=False, tank=False), 24) == Controls(**expected)
    whole = Controls(**expected, quiet_level=2, hot_water=True, tank_setpoint_c=52)
    assert written(LEVERS, trial.site(lever), 24) == whole


def test_a_missing_lever_is_an_error_and_no_silent_release():
    with pytest.raises(PlantError, match="flow_temp_c"):
        written(replace(LEVERS, flow_temp_c=None), Trial.named("floor", "frosty").site(), 24)
