"""Scenarios, strategies and the experiment's days."""

import pytest

from quietheat.control.site import Site
from quietheat.errors import InputError
from quietheat.testbed.experiment import experiment_days
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.strategy import Strategy
from quietheat.testbed.sweep import sweep_strategies


def test_the_papers_controller_has_the_studys_settings():
    site = Strategy("paper").site()
    unit = site.heat_pump[0]
    assert unit.sound_dba == ((0, 0), (0.2, 40), (0.7, 60), (1, 60))
    assert unit.power_kw == ((0, 0), (1, 3.5))
    assert (unit.min_modulation, unit.min_run_minutes, unit.min_off_minutes, unit.start_cost) == (0, 0, 0, 0)
    assert (site.control.exact, site.control.steps, site.noise.cost, site.noise.weight) == (
        True,
        32,
        "excess",
        0.2,
    )


def test_the_baseline_and_the_night_cap_have_caps_and_no_weight():
    baseline, capped = Strategy("baseline").site().noise, Strategy("night-cap", night_cap_dba=44).site().noise
    assert (baseline.weight, baseline.limit.day_dba, baseline.limit.night_dba) == (0, 60, 50)
    assert (capped.weight, capped.limit.day_dba, capped.limit.night_dba) == (0, None, 44)


def test_the_default_controller_is_protected_on_the_realistic_unit_only():
    realistic, paper = (Strategy(unit=unit).site().heat_pump[0] for unit in (None, "paper"))
    assert (realistic.sound_dba, realistic.min_run_minutes) == (((0.25, 42), (1, 54)), None)
    assert (paper.min_modulation, paper.min_run_minutes, paper.power_kw) == (0.011, 0, None)
    assert Strategy(protection=False).site().heat_pump[0].start_cost == 0


def test_flags_change_a_site_and_leave_the_rest():
    base = Site(
        timezone="Europe/London",
        heat_pump={"sound_dba": [[0.3, 35], [1, 45]], "min_run_minutes": 30},
        noise={"level": "quiet", "limit": {"night_dba": 40}},
    )
    site = Strategy(weight=0.1, base=base).site()
    assert (site.noise.weight, site.noise.level, site.noise.limit.night_dba) == (0.1, None, 40)
    assert (site.heat_pump, site.timezone) == (base.heat_pump, "Etc/GMT-1")


@pytest.mark.parametrize(
    ("start_day", "days", "expected"), [(16, 7, 0), (108, 14, 92), (3, 7, 31), (10, 60, 70)]
)
def test_the_experiment_avoids_the_scored_days(start_day, days, expected):
    assert experiment_days(Scenario(start_day, days)).start_day == expected


def test_an_experiment_on_the_scored_days_is_refused():
    assert experiment_days(Scenario(), 2).end_day == 16
    with pytest.raises(InputError, match="overlaps the scored days"):
        experiment_days(Scenario(), 3)


def test_a_sweep_runs_weight_0_once_and_cuts_ratio_short():
    strategies = sweep_strategies(Strategy("paper"), {"ratio": [1, 0], "excess": [0.2, 0.1, 0.2]})
    assert [each.controller for each in strategies[:2]] == ["thermostat", "baseline"]
    assert {each.unit_name for each in strategies} == {"paper"}
    sites = [each.site() for each in strategies[2:]]
    assert [(site.noise.weight, site.control.deadline_seconds) for site in sites] == [
        (0, 10), (1, 1), (0.1, 10), (0.2, 10),
    ]  # fmt: skip
