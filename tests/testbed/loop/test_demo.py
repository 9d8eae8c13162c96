"""``quietheat demo``, as a newcomer runs it."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest


@pytest.fixture
def demo(tmp_path, plant):
    """A one-day demo that has just started its servers, and their processes."""
    (tmp_path / "temp").mkdir()
    # A real site's variables must not reach the demo's own service.
    environment = os.environ | {"TMPDIR": str(tmp_path / "temp"), "QUIETHEAT_CONFIG": "missing.toml"}
    command = [sys.executable, "-m", "quietheat", "demo", "--days", "1", "--out", "out"]
    command += ["--plant", "boptest"] * (plant == "boptest")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, cwd=tmp_path, env=environment, preexec_fn=heed_ctrl_c, **pipes) as process:
        try:
            assert any("Starting the servers" in line for line in process.stderr)
            children = psutil.Process(process.pid).children()
            assert len(children) == (3 if plant == "boptest" else 2)
            yield process, children
        finally:
            process.kill()


def heed_ctrl_c():
    """A test run in the background of a shell would pass on its own deafness."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def survivors(children, seconds):
    _, alive = psutil.wait_procs(children, timeout=seconds)
    return [child for child in alive if child.status() != psutil.STATUS_ZOMBIE]


@pytest.fixture
def finished(demo):
    process, children = demo
    output, errors = process.communicate(timeout=600)
    assert process.returncode == 0, errors
    assert not survivors(children, 0)
    return output


@pytest.mark.parametrize("plant", ["inverter"])
def test_by_flow_temperature_the_night_is_quieter_than_the_units_own(finished, tmp_path):
    assert all(words in finished for words in ("Electricity bill", "Heat pump at night", "Silent mode"))
    alone, silent, quiet = json.loads((tmp_path / "out" / "summary.json").read_text())["runs"]
    assert [run["name"] for run in (alone, silent, quiet)] == ["Left alone", "Silent mode", "quietheat"]
    assert quiet["settings"]["command"]["lever"] == "flow_temp"
    assert sum(quiet["statuses"].values()) == 96
    assert quiet["night_dba"] < min(alone["night_dba"], silent["night_dba"])
    assert quiet["discomfort_kh"] < 1
    assert not [code for code in quiet["warnings"] if "ambient" in code or "feed" in code]


@pytest.mark.parametrize("plant", ["boptest"])
def test_the_heat_pump_goes_quiet_at_night(finished, tmp_path):
    assert all(word in finished for word in ("Metered bill", "L_quiet", "Quiet control", "report.html"))
    assert {path.name for path in tmp_path.rglob("*")} == {"temp", "out", "report.html", "summary.json"}
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    thermostat, baseline, cheapest, quiet = summary["runs"]
    assert summary["plant"].startswith("emulator")
    assert quiet["l_quiet_dba"] < min(thermostat["l_quiet_dba"], cheapest["l_quiet_dba"])
    assert quiet["real_noise_cost"] < min(run["real_noise_cost"] for run in (thermostat, baseline, cheapest))
    assert quiet["discomfort_kh"] < 1
    for run in (baseline, cheapest, quiet):
        assert sum(run["statuses"].values()) == 96
        assert not [code for code in run["warnings"] if "ambient" in code or "feed" in code]


@pytest.mark.parametrize(
    ("plant", "ending"),
    [("boptest", signal.SIGINT), ("inverter", signal.SIGTERM), ("inverter", signal.SIGKILL)],
)
def test_no_child_outlives_it(demo, tmp_path, ending):
    process, children = demo
    process.send_signal(ending)
    _, errors = process.communicate(timeout=60)
    assert process.returncode != 0
    assert "Traceback" not in errors
    assert not survivors(children, 20 if ending == signal.SIGKILL else 0)
    assert ending == signal.SIGKILL or not list((tmp_path / "temp").iterdir())
