"""Nothing that a release offered a program has gone, and nothing more is asked of one."""

import re

import pytest

from quietheat import Site
from quietheat.testbed.report.runs import summary
from quietheat.testbed.scenario import Scenario
from tests.release.surface import (
    FIXTURES,
    RELEASES,
    command_line,
    each_in,
    http_facts,
    lost,
    python_name,
    recorded,
)
from tests.service.support import serving


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with serving(folder, FIXTURES / RELEASES[-1] / "files" / "served.toml") as caller:
        yield caller


@pytest.mark.parametrize("release", RELEASES)
def test_every_route_and_field(release, service):
    then, now = http_facts(recorded(release, "openapi.json")), http_facts(service.ok("GET", "/openapi.json"))
    assert "POST /setpoint takes.forecast.price_per_kwh" in then
    # A reply's field may gain a default, by which replies stored before it are read.
    assert sorted(fact for fact in then - now if " needs " not in fact) == []
    asked = [fact for fact in now - then if " takes" in fact and " needs " in fact]
    assert [fact for fact in asked if fact.split(" needs ")[0] in then] == []


@pytest.mark.parametrize("release", RELEASES)
def test_every_warning_code_and_metric(release, service):
    service.ok(
        "POST", "/setpoint", recorded(release, "calls.json")["default"]["next"] | {"indoor_temp_c": None}
    )
    then = recorded(release, "names.json")
    assert set(then["warnings"]) <= set(service.ok("GET", "/warnings"))
    assert set(then["metrics"]) <= set(re.findall(r"# TYPE (\w+)", service.send("GET", "/metrics").text))


@pytest.mark.parametrize("release", RELEASES)
def test_every_command_and_flag(release):
    now = command_line()
    for name, then in recorded(release, "commands.json").items():
        assert set(then["offers"]) <= set(now[name]["offers"]), name
        assert set(now[name]["required"]) <= set(then["required"]), name


@pytest.mark.parametrize(("release", "path"), each_in("python.json"))
def test_every_python_name_is_called_as_before(release, path):
    then, now = recorded(release, "python.json")[path], python_name(path)
    assert set(then["attributes"]) <= set(now["attributes"])
    for method, old in then["calls"].items():
        new = now["calls"][method]
        assert new["positional"][: len(old["positional"])] == old["positional"], method
        assert set(old["names"]) <= set(new["names"]), method
        assert set(new["required"]) <= set(old["required"]), method


def run_example(release, page):
    names = {}
    exec(recorded(release, "examples.json")[page], names)
    return names


@pytest.mark.parametrize("release", RELEASES)
def test_the_manuals_example_of_one_step(release):
    assert run_example(release, "controller.md")["decision"].plan.indoor_temp_c.min() >= 20


@pytest.mark.parametrize("release", RELEASES)
def test_the_manuals_example_of_a_closed_loop_gives_the_summary_that_it_gave(release):
    example, then = run_example(release, "simulating.md"), recorded(release, "summary.json")
    now = summary([example["run"]], then["model"])
    (old,), (new,) = then["runs"], now["runs"]
    assert len(example["steps"]) == 96
    assert set(then) <= set(now)
    assert set(old) <= set(new)
    assert set(old["kpis"]) <= set(new["kpis"])
    assert lost(old["settings"], new["settings"]) == []
    assert Scenario(**then["scenario"] | {"band_c": tuple(then["scenario"]["band_c"])}) == example["scenario"]
    assert Site(**old["settings"]).noise == example["run"].site.noise
    # Plans within the gap of each other drift apart over a day.
    assert new["bill"] == pytest.approx(old["bill"], rel=0.03)
    assert new["l_den_dba"] == pytest.approx(old["l_den_dba"], abs=0.5)
