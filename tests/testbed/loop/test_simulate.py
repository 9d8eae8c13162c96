"""``quietheat simulate``, in one process and over real HTTP."""

import json
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest

from quietheat.cli._outputs import EXPERIMENT, MODEL, RUN
from quietheat.control.controller import Controller
from quietheat.errors import PlantError
from quietheat.files import check_outputs
from quietheat.sources.tables import read_table
from quietheat.testbed.children import child_server
from quietheat.testbed.house import House, PlantSource
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.simulation import simulate
from quietheat.testbed.strategy import Strategy

KEY = "a-key-for-tests-only"
A_DAY = ("simulate", "--days", 1, "--json")


def last_run(result):
    code, output, errors = result
    assert code == 0, errors
    return json.loads(output)["runs"][-1]


def test_weighing_noise_quietens_the_papers_controller(quietheat, tmp_path):
    paper, model, log = (
        (*A_DAY, "--controller", "paper", "--horizon", 4),
        tmp_path / "arx.json",
        tmp_path / "log.csv",
    )
    cheapest = last_run(quietheat(*paper, "--weight", 0, "--save-model", model, "--save-log", log))
    quiet = last_run(quietheat(*paper, "--model", model, "--save-run", tmp_path / "run.csv"))
    assert json.loads(model.read_text())["kind"] == "arx"
    assert quiet["noise_cost_excess"] < cheapest["noise_cost_excess"]
    assert quiet["discomfort_kh"] < 1

    experiment, run = read_table([log]).frame, read_table([tmp_path / "run.csv"]).frame
    assert (len(experiment), len(run)) == (14 * 96, 96)
    assert experiment.index[-1] < run.index[0]
    check_outputs([("again", model, MODEL), ("again", log, EXPERIMENT), ("again", tmp_path / "run.csv", RUN)])
    assert (run["power_kw"] * run["price_per_kwh"]).sum() / 4 == pytest.approx(quiet["bill"], rel=1e-4)


def test_the_hook_sees_enough_to_replay_a_step(model):
    strategy, seen = Strategy(horizon_hours=2), []
    run = simulate(PlantSource(), Scenario(days=1), strategy, model, hook=lambda *step: seen.append(step))
    assert [decision.modulation[0] for *_, decision in seen] == run.table["command"].tolist()
    assert seen[0][0] is None
    *problem, decision = max(seen, key=lambda step: step[-1].modulation)
    replayed, _ = Controller(strategy.site(), model).step(*problem)
    assert replayed.modulation == pytest.approx(decision.modulation, abs=1e-6)


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("servers")
    with ExitStack() as stack:
        emulator = stack.enter_context(child_server("emulator", [], folder))
        service = stack.enter_context(
            child_server("serve", ["--workers", "1"], folder, {"QUIETHEAT_API_KEY": KEY})
        )
        emulator.wait_until_up()
        service.wait_until_up("/readyz")
        yield emulator.url, service.url


def test_over_http_it_gives_the_same_run_twice(quietheat, servers, model_file, tmp_path):
    (tmp_path / "key").write_text(f"{KEY}\r\n", encoding="utf-8-sig")
    flags = (*A_DAY, "--model", model_file, "--horizon", 2, "--weight", 0.1)
    remote = (
        "--boptest",
        servers[0],
        "--service",
        servers[1],
        "--site",
        "trial",
        "--api-key-file",
        tmp_path / "key",
    )
    here, first = last_run(quietheat(*flags)), last_run(quietheat(*flags, *remote))
    code, output, errors = quietheat(*flags, *remote, "--out", tmp_path / "out")
    again = last_run((code, output, errors))

    assert first["statuses"].get("fallback", 0) == 0
    for name in ("bill", "real_noise_cost", "final_indoor_temp_c"):
        assert first[name] == pytest.approx(here[name], rel=1e-6)
        assert again[name] == pytest.approx(first[name], rel=1e-6)
    assert sum("modulation" in line and "street" in line for line in errors.splitlines()) == 96
    assert KEY not in output + errors
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["plant"], summary["runs"][0]["name"]) == ("emulator over HTTP", "Thermostat")
    assert "Simulated on the emulator" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_over_http_the_inverter_plant_gets_the_same_levers(quietheat, servers, monkeypatch):
    monkeypatch.setenv("QUIETHEAT_API_KEY", KEY)
    flags = (
        *A_DAY,
        "--plant",
        "inverter",
        "--learning-days",
        0,
        "--panels-kw",
        4,
        "--horizon",
        2,
        "--no-compare",
    )
    here = last_run(quietheat(*flags))
    served = last_run(quietheat(*flags, "--service", servers[1], "--site", "inverter"))
    assert here["writes_per_day"] > 0
    for name in ("bill", "night_dba", "writes_per_day", "stored_kwh"):
        assert served[name] == pytest.approx(here[name], rel=1e-6)


