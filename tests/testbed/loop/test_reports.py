"""A tiny sweep, and the pages in a browser."""

import contextlib
import csv
import io
import shutil
from dataclasses import replace

import pytest

from quietheat.cli.main import main
from quietheat.testbed.house import PlantSource
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.report.runs import runs_page
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.simulation import simulate
from quietheat.testbed.strategy import Strategy

MARKUP = "</script><script>document.title = 'taken'</script><b>&"


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder, output = tmp_path_factory.mktemp("sweep"), io.StringIO()
    with contextlib.redirect_stdout(output), pytest.raises(SystemExit, match="0"):
        main(
            [
                "sweep",
                "--days",
                "1",
                "--cost",
                "excess",
                "--weights",
                "0.2",
                "--horizon",
                "4",
                "--jobs",
                "2",
                "--out",
                str(folder),
            ]
        )
    return folder, output.getvalue()


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    run = simulate(PlantSource(), Scenario.named("peak_heat_day", days=1), Strategy("thermostat"))
    path = tmp_path_factory.mktemp("run") / "report.html"
    page = runs_page([run, replace(run, name=MARKUP, street=MARKUP)], MARKUP, MARKUP)
    path.write_text(page, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def inverter_report(tmp_path_factory):
    trial = Trial.named("radiators", "mild", days=1, learning_days=0)
    path = tmp_path_factory.mktemp("inverter") / "report.html"
    runs = [*trial.baselines(lambda: None), replace(trial.left_alone(), name=MARKUP)]
    path.write_text(
        runs_page([replace(runs[0], name=MARKUP), *runs[1:]], "none", "Three ways"), encoding="utf-8"
    )
    return path


def test_a_sweep_writes_each_run_and_the_papers_table(sweep):
    folder, output = sweep
    rows = list(csv.DictReader((folder / "sweep.csv").read_text().splitlines()))
    assert [(row["cost"], row["weight"]) for row in rows] == [
        ("", ""),
        ("", ""),
        ("", "0.0"),
        ("excess", "0.2"),
    ]
    assert [row["run"] for row in rows[:2]] == ["Thermostat", "Paper's baseline"]
    cheapest, quiet = (float(row["noise_cost_excess"]) for row in rows[2:])
    assert quiet < cheapest
    fall = f"−{100 * (1 - quiet / cheapest):.1f} %"
    assert fall in output
    page = (folder / "report.html").read_text(encoding="utf-8")
    for expected in (fall, "Real noise cost against proxy cost", "L_quiet against η", "mean absolute error"):
        assert expected in page


def test_a_page_keeps_names_as_text(report, inverter_report):
    for path in (report, inverter_report):
        page = path.read_text(encoding="utf-8")
        assert "<script>document.title" not in page
        assert "&lt;/script&gt;" in page


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


def test_the_pages_draw_offline_and_fit_a_phone(browser, report, inverter_report, sweep):
    for path in (report, inverter_report, sweep[0] / "report.html"):
        page, faults, fetched = browser.new_page(viewport={"width": 375, "height": 700}, offline=True), [], []
        page.on("pageerror", lambda error, faults=faults: faults.append(error))
        page.on("request", lambda request, fetched=fetched: fetched.append(request.url))
        page.goto(path.as_uri(), timeout=120_000)
        assert (faults, fetched) == ([], [path.as_uri()])
        assert page.locator(".chart:has(.scatterlayer .trace)").count() == page.locator(".chart").count() >= 4
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert page.title().startswith("quietheat: ")
        page.close()
