"""A tiny sweep, and the pages in a browser."""

import contextlib
import csv
import io
import math
import re
from dataclasses import replace
from itertools import combinations

import pytest

from quietheat.cli._loop import write_report
from quietheat.cli._outputs import FIT_PAGE, REPORT, SWEEP, report_files
from quietheat.cli.main import main
from quietheat.errors import InputError
from quietheat.files import check_outputs
from quietheat.testbed.house import PlantSource
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.report import runs as runs_module
from quietheat.testbed.report.runs import runs_page
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.scores import score
from quietheat.testbed.simulation import simulate
from quietheat.testbed.strategy import Strategy
from tests.pages import opened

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
def three_runs():
    trial = Trial.named("radiators", "mild", days=1, start_hour=7, learning_days=0)
    return [*trial.baselines(lambda: None), replace(trial.left_alone(), name="quietheat")]


@pytest.fixture(scope="module")
def three_ways(tmp_path_factory, three_runs):
    path = tmp_path_factory.mktemp("three") / "report.html"
    path.write_text(runs_page(three_runs, "none", "Three ways"), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def inverter_report(tmp_path_factory, three_runs):
    path = tmp_path_factory.mktemp("inverter") / "report.html"
    first, second, last = three_runs
    runs = [replace(first, name=MARKUP), second, replace(last, name=MARKUP)]
    path.write_text(runs_page(runs, "none", "Three ways"), encoding="utf-8")
    return path


def test_what_a_run_wrote_may_be_replaced_by_the_next(sweep, report, three_runs, tmp_path):
    pages = [("--out", path, REPORT) for path in (sweep[0] / "report.html", report)]
    check_outputs([*pages, ("--out", sweep[0] / "sweep.csv", SWEEP)])
    folder = write_report(tmp_path, three_runs, "none", "Three ways").parent
    check_outputs(report_files(folder))
    with pytest.raises(InputError, match="is not the page of a fit"):
        check_outputs([("--plot", report, FIT_PAGE)])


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


def test_the_pages_draw_offline_and_fit_a_phone(browser, report, inverter_report, sweep):
    for path in (report, inverter_report, sweep[0] / "report.html"):
        with opened(browser, path, width=375) as page:
            assert (
                page.locator(".chart:has(.scatterlayer .trace)").count()
                == page.locator(".chart").count()
                >= 4
            )
            assert page.title().startswith("quietheat: ")


def test_times_are_the_homes_wherever_the_page_is_read(browser, inverter_report):
    with opened(browser, inverter_report) as page:
        assert set(page.locator(".xtitle").all_text_contents()) == {"Local time, UTC+1"}
        assert page.evaluate("document.querySelector('.chart').layout.xaxis.range[0]").endswith(" 07:00")


def figures(text):
    return [float(each.replace("−", "-")) for each in re.findall(r"[−+-]?\d+\.\d+", text)]


def test_each_card_can_be_worked_out_from_the_table(browser, three_ways):
    with opened(browser, three_ways) as page:
        rows = {row.partition("\t")[0]: figures(row) for row in page.locator("tbody tr").all_inner_texts()}
        cards = page.locator(".card").all_inner_texts()
        note = page.locator(".note").inner_text()
    assert len(cards) == 4
    for card in cards:
        label, value, *notes = card.splitlines()
        *others, own = next(row for heading, row in rows.items() if heading.startswith(f"{label},"))
        assert figures(value) == [own]
        for text, other in zip(notes, others, strict=True):
            difference = round(100 * (own / other - 1), 1) if "%" in text else own - other
            assert figures(text) == pytest.approx([difference, other])
    metered, stored = rows["of which at the meter, €"], rows["and for heat taken from house and tank, €"]
    assert [sum(pair) for pair in zip(metered, stored, strict=True)] == pytest.approx(
        rows["Electricity bill, €"]
    )
    assert figures(note) == metered


def test_a_difference_is_that_of_the_figures_shown(three_runs, monkeypatch):
    """3.46 and 0.24 are shown as 3.5 and 0.2, so their difference is 3.3 and not 3.2."""
    hours = iter([3.46, 3.46, 0.24])
    monkeypatch.setattr(runs_module, "score", lambda run: replace(score(run), silence_hours=next(hours)))
    assert "−3.3 h on silent mode (3.5\xa0h)" in runs_page(three_runs, "none", "Three ways")


def test_a_night_that_ends_with_the_run_counts(three_runs):
    """As the demo's last does. From 07:00, bedtime is step 64, and ten steps are two and a half hours."""
    table = three_runs[0].table.assign(noise_dba=[-math.inf if 64 <= k < 74 else 40.0 for k in range(96)])
    assert score(replace(three_runs[0], table=table)).silence_hours == 2.5


def test_no_two_runs_are_drawn_alike(browser, three_ways):
    with opened(browser, three_ways) as page:
        lines = page.locator("section:has(h2:text('Hot-water tank')) .legend .js-line")
        strokes = lines.evaluate_all("lines => lines.map(line => line.style.stroke)")
    colours = [[int(part) for part in re.findall(r"\d+", stroke)] for stroke in strokes]
    assert len(colours) == 3
    # The grey and the blue that were taken for each other lay 96 apart.
    assert min(math.dist(*pair) for pair in combinations(colours, 2)) > 115
