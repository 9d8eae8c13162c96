"""Scores against hand calculations, and against the plant's own KPIs."""

import json
import math

import numpy as np
import pytest

from quietheat.control.site import Site
from quietheat.testbed.experiment import excite
from quietheat.testbed.house import PlantSource
from quietheat.testbed.loop import Run, heard_dba, run_loop, tidy_frame
from quietheat.testbed.plant import FLOOR_AREA_M2
from quietheat.testbed.policies import Command
from quietheat.testbed.report.measures import change
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.scores import score
from quietheat.testbed.simulation import simulate
from quietheat.testbed.strategy import Strategy
from quietheat.testbed.street import StudyStreet

OFF = {"modulation": 0, "power_kw": 0, "heat_kw": 0, "noise_dba": -math.inf}


def a_day(changes, start_day=16):
    """The unit is off, on a street of 40 dB, but for the changes to some steps."""
    quiet = {"price_per_kwh": 0.2, "ambient_noise_dba": 40, "discomfort_kh": 0, "starts": 0, "solve_ms": 10}
    scenario = Scenario(start_day, days=1)
    table = tidy_frame(scenario, [OFF | quiet | changes.get(step, {}) for step in range(96)])
    return Run("a day", "none", "flat", scenario, Strategy().site(), table, 20.0, {"optimal": 96}, {}, {})


@pytest.mark.parametrize("start_day", [16, 108])
def test_an_hour_at_night_by_hand(start_day):
    """From 06:00 to 07:00, which is night on the plant's clock in April as in January."""
    running = {"modulation": 0.5, "power_kw": 2, "heat_kw": 6, "noise_dba": 50, "price_per_kwh": 0.3}
    changes = dict.fromkeys(range(24, 28), running) | {24: running | {"starts": 1, "solve_ms": 106}}
    scores = score(a_day(changes | {50: {"discomfort_kh": 0.25}}, start_day))
    assert scores.bill == pytest.approx(0.6)
    assert scores.proxy_cost == pytest.approx(0.3 * 3.5 * 0.5)
    assert (scores.energy_kwh, scores.seasonal_cop, scores.discomfort_kh) == (2, 3, 0.25)
    assert (scores.noise_cost_ratio, scores.noise_cost_excess) == (4 * 50 / 40, 4 * 10)
    assert scores.real_noise_cost == scores.noise_cost_emergence == pytest.approx(4 * 10.414, abs=0.002)
    assert scores.l_quiet_dba == pytest.approx(10 * math.log10(1e4 + 1e5 / 9))
    night = 1e4 + 1e5 / 8
    assert scores.l_den_dba == pytest.approx(10 * math.log10((12 * 1e4 + 4 * 10**4.5 + 8 * 10 * night) / 24))
    assert (scores.domination_h_per_day, scores.starts_per_day) == pytest.approx((1, 1))
    assert (scores.solve_mean_ms, scores.solve_worst_ms) == (11, 106)


def test_a_unit_that_never_runs_adds_nothing():
    scores = score(a_day({}))
    assert (scores.bill, scores.real_noise_cost, scores.noise_cost_ratio) == (0, 0, 0)
    assert scores.l_quiet_dba == pytest.approx(40)
    assert json.loads(json.dumps(scores.to_dict(), allow_nan=False))["seasonal_cop"] is None


def test_below_its_lowest_speed_a_unit_is_heard_cycling():
    realistic, paper = (Strategy("paper", unit).site().heat_pump[0] for unit in ("realistic", "paper"))
    assert heard_dba(realistic, [0, 0.125, 0.25, 0.625, 1]) == pytest.approx(
        [-np.inf, 38.99, 42, 48, 54], abs=0.001
    )
    assert heard_dba(paper, [0, 0.1, 0.45, 0.85]) == pytest.approx([-np.inf, 20, 50, 60])


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(days=1, start_hour=7),
        Scenario(start_day=0, days=1, tariff="dynamic"),
        Scenario.named("peak_heat_day", days=2),
        Scenario.named("typical_heat_day", start_day=101, days=1, uncertainty="high"),
    ],
)
def test_scores_agree_with_the_plants_kpis(scenario):
    """The plant integrates by the trapezoid rule, which blurs each jump over one 30-second sample."""
    scores = score(simulate(PlantSource(), scenario, Strategy("thermostat")))
    assert scores.bill > 1
    assert scores.bill == pytest.approx(scores.kpis["cost_tot"] * FLOOR_AREA_M2, rel=0.002)
    assert scores.energy_kwh == pytest.approx(scores.kpis["ener_tot"] * FLOOR_AREA_M2, rel=0.002)
    if scenario.band_c is None:
        assert scores.discomfort_kh == pytest.approx(scores.kpis["tdis_tot"], abs=0.02)


