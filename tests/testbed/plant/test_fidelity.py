"""The emulator against recordings of real BOPTEST."""

import numpy as np
import pandas as pd
import pytest

from quietheat.testbed.emulator.kpis import key_figures
from quietheat.testbed.emulator.points import FORECASTS, TARIFFS, WEATHER, WEATHER_STATION
from quietheat.units import DAY_S
from tests.testbed.plant.recorded import baselines, key_values, replay_physxai, run_fortnight


@pytest.mark.parametrize("period", ["peak_heat_day", "typical_heat_day"])
def test_two_weeks_of_thermostat_use_boptests_energy_and_money(real_case, reference_data, period):
    real_case.set_scenario(time_period=period)
    real_case.set_step(14 * DAY_S)
    real_case.advance()
    rows = baselines(reference_data).query("test_day == @period")
    assert set(rows.tariff) == set(TARIFFS)
    for row in rows.itertuples():
        real_case.set_scenario(electricity_price=row.tariff)
        kpis = real_case.kpis()
        for name in ("ener_tot", "cost_tot", "emis_tot", "pele_tot"):
            assert kpis[name] == pytest.approx(getattr(row, name), rel=0.03), name
        # Discomfort sums excursions of a few tenths of a kelvin, so it is far more sensitive.
        assert kpis["tdis_tot"] == pytest.approx(row.tdis_tot, rel=0.15)


@pytest.mark.parametrize("centre_day", [300, 325, 350])
def test_autumn_which_the_fit_never_saw(real_case, reference_data, centre_day):
    run_fortnight(real_case, centre_day)
    recorded = baselines(reference_data).query("day == @centre_day").iloc[0]
    assert real_case.kpis()["ener_tot"] == pytest.approx(recorded.ener_tot, rel=0.03)


def test_replay_of_a_run_that_was_kept_out_of_the_fit(real_case, reference_data):
    errors = replay_physxai(real_case, reference_data).abs()
    assert errors.reaTZon_y.mean() <= 0.25
    assert errors.reaPHeaPum_y.mean() < 20  # 1 % of the mean power
    assert errors.reaPFan_y.max() < 0.01  # on and off at exactly the same steps


@pytest.mark.parametrize("tariff", TARIFFS)
def test_key_figures_of_boptests_own_samples(brussels, recordings, tariff):
    run = pd.read_csv(recordings / "full_resolution/results_shoulder.csv")
    kpis = key_figures({name: run[name].to_numpy() for name in run}, brussels, tariff)
    recorded = key_values(recordings / f"kpis_shoulder_{tariff}.csv")
    for name in ("tdis_tot", "idis_tot", "ener_tot", "cost_tot", "emis_tot", "pele_tot"):
        assert kpis[name] == pytest.approx(recorded[name], rel=1e-5), name


def test_forecast_of_every_point(real_case, recordings):
    recorded = pd.read_csv(recordings / "put_forecast_all.csv")
    forecast = real_case.forecast(list(FORECASTS), 7200, 1800)
    assert set(forecast) == set(recorded)
    # The wet bulb comes from another formula, and the splines differ slightly between the hours.
    loose = {"TWetBul": 1.0, "HHorIR": 0.1}
    for name, values in forecast.items():
        np.testing.assert_allclose(values, recorded[name], atol=loose.get(name, 1e-6), err_msg=name)


def test_schedule_and_prices_of_the_whole_year(real_case, reference_data):
    for file in ("dataFromModel.csv", "prices.csv", "emissions.csv"):
        recorded = pd.read_csv(reference_data / "boptest" / file).iloc[:-1]
        forecast = real_case.forecast(list(recorded), 365 * DAY_S - 900, 900)
        for name in recorded:
            np.testing.assert_allclose(forecast[name], recorded[name], err_msg=name)


def test_built_in_tariffs_are_the_test_cases(case, real_case):
    names = [TARIFFS["constant"], TARIFFS["dynamic"]]
    assert case.forecast(names, 30 * DAY_S, 900) == real_case.forecast(names, 30 * DAY_S, 900)


def test_two_spring_days_point_by_point(real_case, recordings):
    recorded = pd.read_csv(recordings / "full_resolution/results_shoulder.csv")
    real_case.initialize(118 * DAY_S, 0)
    real_case.set_step(2 * DAY_S)
    real_case.advance()
    emulated = pd.DataFrame(real_case.results(list(recorded), 0, 365 * DAY_S))
    mean_error = (emulated - recorded).abs().mean()
    assert len(emulated) == len(recorded)
    assert mean_error["time"] == 0
    limits = {
        "reaTZon_y": 0.1,
        "reaTRet_y": 0.4,
        "reaCO2RooAir_y": 3,
        "reaTSetHea_y": 0.01,
        "oveTSet_u": 0.01,
    }
    by_unit = {"K": 0.5, "W/m2": 2, "1": 0.01, "Pa": 0, "m": 200, "m/s": 0.05, "rad": 0.05, "s": 0.01}
    limits |= {point: by_unit[WEATHER[name][0]] for point, name in WEATHER_STATION.items()}
    assert {name: mean_error[name] for name, limit in limits.items() if mean_error[name] > limit} == {}


def test_standing_water_trips_the_compressor_as_recorded(real_case, recordings):
    recorded = pd.read_csv(recordings / "full_resolution/results_event_test.csv")
    real_case.initialize(118 * DAY_S, 0)
    for pump in (0, 1, 0, 1):
        real_case.advance({"ovePum_u": pump, "ovePum_activate": 1})
    emulated = pd.DataFrame(real_case.results(["reaPHeaPum_y"], 0, 365 * DAY_S))
    # Four switches, each allowed to be two minutes out.
    assert ((emulated.reaPHeaPum_y > 0) != (recorded.reaPHeaPum_y > 0)).sum() <= 16
