"""Fits to houses whose parameters are known."""

from dataclasses import replace

import numpy as np
import pytest

from quietheat.building.checks import flaws
from quietheat.building.excitation import Excitation
from quietheat.building.fit_maps import fit_maps
from quietheat.building.forecast import mae_k, predictions
from quietheat.building.identify import identify, open_loop_mae_k
from quietheat.building.log import Log
from quietheat.building.observer import Observer
from quietheat.building.prepare import prepare
from quietheat.errors import InputError, ModelError
from tests.building import houses
from tests.building.houses import HAND_WRITTEN, LOSS_KW_PER_K, arx_log, floor_heated

WEEK = floor_heated(7)


def test_arx_coefficients_are_recovered():
    found = identify(arx_log(HAND_WRITTEN, 4), "arx")
    for name in "abcd":
        assert found.model.to_dict()[name] == pytest.approx(HAND_WRITTEN[name], abs=1e-4)
    assert open_loop_mae_k(found.model, arx_log(HAND_WRITTEN, 7)) < 0.001


def test_arx_on_a_noisy_sensor_does_not_drift():
    found = identify(arx_log(HAND_WRITTEN, 6, noise_k=0.03), "arx", (2, 1, 1, 1))
    assert open_loop_mae_k(found.model, arx_log(HAND_WRITTEN, 10)) < 0.1


def test_auto_learns_house_and_unit_from_a_log_with_gaps():
    log = floor_heated(10)
    log.outdoor_temp_c[300:340] = log.indoor_temp_c[100:104] = log.modulation[500] = np.nan
    found = identify(log)
    assert found.kind == "greybox"
    assert found.test_mae_k == min(found.test_mae_by_kind_k.values()) < 0.06 < found.no_change_mae_k
    assert found.heat_loss_w_per_k == pytest.approx(1000 * LOSS_KW_PER_K, rel=0.05)
    # The eigenvalues of the true network, worked out apart from any fit.
    true_rates = np.array([[-3.45 / 2.5, 1.2 / 2.5, 2 / 2.5], [0.3, -0.3, 0], [1 / 6, 0, -1 / 6]])
    true_hours = sorted(-1 / np.linalg.eigvals(true_rates), reverse=True)
    assert found.time_constants_hours == pytest.approx(true_hours, rel=0.25)
    for outdoor_c in (-12.0, 14.0):  # both far outside the log
        assert found.model.power_kw(0, 0.6, outdoor_c) == pytest.approx(
            houses.power_kw(0.6, outdoor_c), rel=0.01
        )
        assert found.model.drive(0, 0.6, outdoor_c) == pytest.approx(houses.heat_kw(0.6, outdoor_c), rel=0.01)
    # In another season the windows catch half as much of the sun.
    spring = floor_heated(12, seed=3, aperture_m2=3.0)
    assert mae_k(spring, predictions(found.model, spring, [(0, len(spring))], range(480, 1050, 48))) < 0.1


def test_an_hourly_log_of_power_without_sun_gives_a_model_that_can_be_served():
    log = floor_heated(9, 60, aperture_m2=0)
    found = identify(replace(log, modulation=None, heat_kw=None, power_kw=log.heat_kw / 3, solar_w_m2=None))
    assert found.model.driven_by == "power_kw"
    assert "electrical" in found.heat_basis
    assert found.heat_loss_w_per_k == pytest.approx(1000 * LOSS_KW_PER_K / 3, rel=0.1)
    quarters = floor_heated(4, 15, seed=1, aperture_m2=0)
    quarters = replace(quarters, power_kw=quarters.heat_kw / 3)
    assert mae_k(quarters, predictions(found.model, quarters, [(0, 384)], [192, 240])) < 0.15
    assert Observer(found.model, exact=False).system.zones == 1


def test_three_days_of_modulation_alone_and_a_sun_that_never_changes():
    log = floor_heated(3, 10, aperture_m2=0)
    found = identify(replace(log, heat_kw=None, power_kw=None, solar_w_m2=np.zeros(len(log))), "greybox")
    assert any("solar_w_m2 never changes" in warning for warning in found.warnings)
    assert not found.model.uses_sun
    assert not found.model.has_power_map
    assert "assumes" in found.heat_basis
    assert found.test_mae_k < found.no_change_mae_k / 3


@pytest.mark.parametrize("kind", ["arx", "greybox"])
def test_two_zones_with_two_units(kind):
    found = identify(houses.two_rooms(5), kind, (1, 1, 1, 1))
    assert (found.model.zones, found.model.units, flaws(found.model)) == (2, 2, [])
    assert found.test_mae_k < 0.05
    assert found.heat_loss_w_per_k == pytest.approx(300, rel=0.1)


def test_heating_that_starts_late_is_still_learned():
    log = floor_heated(9, 60)
    log.modulation[:150] = 0
    written, blank = {"a": [0.98], "b": [0.5], "c": [0.02]}, [20] + [np.nan] * 215
    indoor_c = houses.arx_recursion(written, blank, log.modulation[:, 0], log.outdoor_temp_c, log.solar_w_m2)
    found = identify(Log(60, indoor_c[:, None], log.outdoor_temp_c, None, log.modulation), "greybox")
    assert found.test_mae_k < 0.1
    assert any("only late" in warning for warning in found.warnings)


