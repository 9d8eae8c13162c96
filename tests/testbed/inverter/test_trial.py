"""Baselines, scores, learning and sizing on the inverter plant."""

import json
from dataclasses import replace

import numpy as np
import pytest

from quietheat.building.model_file import model_from_dict, save_model
from quietheat.building.prior import first_model
from quietheat.cli.main import main
from quietheat.control.values import Accepted
from quietheat.errors import ModelError
from quietheat.testbed import learning
from quietheat.testbed.inverter.baselines import lowest_shift_k
from quietheat.testbed.inverter.sizing import sized_home
from quietheat.testbed.inverter.trial import Trial, week
from quietheat.testbed.loop import run_loop
from quietheat.testbed.policies import Thermostat
from quietheat.testbed.scores import at_night, score


@pytest.fixture(scope="module")
def trial():
    return Trial.named("radiators", "frosty", days=2, learning_days=1)


def test_the_weeks_are_chosen_by_their_weather(reference_data):
    weather = reference_data / "boptest" / "weather.mos"
    assert [week(name, weather).start_day for name in ("frosty", "mild", "spring", "summer")] == [
        37,
        16,
        107,
        191,
    ]
    assert week("mild").start_day == 44


@pytest.mark.parametrize(("needed_k", "found_k"), [(1.1, 1.25), (-7.9, -7.75), (30, 10), (-30, -10)])
def test_the_search_finds_the_lowest_curve_that_is_enough(needed_k, found_k):
    """A day that is 1/84 K short throughout uses up its 2/7 K·h."""
    assert lowest_shift_k(lambda shift_k: np.full(96, 1 / 84 + (needed_k - shift_k) / 5)) == found_k


def test_left_alone_is_warm_and_no_lower_curve_is(trial):
    lower = trial.house(shift_k=trial.curve_shift_k - 0.25)
    colder = run_loop(lower, trial.scenario, Thermostat(trial.site()), trial.street, "")
    assert score(trial.left_alone()).discomfort_kh < 2 * 2 / 7 < score(colder).discomfort_kh


def test_silent_mode_is_slow_at_night_and_heats_the_tank_at_one(trial):
    run = trial.silent_mode()
    assert run.column("modulation")[at_night(run)].max() <= 0.55
    assert run.table.between_time("12:00", "12:00")["hot_water_share"].min() > 0.5  # in UTC
    assert score(run).discomfort_kh < 2 * 2 / 7


def test_the_scores_by_hand(trial):
    run = trial.left_alone()
    table = run.table.assign(
        power_kw=1.0, backup_kw=0.5, heat_kw=3.5, price_per_kwh=0.3, stored_kwh=0.05, noise_dba=-np.inf,
        hot_water_share=0.0, pv_surplus_kw=0.0, export_price_per_kwh=0.1,
    )  # fmt: skip
    table.loc[table.index[:9], ["noise_dba", "hot_water_share"]] = 50, 0.2
    table.loc[table.index[48:52], "pv_surplus_kw"] = 0.5, 1, 2, 9
    scores = score(replace(run, table=table))
    bill = 48 * 1.5 * 0.3 - 0.25 * (0.5 + 1 + 1.5 + 1.5) * 0.2
    assert (scores.bill, scores.backup_kwh) == pytest.approx((bill, 24))
    assert scores.settled_bill == pytest.approx(bill * (1 - 9.6 / 192))
    assert scores.night_dba == pytest.approx(50 - 9.03, abs=0.01)  # 9 of 72 steps
    assert scores.night_tank_minutes == pytest.approx(9 * 3 / 2)
    assert scores.seasonal_cop == pytest.approx(4 / 1.5)


def test_a_summer_room_above_the_band_is_not_the_units_fault():
    hot = Trial.named("radiators", "summer", days=1, learning_days=0, band_c=(15, 17))
    run = hot.left_alone()
    assert run.column("indoor_temp_c").min() > 17
    assert score(run).discomfort_kh == 0
    assert score(run).settled_bill == score(run).bill > 0


