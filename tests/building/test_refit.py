"""Starting from an installer's figures, and learning from closed-loop history."""

from dataclasses import replace

import numpy as np
import pytest

from quietheat.building.checks import flaws
from quietheat.building.forecast import predictions
from quietheat.building.model_file import model_from_dict
from quietheat.building.prior import first_model
from quietheat.building.refit import refit
from quietheat.errors import InputError, ModelError
from tests.building.houses import HAND_WRITTEN, LOSS_KW_PER_K, arx_log, floor_heated, heat_kw, power_kw

HISTORY = floor_heated(9, thermostat=True)


def guessed(factor):
    return first_model(design_heat_loss_kw=factor * 30 * LOSS_KW_PER_K, unit_heat_kw=11)


@pytest.mark.parametrize("emitter", ["floor", "radiators"])
def test_the_first_model_is_what_the_installer_said(emitter):
    model = first_model(design_heat_loss_kw=6, unit_heat_kw=8, emitter=emitter, design_outdoor_c=-4, cop=4)
    assert flaws(model) == []
    assert model.house.heat_loss_kw_per_k() == pytest.approx(
        6 / 24, rel=0.01
    )  # walls lie a little below the room
    assert (model.drive(0, 1, 7), model.power_kw(0, 1, 7)) == pytest.approx((8, 2))


@pytest.mark.parametrize(("emitter", "flow_c"), [("floor", 32), ("radiators", 55)])
def test_the_first_model_needs_the_design_flow_for_the_design_load(emitter, flow_c):
    model = first_model(
        design_heat_loss_kw=6, unit_heat_kw=9, emitter=emitter, design_flow_c=flow_c, unit_design_heat_kw=6
    )
    (water,), (heat,) = model.waters, model.heat_maps
    assert 20 + water.offset_k + 6 * water.steady_k_per_kw == pytest.approx(flow_c)
    assert heat.running(1, -10) * heat.flow_factor(flow_c) == pytest.approx(6)
    assert model.house.conductance_kw_per_k[0, 2] * water.slow_k_per_kw == pytest.approx(1)
    assert model_from_dict(model.to_dict()).waters == model.waters


def test_the_first_unit_is_most_efficient_when_slow_and_cool():
    """Units are certified at part load. The medians of Keymark's entries are 4.8 at A7/W35 and 2.9 at A7/W55."""
    model = first_model(design_heat_loss_kw=6, unit_heat_kw=9)

    def cop(speed, flow_c):
        (heat,), (power,) = model.heat_maps, model.power_maps
        return (
            heat.running(speed, 7)
            * heat.flow_factor(flow_c)
            / power.running(speed, 7)
            / power.flow_factor(flow_c)
        )

    assert cop(0.25, 35) > cop(0.5, 35) > cop(1, 35)
    assert (cop(0.5, 35), cop(0.5, 55)) == pytest.approx((4.8, 2.9), rel=0.03)


@pytest.mark.parametrize(
    "change",
    [{"design_flow_c": 21}, {"design_heat_loss_kw": 6000}, {"cop": np.nan}, {"design_outdoor_c": 20}],
)
def test_impossible_figures_are_refused(change):
    with pytest.raises(InputError, match="must lie between"):
        first_model(**({"design_heat_loss_kw": 6, "unit_heat_kw": 8} | change))


@pytest.mark.parametrize("factor", [0.7, 1.3])
def test_the_disturbance_absorbs_a_wrong_heat_loss_within_two_days(factor):
    """Left in, 30 % of the loss would be 1.3 kW, or about 0.8 K after eight hours."""
    found = predictions(guessed(factor), HISTORY, [(0, len(HISTORY))], range(192, 288, 8), hours=8)
    errors = [each.indoor_temp_c[-1, 0] - HISTORY.indoor_temp_c[each.row + 32, 0] for each in found]
    assert abs(np.mean(errors)) < 0.15


def test_history_without_meters_corrects_the_house_and_keeps_the_power_map():
    current = guessed(1.3)
    result = refit(current, replace(HISTORY, heat_kw=None, power_kw=None))
    assert result.adopt
    assert result.candidate_mae_k < result.current_mae_k / 2
    assert result.model.house.heat_loss_kw_per_k() == pytest.approx(LOSS_KW_PER_K, rel=0.15)
    assert result.model.power_maps == current.power_maps


def test_a_meter_teaches_the_fixed_draw_and_a_second_refit_changes_nothing():
    learned = refit(guessed(0.7), HISTORY)
    assert learned.adopt
    assert learned.model.power_kw(0, 0, 3) == pytest.approx(1.5, rel=0.03)
    (power,), (water,), speeds = learned.model.power_maps, learned.model.waters, np.array([0.1, 0.3, 0.6])
    flow_c = 20.5 + water.offset_k + water.steady_k_per_kw * heat_kw(0.3, 3)
    assert power.running(speeds, 3) * power.flow_factor(flow_c) == pytest.approx(
        power_kw(speeds, 3), rel=0.03
    )
    again = refit(learned.model, HISTORY)
    assert not again.adopt
    assert "no better" in again.reason


def test_a_better_power_map_is_adopted_without_the_house():
    log = arx_log(HAND_WRITTEN, 4)
    current = model_from_dict(HAND_WRITTEN | {"power_maps": [{"modulation": [0, 1], "kw": [0, 3.5]}]})
    result = refit(current, replace(log, power_kw=(log.modulation > 0) * (1.5 + 2 * log.modulation)))
    assert result.adopt
    assert result.model.house is current.house
    assert result.model.power_maps[0].kw == pytest.approx((1.5, 3.5), rel=0.01)


def test_an_arx_model_stays_an_arx_model():
    result = refit(model_from_dict(HAND_WRITTEN | {"b": [0.1]}), arx_log(HAND_WRITTEN, 4))
    assert (result.adopt, result.model.kind) == (True, "arx")
    assert result.candidate_mae_k < 0.02


def test_a_sensor_in_the_wrong_room_does_not_teach_that_heating_is_useless():
    elsewhere = 20 + np.random.default_rng(0).normal(0, 0.1, HISTORY.indoor_temp_c.shape)
    log = replace(floor_heated(9), indoor_temp_c=elsewhere, heat_kw=None, power_kw=None)
    assert not refit(guessed(1), log).adopt


def test_two_days_are_too_few():
    with pytest.raises(ModelError, match="too short"):
        refit(guessed(1), HISTORY.rows(0, 192))