def test_the_filter_knows_a_coarse_sensor():
    log = floor_heated(4, 60)
    found = identify(replace(log, indoor_temp_c=np.round(2 * log.indoor_temp_c) / 2), "greybox")
    assert found.model.house.noise.sensor_k >= 0.14  # rounding to 0.5 K has a deviation of 0.5 / √12


def test_maps_ignore_part_time_rows_and_defrosts():
    log = floor_heated(7, seed=2)
    random = np.random.default_rng(0)
    part_time = (log.modulation[:, 0] < 0.4) & (random.random(len(log)) < 0.4)
    share = random.uniform(0.1, 0.7, (part_time.sum(), 1))
    for column in (log.modulation, log.heat_kw, log.power_kw):
        column[part_time] *= share
    defrosts = np.flatnonzero(log.modulation[:-2, 0] > 0.6)[::8]
    log.heat_kw[defrosts], log.heat_kw[defrosts + 1] = -3.0, 0.7 * log.heat_kw[defrosts + 1]
    data = prepare(log)
    assert np.isnan(data.log.indoor_temp_c[np.add.outer(defrosts, [1, 2])]).all()
    for name, truth in (("heat_kw", houses.heat_kw), ("power_kw", houses.power_kw)):
        (found,) = fit_maps(data, name)
        speeds = np.array([0, 0.5, 1])
        assert found.running(speeds, 0.0) == pytest.approx(truth(speeds, 0.0), rel=0.03)


def test_a_meter_sampled_at_the_stamp_is_matched_to_the_command_before():
    (found,) = fit_maps(prepare(replace(WEEK, power_kw=np.roll(WEEK.power_kw, 1))), "power_kw")
    assert found.kw == pytest.approx((1.5, 3.5), rel=0.02)


def test_a_year_of_minutes_is_cut_down_to_weeks_of_heating():
    minutes = np.arange(525_600)
    winter = np.abs(minutes / 1440 - 182) > 80
    modulation = (winter * (minutes // 200 % 2))[:, None] * 0.5
    data = prepare(Log(1, 20 + modulation, np.sin(minutes / 500), None, modulation))
    assert data.log.step_minutes == 15
    assert 70 <= data.days <= 84
    assert data.command[data.usable].mean() > 0.2


@pytest.mark.parametrize(
    ("log", "reason"),
    [
        (WEEK.rows(0, 192), "too short"),
        (replace(WEEK, step_minutes=1440), "step of 24 hours"),
        (replace(WEEK, modulation=None, heat_kw=None, power_kw=None), "modulation, heat_kw or power_kw"),
        (replace(WEEK, modulation=0 * WEEK.modulation, heat_kw=None, power_kw=None), "never changes"),
        (replace(WEEK, modulation=100 * WEEK.modulation), "percent"),
        (replace(WEEK, indoor_temp_c=0 * WEEK.indoor_temp_c + 21), "stuck"),
        (replace(WEEK, indoor_temp_c=WEEK.indoor_temp_c + 273.15), "not in °C"),
        (
            replace(WEEK, outdoor_temp_c=np.where(np.arange(672) % 60 < 20, np.nan, 3)),
            "outdoor_temp_c is missing",
        ),
    ],
)
def test_a_log_that_cannot_be_fitted_is_told_why(log, reason):
    with pytest.raises(ModelError, match=reason):
        identify(log)


def test_a_fit_in_which_heating_cools_is_refused():
    log = floor_heated(5, 60)
    with pytest.raises(ModelError, match="heating cools") as raised:
        identify(replace(log, indoor_temp_c=40 - log.indoor_temp_c), orders=(1, 1, 1, 1))
    assert "greybox fit is refused" in str(raised.value)


def test_a_log_that_runs_away_gives_no_model():
    runaway = HAND_WRITTEN | {"a": [1.004], "b": [0.02], "c": [], "d": [], "offset": -0.08}
    with pytest.raises(ModelError, match="arx fit is refused"):
        identify(arx_log(runaway, 4), "arx", (1, 1, 0, 0))


def test_excitation_rests_covers_the_range_and_keeps_the_band():
    experiment = Excitation(3, 0.25, 19, 24)
    levels = np.array([experiment.command(21) for _ in range(7 * 96)])
    assert 0.15 < np.mean(levels == 0) < 0.55
    assert np.all(np.histogram(levels[levels > 0], 5, (0.25, 1))[0] > 20)
    assert levels[levels > 0].min() >= 0.25
    assert (experiment.command(24.1), experiment.command(18.9)) == (0, 1)
    again = Excitation(3, 0.25, 19, 24)
    assert [again.command(None) for _ in levels] == levels.tolist()
    with pytest.raises(InputError):
        Excitation(0, 0.25, 24, 19)