class Scripted:
    site = Strategy("paper").site()
    horizon_steps = 4

    def __init__(self, commands):
        self.commands, self.told = commands, []

    def decide(self, observation, forecast):
        self.told.append((observation, forecast))
        return Command(self.commands.get(len(self.told) - 1, 0.0))


def test_the_loop_meters_what_the_plant_did_and_tells_it_a_step_later():
    policy = Scripted({4: 0.008, 8: 0.45, 9: 1.0, 20: 0.2})
    with PlantSource().open() as house:
        run = run_loop(house, Scenario.named("peak_heat_day", days=1), policy, StudyStreet(), "script")
    table = run.table
    assert table["modulation"].iloc[[4, 8, 9, 10, 20]].tolist() == [0, 0.45, 1, 0, 0.2]
    assert table["noise_dba"].iloc[[4, 8, 9, 10]].tolist() == pytest.approx([-np.inf, 50, 60, -np.inf])
    assert np.flatnonzero(table["power_kw"]).tolist() == [8, 9, 20]
    assert np.flatnonzero(table["starts"]).tolist() == [8, 20]

    first, after_start = policy.told[0][0], policy.told[9][0]
    assert (first.time.isoformat(), first.applied_modulation) == ("2019-01-17T00:00:00+01:00", None)
    assert (after_start.applied_modulation, after_start.power_kw) == ((0.45,), (table["power_kw"].iloc[8],))

    # Exact forecasts, as means, are what the step then brings. A point sample would be off by up to 30 W/m².
    for name, tolerance in (("outdoor_temp_c", 0.03), ("solar_w_m2", 4), ("price_per_kwh", 0)):
        told = [getattr(forecast, name)[0] for _, forecast in policy.told]
        assert told == pytest.approx(table[name].tolist(), abs=tolerance)
    # BOPTEST scores the house as occupied until 07:15, and again from 20:00.
    assert table["comfort_min_c"].iloc[[28, 29, 79, 80]].tolist() == [21, 15, 15, 21]


def test_a_day_metered_at_once_equals_its_steps_metered_in_turn():
    day = Scenario(days=1)
    with PlantSource().open() as house:
        log = excite(house, day)
        policy = Scripted(dict(enumerate(log["modulation"])))
        run = run_loop(house, day, policy, StudyStreet(), "replay")
    assert log["modulation"].nunique() > 4
    assert run.table[log.columns].to_numpy() == pytest.approx(log.to_numpy(), abs=1e-5)


def test_a_sites_comfort_schedule_binds_the_thermostat_too():
    comfort = {"min_c": 19, "schedule": [{"hours": "06:00-24:00", "min_c": 20.5}]}
    base = Site(heat_pump={"sound_dba": [[0.2, 35], [1, 45]]}, comfort=comfort)
    run = simulate(PlantSource(), Scenario(days=1, scheduled=True), Strategy("thermostat", base=base))
    assert run.table["comfort_min_c"].iloc[[23, 24]].tolist() == [19, 20.5]
    assert run.table["indoor_temp_c"].iloc[23] == pytest.approx(19.5, abs=0.3)
    assert run.final_indoor_temp_c == pytest.approx(21, abs=0.3)


def test_changes_are_signed_and_never_divide_by_zero():
    assert [change(75, 100, "%"), change(41.5, 40, "dB"), change(1, 0, "%")] == ["−25.0 %", "+1.5 dB", "–"]
    assert change(-0.01, 0, "K·h") == "+0.0 K·h"