def failing_after(monkeypatch, steps):
    """BOPTEST's plant gives out after so many steps of 15 minutes."""
    advance, left = House.advance, iter(range(steps))

    def advance_or_fail(house, modulation, min_c=None):
        if next(left, None) is None:
            raise PlantError("BOPTEST answered /advance with 500: stiff")
        advance(house, modulation, min_c)

    monkeypatch.setattr(House, "advance", advance_or_fail)


@pytest.mark.parametrize(("steps", "kept"), [(10, 10), (96 + 10, 96)], ids=["own run", "comparison"])
def test_finished_work_is_written_when_the_plant_fails(quietheat, model_file, monkeypatch, steps, kept):
    monkeypatch.chdir(model_file.parent)
    failing_after(monkeypatch, steps)
    flags = "--scenario peak_heat_day --days 1 --model model.json --horizon 1 --out out --save-run run.csv"
    code, _, errors = quietheat("simulate", *flags.split())

    assert code == 1
    assert errors.endswith("500: stiff\n")
    assert len(read_table([Path("run.csv")]).frame) == kept
    (run,) = json.loads(Path("out/summary.json").read_text())["runs"]
    assert sum(run["statuses"].values()) == kept
    assert run["failure"] == (
        None if kept == 96 else "stopped after 10 of 96 steps: " + errors.split("Error: ")[-1].strip()
    )
    assert ("Unfinished" in Path("out/report.html").read_text(encoding="utf-8")) == (kept < 96)


def test_the_whole_days_of_a_failed_experiment_are_written(quietheat, monkeypatch, tmp_path):
    failing_after(monkeypatch, 150)
    assert quietheat("simulate", "--save-log", tmp_path / "log.csv")[0] == 1
    assert len(read_table([tmp_path / "log.csv"]).frame) == 96


def test_it_never_changes_the_settings_of_a_site_that_exists(quietheat, servers, model_file, monkeypatch):
    flags = (*A_DAY, "--model", model_file, "--service", servers[1], "--weight", 3)
    code, _, errors = quietheat(*flags)
    assert (code, "QUIETHEAT_API_KEY" in errors) == (2, True)

    monkeypatch.setenv("QUIETHEAT_API_KEY", KEY)
    with httpx.Client(base_url=servers[1], headers={"X-API-Key": KEY}, trust_env=False) as client:
        before = client.get("/sites/default").raise_for_status().json()
        code, _, errors = quietheat(*flags)
        assert (code, "settings of its own" in errors) == (2, True)
        assert client.get("/sites/default").json() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("simulate --days 0", "at least one day"),
        ("simulate --start-day 360", "do not fit the plant's year"),
        ("simulate --start-hour 24", "from 0 to 23"),
        ("sweep --start-hour 24", "from 0 to 23"),
        ("simulate --band 24 19", "comfort band"),
        ("simulate --weight nan", "noise.weight"),
        ("simulate --weight 1 --level quiet", "keep one"),
        ("simulate --controller baseline --weight 1", "does not weigh noise"),
        ("simulate --horizon 49", "control.horizon_hours"),
        ("simulate --min-modulation 0.1", "begins at modulation 0.25"),
        ("simulate --identify-day 10", "overlaps"),
        ("simulate --site a", "need --service"),
        ("simulate --service nowhere", "must be a URL"),
        ("simulate --service http://127.0.0.1 --site ../a", "not a site's name"),
        ("simulate --boptest http://127.0.0.1 --weather a.epw", "its own weather"),
        ("simulate --model missing.json", "missing.json"),
        ("simulate --model model.json --save-run model.json", "already uses"),
        ("simulate --perfect-street", "need a recording"),
        ("simulate --out model.json", "it is a file"),
        ("simulate --home floor", "--home needs --plant inverter"),
        ("simulate --plant inverter --controller paper", "--controller is for BOPTEST's house"),
        ("simulate --plant inverter --boptest http://127.0.0.1", "--boptest is for BOPTEST's house"),
        ("simulate --plant inverter --start-day 2", "between day 4 and day 365"),
        ("simulate --plant inverter --learning-days -1", "0 or more"),
        ("simulate --plant inverter --panels-kw 4000", "between 0 and 200"),
        ("demo --plant boptest --home floor", "--home needs --plant inverter"),
        ("demo --plant boptest --weather missing.epw", "missing.epw"),
        ("demo --days 0", "at least one day"),
        ("demo --weather missing.epw", "missing.epw"),
        ("sweep --weights 0.1,x", "expected numbers"),
        ("sweep --weights 0", "above 0"),
        ("sweep --weights -1", "noise.weight"),
        ("sweep --cost loudness", "choose from"),
    ],
)
def test_bad_input_gets_one_line(quietheat, model_file, monkeypatch, arguments, cause):
    monkeypatch.chdir(model_file.parent)
    code, output, errors = quietheat(*arguments.split())
    assert (code, output, len(errors.splitlines())) == (2, "", 1)
    assert cause in errors
