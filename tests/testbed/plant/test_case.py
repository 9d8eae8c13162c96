import numpy as np
import pytest

from quietheat.errors import PlantError
from quietheat.testbed.emulator.case import EmulatedCase
from quietheat.testbed.emulator.network import NODES, TERMS
from quietheat.testbed.emulator.parameters import fitted_parameters
from quietheat.testbed.emulator.points import TARIFFS
from quietheat.testbed.emulator.synthetic import synthetic_weather
from quietheat.testbed.plant import metered
from quietheat.units import DAY_S
from tests.testbed.plant.recorded import speed


def test_a_house_as_warm_as_its_surroundings_stays_so():
    terms = [10.5 if name in (*NODES, "outdoor", "sky") else float(name == "one") for name in TERMS]
    np.testing.assert_allclose(fitted_parameters().network.transition(DAY_S) @ terms, 10.5)


def test_the_unit_starts_above_one_percent_and_stops_below_half_of_one(case):
    case.set_step(60)
    states = [case.advance(speed(value)) for value in (0, 0.008, 0.011, 0.008, 0.004)]
    assert [state["reaPHeaPum_y"] > 1000 for state in states] == [False, False, True, True, False]
    assert [round(state["reaPFan_y"] + state["reaPPumEmi_y"]) for state in states] == [0, 0, 531, 531, 0]


def test_without_its_fan_the_unit_gives_no_heat(case):
    assert case.advance(speed(1) | {"oveFan_u": 0.4, "oveFan_activate": 1})["reaQHeaPumCon_y"] == 0


def test_an_overwrite_holds_until_it_is_handed_back(case):
    assert case.advance({"oveHeaPumY_u": 0.2})["oveHeaPumY_u"] == 1  # the cold house's own thermostat
    assert case.advance({"oveHeaPumY_activate": "true"})["oveHeaPumY_u"] == 0.2
    assert case.advance({"oveHeaPumY_u": None})["oveHeaPumY_u"] == 0.2
    assert case.advance({"oveHeaPumY_activate": 0})["oveHeaPumY_u"] == 1
    flags = case.results(["oveHeaPumY_activate"], 0, DAY_S)["oveHeaPumY_activate"]
    assert flags[::120] == [0, 0, 1, 1, 0]


def test_the_thermostat_follows_an_overwritten_target_but_the_band_does_not(case):
    case.set_step(4 * DAY_S)
    state = case.advance({"oveTSet_u": 296.15, "oveTSet_activate": 1})
    assert state["reaTZon_y"] == pytest.approx(296.15, abs=0.3)
    assert state["reaTSetHea_y"] == 294.15


