"""Learning the water with no heat meter, from logs of room, outdoor air, flow and power."""

from dataclasses import replace

import numpy as np
import pytest

from quietheat.building.identify import identify
from quietheat.building.prior import first_model
from quietheat.building.refit import refit
from tests.building.houses import carnot_power_kw, radiator_lead_k, with_inverter, with_radiators
from tests.building.maps import mapped_heat_kw

# The mean outdoor temperature, and how the unit runs.
WEEKS = {
    "steadily": (-4, {"least_kw": 1}),
    "resting at night, with the sensor in standing water": (-2, {"least_kw": 1, "rest_hours": 6}),
    "cycling within steps": (5, {"least_kw": 3, "swing_k": 1}),
    "cycling over several steps": (7, {"swing_k": 10}),
}


def steady_state(log):
    """The outdoor temperature, flow and power that hold 20 °C in the log's mean weather, without sun."""
    outdoor_c = log.outdoor_temp_c.mean()
    heat_kw = 0.12 * (20 - outdoor_c) - 0.3
    flow_c = 20 + radiator_lead_k(heat_kw)
    return outdoor_c, flow_c, 0.02 + carnot_power_kw(heat_kw, outdoor_c, flow_c)


def flow_error_k(model, log):
    outdoor_c, flow_c, power_kw = steady_state(log)
    heat_kw = mapped_heat_kw(model, power_kw, outdoor_c, flow_c) if model.power_maps else 3 * power_kw
    (water,) = model.waters
    return 20 + water.offset_k + water.steady_k_per_kw * heat_kw - flow_c


@pytest.mark.parametrize("factor", [0.65, 1.35])
@pytest.mark.parametrize("week", WEEKS)
def test_a_refit_mends_a_guessed_water_from_power_alone(week, factor):
    """A unit takes its flow target in whole degrees, so 1.5 K is little more than a step of it."""
    mean_c, running = WEEKS[week]
    log = with_radiators(4, mean_c, **running)
    design_flow_c = 20 + factor * radiator_lead_k(3.6)
    guess = first_model(
        design_heat_loss_kw=3.6, unit_heat_kw=8, emitter="radiators", design_flow_c=design_flow_c
    )
    result = refit(guess, log)
    assert result.adopt
    assert abs(flow_error_k(result.model, log)) < 1.5 < 2 < abs(flow_error_k(guess, log))


@pytest.mark.parametrize("week", list(WEEKS)[1:])
def test_a_refit_mends_it_where_the_history_holds_a_speed_read_off_the_meter(week):
    mean_c, running = WEEKS[week]
    log = with_radiators(4, mean_c, **running)
    guess = first_model(design_heat_loss_kw=3.6, unit_heat_kw=8, emitter="radiators", design_flow_c=61)
    (power,) = guess.power_maps
    speed = np.interp(log.power_kw / power.flow_factor(log.flow_temp_c), power.kw, power.modulation)
    assert abs(flow_error_k(refit(guess, replace(log, modulation=speed)).model, log)) < 1.5


@pytest.mark.parametrize("kind", ["arx", "greybox"])
def test_a_fit_driven_by_power_learns_the_water(kind):
    log = with_radiators(4, -2, least_kw=1, rest_hours=6)
    found = identify(log, kind)
    assert found.model.driven_by == "power_kw"
    assert abs(flow_error_k(found.model, log)) < 1.5
    assert not any("is not this house's" in warning for warning in found.warnings)
    relearned = refit(replace(found.model, waters=()), log)
    assert relearned.adopt
    assert abs(flow_error_k(relearned.model, log)) < 1.5


@pytest.mark.parametrize("kind", ["arx", "greybox"])
def test_a_speed_and_no_meter_teach_the_water(kind):
    """At 0.4 of full speed and 3 °C the unit gives 2.46 kW, which the flow carries at 3.5 K a kW."""
    model = identify(replace(with_inverter(4), heat_kw=None, power_kw=None), kind).model
    (heat,), (water,) = model.heat_maps, model.waters
    assert water.offset_k + water.steady_k_per_kw * heat.running(0.4, 3) == pytest.approx(8.6, abs=0.5)
