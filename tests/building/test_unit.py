"""Learning an inverter unit, its water and its house from a log that also holds the unit's errands."""

from dataclasses import replace

import numpy as np
import pytest

from quietheat.building.errands import hot_water_share, space_heating
from quietheat.building.forecast import fill_blanks
from quietheat.building.identify import identify
from quietheat.building.log import Log
from quietheat.building.model_file import model_from_dict
from quietheat.building.prepare import prepare
from quietheat.building.prior import first_model
from quietheat.building.refit import refit
from quietheat.runs import runs
from tests.building.houses import commands, floor_heated, inverter_kw, with_inverter
from tests.building.maps import mapped_heat_kw

LOG = with_inverter(4, backup=True)
GUESS = first_model(design_heat_loss_kw=5.5, unit_heat_kw=8.5, emitter="radiators", design_flow_c=50)


def assert_unit_is_known(model):
    (heat,), (power,), (water,) = model.heat_maps, model.power_maps, model.waters
    # The last is faster than the thermostat ever runs for long.
    for speed, outdoor_c, flow_c, error in ((0.3, 5, 28, 0.04), (0.45, 2, 31, 0.04), (0.65, 0, 34, 0.07)):
        found = [each.running(speed, outdoor_c) * each.flow_factor(flow_c) for each in (heat, power)]
        assert found == pytest.approx(inverter_kw(speed, outdoor_c, flow_c), rel=error)
    assert water.offset_k + 3 * water.steady_k_per_kw == pytest.approx(10.5, abs=0.3)
    assert water.hours == pytest.approx(1, rel=0.25)


def test_three_days_teach_a_refit_the_unit_and_its_water():
    result = refit(GUESS, LOG.rows(0, 288))
    assert result.adopt
    assert_unit_is_known(model_from_dict(result.model.to_dict()))


def test_identify_finds_the_runs_and_keeps_their_heat_out_of_the_house():
    found = identify(replace(LOG, hot_water_share=None), "greybox")
    assert found.hot_water_runs == 8
    assert found.hot_water_hours == pytest.approx(8 * 0.75, rel=0.15)
    assert found.heat_loss_w_per_k == pytest.approx(160, rel=0.1)
    assert_unit_is_known(found.model)


@pytest.mark.parametrize("unused", ["flow_temp_c", "tank_temp_c"])
def test_either_temperature_shows_the_runs(unused):
    found = hot_water_share(replace(LOG, hot_water_share=None, **{unused: None}), 1)
    assert len(runs(found[:, 0] > 0)) == 8
    assert np.abs(found - LOG.hot_water_share).sum() < 0.2 * LOG.hot_water_share.sum()


def test_a_burst_on_radiators_is_no_hot_water_run():
    speed, flow_c, radiators_c = commands(384), np.empty(384), 30.0
    speed = np.where(np.arange(384) % 48 < 6, 1.0, 0.25 + 0.2 * speed)
    for row in range(384):
        flow_c[row] = radiators_c + 4 * speed[row - 1]
        radiators_c += 0.3 * (20 + 32 * speed[row] ** 0.8 - radiators_c)
    log = Log(
        15, LOG.indoor_temp_c, LOG.outdoor_temp_c, modulation=speed[:, None], flow_temp_c=flow_c[:, None]
    )
    assert flow_c.max() > 50 > np.median(flow_c) + 12
    assert not hot_water_share(log, 1).any()


def test_a_logged_share_is_believed_and_an_immersion_heater_is_not_the_houses():
    idle = replace(
        LOG, hot_water_share=0 * LOG.hot_water_share, backup_kw=3.0 * (LOG.hot_water_share[:, 0] == 1)
    )
    house = space_heating(idle)
    assert not house.hot_water_share.any()
    assert not house.backup_kw.any()
    assert np.array_equal(house.heat_kw, LOG.heat_kw)


def test_daily_means_lose_no_heat_to_runs_that_they_cannot_show():
    daily_kw = np.repeat(LOG.heat_kw.reshape(4, -1).mean(axis=1), 96)[:, None]
    assert np.array_equal(space_heating(replace(LOG, heat_kw=daily_kw)).heat_kw, daily_kw)


def test_a_prediction_counts_the_heater_and_not_the_tank():
    """Over a day the heater gives 4 kWh and the tank takes about 7; the house holds some 10 kWh a kelvin."""
    blanked = replace(LOG, indoor_temp_c=np.where(np.arange(384)[:, None] > 0, np.nan, 20.5)).rows(0, 97)
    whole, no_heater, no_tank = (
        fill_blanks(GUESS, replace(blanked, **change))[0][-1, 0]
        for change in ({}, {"backup_kw": None}, {"hot_water_share": np.zeros((97, 1))})
    )
    assert 0.1 < whole - no_heater < 0.4
    assert 0.3 < no_tank - whole < 0.9


@pytest.mark.parametrize("meters", [{}, {"heat_kw": None}])
def test_without_a_speed_the_meters_teach_the_water_and_the_maps_stay(meters):
    result = refit(GUESS, replace(LOG, modulation=np.nan * LOG.modulation, **meters))
    assert (result.adopt, result.model.driven_by) == (True, "modulation")
    assert (result.model.heat_maps, result.model.power_maps) == (GUESS.heat_maps, GUESS.power_maps)
    (water,) = result.model.waters
    heat_kw, power_kw = inverter_kw(0.487, 3, 31)  # 3 kW, which the flow carries at 10.5 K
    if "heat_kw" in meters:
        heat_kw = mapped_heat_kw(GUESS, power_kw, 3, 31)
    assert water.offset_k + heat_kw * water.steady_k_per_kw == pytest.approx(
        10.5, rel=0.1
    )  # the guess has 19


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        ({"power_kw": LOG.power_kw / 1000}, "power_kw peaks at"),
        ({"power_kw": LOG.heat_kw}, "a COP of 1,"),
    ],
)
def test_a_refit_learns_no_map_from_meters_that_are_not_physical(change, doubt):
    result = refit(GUESS, replace(LOG, **change))
    assert doubt in result.reason
    assert doubt in result.warnings[0]
    assert result.model.power_maps == GUESS.power_maps


def test_identify_questions_a_heat_loss_that_no_house_has():
    log = floor_heated(4, 60)
    found = identify(replace(log, modulation=None, heat_kw=None, power_kw=log.heat_kw / 3000), "greybox")
    assert any(
        "W/K is not a house's" in warning and "--units power_kw=kW" in warning for warning in found.warnings
    )


def test_a_dead_heat_meter_is_not_a_cold_unit():
    dead = replace(LOG, heat_kw=np.where(np.arange(384)[:, None] // 96 == 1, 0.0, LOG.heat_kw))
    assert np.isnan(prepare(dead).log.heat_kw[96:192]).all()