@pytest.mark.parametrize("step", [30, 900, 2 * DAY_S])
def test_the_step_does_not_change_the_physics(case, step):
    other = EmulatedCase()
    case.set_step(step)
    for _ in range(2 * DAY_S // step):
        state = case.advance()
    for _ in range(48):
        expected = other.advance()
    assert state == pytest.approx(expected)


@pytest.mark.parametrize(
    ("step", "times"), [(0, [0]), (10, [0, 10]), (70, [0, 35, 70]), (90, [0, 30, 60, 90])]
)
def test_samples_of_a_step(case, step, times):
    case.set_step(step)
    assert case.advance()["time"] == step
    assert case.results(["reaTZon_y"], -5, 1000)["time"] == times


def test_key_figures_leave_out_the_warm_up_and_results_keep_it(case):
    assert case.initialize(DAY_S, 5 * DAY_S)["time"] == DAY_S
    assert case.kpis()["ener_tot"] == 0
    assert len(case.results(["reaTZon_y"], 0, DAY_S)["time"]) == 2881


def test_metered_steps_add_up_to_the_energy_figure(case):
    case.set_step(900)
    steps = []
    for value in (1, 0, 0.3, 0, 1, 1, 0.5, 1):
        now_s = case.advance(speed(value))["time"]
        steps.append(metered(case, now_s - 900, now_s))
    assert (steps[1].power_kw, steps[1].heat_kw) == (0, 0)
    assert 2.5 < steps[0].heat_kw / steps[0].power_kw < 4
    # The trapezoid rule differs by half a sample at each end.
    assert sum(step.power_kw for step in steps) / 4 == pytest.approx(case.kpis()["ener_tot"] * 192, rel=2e-3)


def test_a_run_crosses_new_year(case):
    case.initialize(365 * DAY_S - 1800, 3600)
    assert case.advance()["time"] == 365 * DAY_S + 1800
    later = case.forecast(["TDryBul"], 3600, 900)["TDryBul"]
    case.initialize(1800, 0)
    assert later == case.forecast(["TDryBul"], 3600, 900)["TDryBul"]


def test_the_synthetic_year_is_seeded_and_like_brussels(case):
    assert np.array_equal(synthetic_weather(1).air_c, synthetic_weather(1).air_c)
    assert not np.array_equal(synthetic_weather(1).air_c, synthetic_weather(2).air_c)
    year = case.forecast(["TDryBul", "HGloHor", TARIFFS["highly_dynamic"]], 365 * DAY_S - 3600, 3600)
    air_c, sun = np.array(year["TDryBul"]) - 273.15, np.array(year["HGloHor"])
    # Climate normals: about 3 °C in January, 18 °C in July, and 1000 kWh/m² of sun a year.
    assert 2 < air_c[: 30 * 24].mean() < 5
    assert -10 < air_c[: 30 * 24].min() < 0
    assert 16 < air_c[181 * 24 : 212 * 24].mean() < 19
    assert 850 < sun.sum() / 1000 < 1150
    assert not sun[::24].any()
    price = np.reshape(year[TARIFFS["highly_dynamic"]], (-1, 24)).mean(axis=0)
    assert 0.2 < price[4] < price[18] < 0.3


def hourly_errors(case, name, **settings):
    rows = []
    for hour in range(300):
        case.initialize(120 * DAY_S + hour * 3600, 0)
        case.set_scenario()
        truth = np.array(case.forecast([name], DAY_S, 3600)[name])
        case.set_scenario(seed=7, **settings)
        rows.append((truth, case.forecast([name], DAY_S, 3600)[name] - truth))
    return np.moveaxis(rows, 1, 0)


@pytest.mark.parametrize(
    ("level", "first", "memory", "step"), [("low", 0.6, 0.92, 0.4), ("high", 1.5, 0.95, 0.7)]
)
def test_temperature_errors_have_boptests_statistics(case, level, first, memory, step):
    _, errors = hourly_errors(case, "TDryBul", temperature_uncertainty=level)
    # Three standard errors of 300 and of 7200 draws.
    assert errors[:, 0].std() == pytest.approx(first, rel=0.13)
    assert (errors[:, 1:] - memory * errors[:, :-1]).std() == pytest.approx(step, rel=0.03)


def test_solar_errors_stay_within_a_fifth_and_twice_the_truth(case):
    truth, errors = hourly_errors(case, "HGloHor", solar_uncertainty="medium")
    assert np.all((errors >= -0.8 * truth - 1e-9) & (errors <= truth + 1e-9))
    assert errors[truth > 300].std() > 50


def test_a_seed_repeats_the_forecast_and_the_house_is_not_disturbed(case):
    def outlook(**settings):
        case.set_scenario(**settings)
        return case.forecast(["TDryBul"], 7200, 900)

    exact = outlook()
    seeded = outlook(temperature_uncertainty="low", seed=3)
    assert seeded == outlook(temperature_uncertainty="low", seed=3) != exact
    assert seeded != outlook(temperature_uncertainty="low", seed=4)
    assert outlook(temperature_uncertainty="low", seed=0) != outlook(temperature_uncertainty="low", seed=0)
    assert case.advance() == EmulatedCase().advance()
    with pytest.raises(PlantError, match="48 hours"):
        case.forecast(["TDryBul"], 49 * 3600, 3600)
    assert outlook() != seeded


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda case: case.set_step(-1), "step must be at least 0"),
        (lambda case: case.set_step(1e15), "step must be at most"),
        (lambda case: case.initialize(float("nan"), 0), "start_time must be a finite"),
        (lambda case: case.initialize(10, 0, 5), "final_time"),
        (lambda case: case.advance({"time": 3}), "'time' is not an input"),
        (lambda case: case.advance({"oveFan_activate": 0.5}), "must be 0 or 1"),
        (lambda case: case.forecast("TDryBul", 0, 1), "must be a list"),
        (lambda case: case.forecast(["TDryBul"], 1e12, 1), "horizon / interval"),
        (lambda case: case.forecast(["TDryBul"], 10, 0), "interval"),
        (lambda case: case.results(["TDryBul"], 0, 1), "unknown point 'TDryBul'"),
        (lambda case: case.set_scenario(time_period="peak_cool_day"), "time_period must be one of"),
        (lambda case: case.set_scenario(seed=1.5), "whole number"),
        (lambda case: metered(case, 0, 900), "no history"),
    ],
)
def test_bad_calls_name_their_cause(case, call, cause):
    with pytest.raises(PlantError, match=cause):
        call(case)
