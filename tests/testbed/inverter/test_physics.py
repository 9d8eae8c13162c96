"""The inverter plant against the maker's table, the conservation of energy, and sums done by hand."""

import random
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest

from quietheat.testbed.emulator.conditions import load_conditions
from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.fabric import Fabric
from quietheat.testbed.inverter.home import HOMES
from quietheat.testbed.inverter.maps import rated_kw
from quietheat.testbed.inverter.plant import InverterPlant
from quietheat.testbed.inverter.surroundings import Moment, Surroundings
from quietheat.testbed.inverter.tank import Tank


@pytest.fixture(scope="module")
def table(reference_data):
    return np.genfromtxt(reference_data / "units" / "arotherm_plus_5kw.csv", delimiter=",", names=True)


def test_the_maps_follow_the_makers_table(table):
    """Its figures have two digits and jump by 10 % between neighbouring speeds, so no smooth fit is exact."""
    heat_kw, power_kw = np.transpose(
        [rated_kw(row["speed_rps"] / 120, row["outdoor_temp_c"], row["flow_temp_c"]) for row in table]
    )
    usual = (table["flow_temp_c"] <= 55) & (abs(table["outdoor_temp_c"] - 2.5) <= 9.5)
    for ratio in (heat_kw / table["heat_kw"], heat_kw / power_kw / table["cop"]):
        assert np.median(abs(ratio - 1)) < 0.04
        assert abs(ratio[usual].mean() - 1) < 0.015
        assert np.quantile(abs(ratio[usual] - 1), 0.9) < 0.1


def test_cooler_water_gains_what_carnot_allows_and_no_more():
    (heat_25, power_25), (heat_35, power_35) = (rated_kw(0.5, 2, flow_c) for flow_c in (25, 35))
    # With 12 K of approach: (298.15 / 35) / (308.15 / 45)
    assert (heat_25 / power_25) / (heat_35 / power_35) == pytest.approx(1.244, abs=0.001)


def on_a_test_rig(speed, humidity_percent):
    """Twenty hours at A2/W35: the water is held at its temperature, and the tank wants nothing."""
    plant = InverterPlant(HOMES["floor"], lambda _: Moment(2.0, humidity_percent))
    plant.set(modulation=speed, tank_setpoint_c=0)
    minutes = []
    for _ in range(1200):
        plant.fabric.water_c = 35 - plant.now.heat_kw / 2
        minutes.append(plant.step())
    heat_kw = fmean(minute.heat_kw for minute in minutes)
    return (
        heat_kw,
        heat_kw / fmean(minute.power_kw for minute in minutes),
        sum(m.defrosting for m in minutes) / 5,
    )


def test_at_the_tests_humidity_defrosts_are_counted_once():
    """The maker gives 4.2 kW and a COP of 3.5 at 70 rps, defrosts included; the fit has 4.5 and 3.8."""
    heat_kw, power_kw = rated_kw(70 / 120, 2, 35)
    standard, dry, foggy = (on_a_test_rig(70 / 120, humidity) for humidity in (84, 50, 100))
    assert standard[:2] == pytest.approx((heat_kw, heat_kw / power_kw), rel=0.02)
    assert dry[2] == 0
    assert foggy[1] < standard[1] < dry[1]


def test_harder_running_defrosts_more_often():
    """Units defrost every 40 to 90 minutes in such weather, in a model whose coil is as cold as ours at 0.6."""
    usual, full = (1200 / on_a_test_rig(speed, 90)[2] for speed in (0.6, 1))
    assert 35 < full < usual < 95


@pytest.mark.parametrize("name", HOMES)
def test_no_heat_is_made_or_lost_whatever_is_written(name):
    home, choose = replace(HOMES[name], tank_l=30), random.Random(4).choice
    plant = InverterPlant(home, Surroundings(load_conditions(), home).at, 38 * 1440)
    before_kwh, minutes = plant.stored_kwh, []
    for _ in range(100):
        plant.write(
            Controls(
                flow_temp_c=choose([None, 20, 35, 80]),
                heating=choose([None, True, False]),
                modulation=choose([None, None, None, 0, 1]),
                quiet_level=choose([None, 3, 9]),
                power_cap_kw=choose([None, None, 0, 0.1, 1]),
                hot_water=choose([None, True]),
                tank_setpoint_c=choose([None, 75]),
                backup_kw=choose([None, 2]),
            )
        )
        minutes += plant.run(30)
    net_kwh = sum(minute.heat_kw + minute.backup_kw - minute.lost_kw for minute in minutes) / 60
    assert plant.stored_kwh - before_kwh == pytest.approx(net_kwh, abs=1e-6)
    assert all(
        any(getattr(each, mode) for each in minutes) for mode in ("serves_tank", "defrosting", "backup_kw")
    )
    assert all(5 < minute.flow_c < 90 and 10 <= minute.tank_c <= minute.tap_c + 0.5 for minute in minutes)


@pytest.mark.parametrize(("name", "heat_kw", "flow_c"), [("floor", 4.8, 35), ("radiators", 4.5, 45)])
def test_the_design_heat_at_the_design_flow_holds_20_degrees(name, heat_kw, flow_c):
    fabric = Fabric(HOMES[name], 20)
    for _ in range(25 * 1440):
        lost_kw = fabric.step(heat_kw, Moment(-10.0))
    assert (fabric.room_c, lost_kw) == pytest.approx((20, heat_kw), abs=0.01)
    assert fabric.water_c + heat_kw / 2 == pytest.approx(flow_c, abs=0.01)


def test_radiators_give_less_than_half_at_half_the_lead():
    fabric = Fabric(HOMES["radiators"], 20)
    fabric.water_c = 20 + (45 - 4.5 / 2 - 20) / 2
    water_c = fabric.water_c
    fabric.step(4.5 * 0.5**1.3, Moment(0.0))
    assert fabric.water_c == pytest.approx(water_c, abs=1e-9)


def test_a_standing_tank_cools_as_a_measured_one():
    tank = Tank(300, 45)
    for _ in range(60):
        tank.step(0, 0)
    assert 45 - tank.sensor_c == pytest.approx(0.22, abs=0.01)


def test_the_sensor_goes_cold_while_the_taps_stay_hot():
    """5.1 kWh is 110 L of the 200 at 50 °C, against mains at 10."""
    tank = Tank(200, 50)
    taken_kwh = sum(tank.step(0, 14.6) for _ in range(21)) / 60
    assert taken_kwh == pytest.approx(14.6 * 21 / 60, abs=0.03)
    assert tank.sensor_c < 30 < 45 < tank.layers_c[-1]


def test_the_coil_heats_the_whole_tank_above_it():
    """200 L take 0.2326 kWh a kelvin, and lose 0.07 kWh in that hour."""
    tank = Tank(200, 40)
    for _ in range(60):
        tank.step(3, 0)
    assert tank.layers_c == pytest.approx([40 + 2.94 / 0.2326] * 10, abs=0.1)


def test_draws_differ_by_day_and_seed_around_the_monitored_median():
    first, again, other = (
        np.array([Surroundings(load_conditions(), HOMES["floor"], seed).day(day)[:, 6] for day in range(140)])
        for seed in (1, 1, 2)
    )
    assert (first == again).all()
    assert (first != other).any()
    daily_kwh = np.concatenate([first, other]).sum(axis=1) / 60
    assert daily_kwh.mean() == pytest.approx(5.6, abs=0.25)
    assert daily_kwh.std() > 1
    assert not first[:, : 5 * 60].any()
