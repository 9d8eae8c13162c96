import json
import re
import shutil

import cvxpy
import httpx
import pytest

from quietheat.testbed.children import child_server
from tests.deploy.files import BOPTEST_STACK, DEPLOY, EMULATOR_STACK
from tests.deploy.local_compose import LocalCompose
from tests.deploy.stand_ins import FMU, FMU_BLOB_ID, FMU_KEY, stored
from tests.service.support import serving


def finished_run(stack):
    """Checks one `up` of a day, and stops it. Returns the key and the service's commands."""
    assert stack.up() == 0, stack.log("runner")
    key = (stack.volume("keys") / "api-key").read_text().strip()
    with httpx.Client(base_url=stack.url("quietheat"), trust_env=False, timeout=60) as client:
        assert client.get("/history").status_code == 401
        latest = client.get("/latest", headers={"X-API-Key": key}).json()["reply"]
    assert latest["model_version"] > 1
    assert set(stack.stop().values()) == {0}

    log = stack.log("runner")
    steps = re.findall(r"modulation (\S+) .* street (\d+) dB", log)
    assert len(steps) == 96
    assert "identified on days" in log
    # Each would show that the service did not use the stub, the site file or a fresh state.
    for sign in ("ambient", "own source", "demo_house", "keeps", "call_out_of_order"):
        assert sign not in log
    assert not [name for name in stack.services if key in stack.log(name)]

    report = stack.volume("./compose-report") / "report.html"
    assert "Report: compose-report/report.html" in log
    assert "</html>" in report.read_text()
    assert len(json.loads(report.with_name("summary.json").read_text())["runs"]) == 2
    report.unlink()
    return key, [float(modulation) for modulation, _ in steps]


def test_the_emulator_stack_runs_through_to_the_report_with_a_given_key(tmp_path):
    with LocalCompose(EMULATOR_STACK, tmp_path, QUIETHEAT_DAYS="1", QUIETHEAT_API_KEY="my-own-key") as stack:
        key, commands = finished_run(stack)
    assert key == "my-own-key"
    assert max(commands) > 0


def test_the_boptest_stack_runs_twice_with_the_emulator_and_moto_standing_in(tmp_path, mirror, s3):
    variables = {"QUIETHEAT_DAYS": "1", "BOPTEST_FMU_URL": mirror.url, "BOPTEST_FMU_BLOB_ID": FMU_BLOB_ID}
    # One worker, as in the stack: a test that the first run left open would block the second.
    with child_server("emulator", ["--workers", "1"], tmp_path) as web:
        web.wait_until_up()
        stand_ins = {"web:80": web.url, "store:9000": s3.meta.endpoint_url}
        with LocalCompose(BOPTEST_STACK, tmp_path, stand_ins, **variables) as stack:
            key, commands = finished_run(stack)
            assert "docker compose exec quietheat cat" in stack.log("key")
            second_key, second_commands = finished_run(stack)
    assert len(key) == 64
    assert second_key == key
    assert second_commands == pytest.approx(commands, abs=0.011)  # the log has two decimals
    assert stored(s3) == {FMU_KEY: FMU}
    assert mirror.requests == 1


def test_the_stacks_site_plans_a_whole_day_through_cvxpy_and_scip(tmp_path, monkeypatch):
    def prepare(problem, solver, *arguments, **options):
        solved.append((solver, problem.is_mixed_integer()))
        return get_problem_data(problem, solver, *arguments, **options)

    solved, get_problem_data = [], cvxpy.Problem.get_problem_data
    monkeypatch.setattr(cvxpy.Problem, "get_problem_data", prepare)
    folder = shutil.copytree(DEPLOY / "demo-site", tmp_path / "site")
    # No stub runs here, and a loaded machine needs time.
    text = re.sub(r"url = .*", 'typical = "suburban"', (folder / "site.toml").read_text())
    (folder / "site.toml").write_text(text.replace("[control]", "[control]\ndeadline_seconds = 120"))
    with serving(tmp_path, folder / "site.toml") as site:
        reply = site.setpoint(steps=96, forecast={"ambient_noise_dba": [40] * 32 + [55] * 64})
    assert (len(reply["plan"]["time"]), reply["status"] != "fallback") == (96, True)
    assert ("SCIP", True) in solved


def test_a_corrupt_download_fails_the_step_that_boptest_waits_for(tmp_path, mirror, s3):
    mirror.content = FMU[:-1] + b"\0"
    variables = {"BOPTEST_FMU_URL": mirror.url, "BOPTEST_FMU_BLOB_ID": FMU_BLOB_ID}
    with LocalCompose(BOPTEST_STACK, tmp_path, {"store:9000": s3.meta.endpoint_url}, **variables) as stack:
        assert stack.up("fmu") == 1
    assert f"not {FMU_BLOB_ID}" in stack.log("fmu")
    assert "Traceback" not in stack.log("fmu")
    assert stored(s3) == {}