def test_the_controller_is_told_what_a_bms_knows_and_refits_daily(monkeypatch):
    trial = Trial.named("floor", "spring", days=1, learning_days=1, panels_kw=4)
    logs, seen, real_refit = [], [], learning.refit
    monkeypatch.setattr(learning, "LEAST_DAYS", 1)
    monkeypatch.setattr(learning, "refit", lambda model, log: logs.append(log) or real_refit(model, log))
    run = trial.controlled(trial.site(control={"horizon_hours": 2}), hook=lambda *step: seen.append(step))

    assert (len(seen), len(run.table), [len(log) for log in logs]) == (192, 96, [96])
    (_, _, _, minutes), (observation, forecast, _, _) = seen[47:49]
    assert observation.tank_temp_c == round(minutes[-1].tank_c, 1)
    assert observation.flow_temp_c == (round(minutes[-1].flow_c, 1),)
    assert observation.power_kw[0] == pytest.approx(np.mean([minute.power_kw for minute in minutes]))
    assert 0 < forecast.pv_surplus_kw[0] < 4
    assert forecast.humidity_percent.shape == forecast.export_price_per_kwh.shape == (8,)
    assert logs[0].tank_temp_c[48] == observation.tank_temp_c


def test_a_logs_row_has_its_own_readings_and_the_next_calls_means():
    def accepted(step, learnable=True):
        return Accepted((20.0 + step,), step, 0, 40, (step / 10,), 40, (step,), (3.0 * step,), learnable)

    log = learning.log_of([accepted(0), accepted(1), accepted(2, learnable=False), accepted(3)])
    assert log.indoor_temp_c[:, 0].tolist() == [20, 21, 22]
    np.testing.assert_equal(log.heat_kw[:, 0], [3, np.nan, 9])
    assert log.flow_temp_c is log.tank_temp_c is None


@pytest.mark.parametrize(("emitter", "flow_c", "rated_flow_c"), [("floor", 32, 35), ("radiators", 52, 45)])
def test_a_home_is_sized_as_the_installer_answered(trial, emitter, flow_c, rated_flow_c):
    model = first_model(
        design_heat_loss_kw=7.5, unit_heat_kw=12, cop=3.3, emitter=emitter, design_flow_c=flow_c
    )
    for known in (model, replace(model, waters=())):
        home = sized_home(trial.site(), known)
        assert (home.emitter, home.heat_loss_kw) == (emitter, pytest.approx(7.5, rel=0.01))
    home = sized_home(trial.site(), model)
    heat_kw, power_kw = home.rated_kw(1, 7, rated_flow_c)
    assert (heat_kw, heat_kw / power_kw, home.design_flow_c) == pytest.approx((12, 3.3, flow_c), rel=0.01)


def test_an_arx_model_sizes_a_home_by_the_sites_heat_curve(trial):
    """Full speed, which is 6 kW, holds the room 0.2 / 0.005 = 40 K over the outdoors: 4.5 kW for 30 K."""
    site = trial.site(heat_pump={"heat_kw": [[0.25, 2], [1, 6]]})
    arx = {
        "format_version": 1,
        "kind": "arx",
        "step_minutes": 15,
        "a": [0.995],
        "c": [0.005],
        "d": [0],
        "offset": 0,
    }
    assert sized_home(site, model_from_dict(arx | {"b": [0.2]})).heat_loss_kw == pytest.approx(4.5)
    with pytest.raises(ModelError, match="loses 900 kW"):
        sized_home(site, model_from_dict(arx | {"b": [0.001]}))


def test_simulate_sizes_the_plant_to_a_site_file(tmp_path, capsys):
    save_model(first_model(design_heat_loss_kw=6, unit_heat_kw=14), tmp_path / "model.json")
    (tmp_path / "site.toml").write_text(
        """
        model = "model.json"
        comfort = { min_c = 21, max_c = 23, schedule = [{ hours = "23:00-05:00", min_c = 19 }] }
        heat_pump = { min_modulation = 0.3, sound_dba = [[0.3, 25], [1, 35]] }
        command = { lever = "curve_offset" }
        hot_water = { volume_l = 300 }
        price = { per_kwh = 0.3 }
        ambient = { typical = "rural" }
        """
    )
    flags = "--plant inverter --days 1 --learning-days 0 --horizon 2 --json"
    with pytest.raises(SystemExit, match="0"):
        main(["simulate", "--config", str(tmp_path / "site.toml"), *flags.split()])
    summary = json.loads(capsys.readouterr().out)
    assert all(words in summary["plant"] for words in ("floor heating", "6.0 kW", "14.0 kW", "300 L"))
    assert "rural" in summary["street"]
    assert (summary["scenario"]["tariff"], summary["scenario"]["band_c"]) == ("constant", [21, 23])
    assert [run["name"] for run in summary["runs"]] == ["Left alone", "Silent mode", "quietheat"]
    assert summary["runs"][-1]["settings"]["command"]["lever"] == "curve_offset"
    for run in summary["runs"][:2]:
        assert run["night_dba"] < 35
        assert run["discomfort_kh"] < 1
