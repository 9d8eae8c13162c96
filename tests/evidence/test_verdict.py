"""One verdict from `init`, `assess` and the service. Expected levels are by hand: L = L_W + 10 lg(Q / 4πr²)."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.acoustics.clock import by_clock, steps
from tests.service.support import serving

HOUSE = (
    "--timezone Europe/Berlin --design-outdoor-c -2 --price-per-kwh 0.3 --heat-loss-kw 5 --emitter radiators "
    "--unit-kw 10 --street suburban"
)
UK = "--sound-power-dba 58 --sound-figure label --distance-m 7 --walls 1 --rule uk-mcs020a"  # 36.1 dB
DE = "--sound-power-dba 60 --sound-figure maximum --distance-m 6 --walls 1 --rule de-wa"  # 29.5 to 39.5; cap 31
WEEK = steps("2026-01-12", "2026-01-19")


@pytest.fixture
def init(run):
    return lambda flags, out="site.toml": run("init", *HOUSE.split(), *flags.split(), "--force", "--out", out)


@pytest.fixture
def assess(run):
    def assess(*flags):
        config = () if "--config" in flags or "--distance-m" in flags else ("--config", "site.toml")
        return json.loads(run("assess", *config, *flags, "--json").out)

    return assess


def edit(old, new):
    text = Path("site.toml").read_text(encoding="utf-8")
    assert old in text
    Path("site.toml").write_text(text.replace(old, new), encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "result", "margin_db"),
    [
        (UK, "pass", 0.9),
        (f"{DE} --lever sg_ready", "fail", -8),
        (f"{DE} --lever power_cap", "marginal", 0),
        (f"{DE} --lever curve_offset --quiet-levels 1,0.7,0.5", "fail", -1),  # 0.5 allows 32.3 dB
        (f"{DE} --distance-m 9 --lever curve_offset", "marginal", -5),  # 25.9 to 35.9 dB
        (f"{DE} --distance-m 9 --lever quiet_level --quiet-levels 1,0.4", "pass", 4),  # 0.4 allows 27.4 dB
        (f"{DE} --distance-m 2 --rule fr-emergence", "fail", None),
    ],
)
def test_all_three_give_one_verdict(init, assess, tmp_path, flags, result, margin_db):
    printed, report = init(flags).out, assess()
    assert report["result"] == result
    assert margin_db is None or report["margin_db"] == pytest.approx(margin_db, abs=0.01)
    assert all(line in printed for line in (report["verdict"], *report["assumed"], *report["changes"]))
    with serving(tmp_path, Path("site.toml")) as service:
        served = service.ok("GET", "/verdict")
    assert served == {key: report[key] for key in served}


def test_what_was_assumed_of_a_label_is_shown(init, assess):
    init(UK)
    assert "label's sound power of 58 dB(A) at 7 m" in assess()["assumed"][0]
    assert "plus an assumed 6 dB at full speed" in assess("--rule", "de-wa")["assumed"][0]
    by_flags = assess(*UK.split())
    assert (by_flags["verdict"], by_flags["margin_db"]) == (assess()["verdict"], 0.9)
    assert "full speed" not in by_flags["verdict"]


def test_an_older_site_file_is_not_failed_on_a_figure_that_it_lacks(init, assess):
    init(UK)
    text = Path("site.toml").read_text(encoding="utf-8")
    Path("site.toml").write_text(re.sub(r"(?ms)^\[installation].*?\n\n", "", text), encoding="utf-8")
    report = assess()
    assert (report["result"], report["passed"], report["margin_db"]) == ("marginal", None, -5.1)
    assert "[installation]" in report["verdict"]


def test_a_curve_that_has_left_its_installation_behind_is_pointed_out(init, assess):
    init(DE)
    edit("distance_m = 6.0", "distance_m = 12.0")
    assert "+6.0 dB from what [installation] gives" in " ".join(assess()["assumed"])


def test_each_rule_counts_its_own_walls(init, assess):
    init(f"{DE} --walls 0 --walls-within-3m 2 --distance-m 6")
    assert assess("--rule", "uk-mcs020a")["margin_db"] == 0.5  # Q = 2: 36.5 dB
    assert "Walls counted: 2" in assess()["assumed"][0]


def test_watching_holds_nothing_back(init, assess):
    init(DE)
    edit("advisory = false", "advisory = true")
    report = assess()
    assert (report["result"], report["margin_db"]) == ("fail", -8)
    assert "only watches" in report["verdict"]
    assert report["changes"][-1].startswith("Put quietheat in control")


def test_a_unit_that_may_not_run_at_night_fails(assess):
    report = assess(*["--sound-power-dba", "64", "--distance-m", "5", "--walls", "1", "--rule", "de-wr"])
    assert (report["result"], report["passed"], report["margin_db"]) == ("fail", False, -9)


def test_a_promised_silence_keeps_a_limit_only_under_a_lever_that_stops(init, assess):
    for lever, passed in (("power_cap", True), ("sg_ready", False)):
        init(f"{DE} --rule nl-bbl --distance-m 1.5 --sound-power-dba 53 --min-modulation 1 --lever {lever}")
        edit('# schedule = [{ hours = "23:00-01:00", silent', 'schedule = [{ hours = "19:00-07:00", silent')
        assert assess()["passed"] is passed  # 44.5 dB, against 45 by day and 40 at night


@pytest.mark.parametrize("flags", [f"{UK} --distance-m 4.5", f"{DE} --distance-m 4 --lever power_cap"])
def test_each_remedy_passes_and_a_little_less_does_not(init, assess, flags):
    init(flags)
    report = assess()
    remedy = report["remedy"]
    assert report["result"] == "fail"
    assert "holds 20 °C down to" in report["heating"][0]
    for change, passes in (
        (f"--distance-m {remedy['distance_m']}", True),
        (f"--distance-m {remedy['distance_m'] - 0.3}", False),
        (f"--sound-power-dba {remedy['sound_power_dba']}", True),
        (f"--barrier {remedy['barrier']}", True),
    ):
        init(f"{flags} {change}")
        assert (assess()["result"] == "pass") == passes, change


def test_caps_that_starve_the_house_are_no_plain_pass(init, assess):
    init(f"{DE} --distance-m 8 --lever power_cap --unit-kw 6.8")
    report = assess()
    assert (report["result"], report["passed"]) == ("marginal", True)
    assert "cannot keep the house warm" in report["verdict"]


def test_several_sites_are_summed(init, assess, run):
    for name in "abc":
        init(UK, f"{name}.toml")
    report = assess(*["--config", "a.toml", "--config", "b.toml", "--config", "c.toml"])
    assert report["margin_db"] == pytest.approx(37 - 36.13 - 4.77, abs=0.05)
    for name in "ab":
        init(f"{DE} --distance-m 9", f"{name}.toml")
    report = assess(*["--config", "a.toml", "--config", "b.toml"])
    assert (report["result"], report["margin_db"]) == ("fail", -3)  # each keeps its own cap
    assert "different rules" in run("assess", "--config", "a.toml", "--config", "c.toml", code=2).err


def heard_log(running, heard_dba):
    frame = pd.DataFrame({"modulation": 0.3 * running, "ambient_noise_dba": heard_dba})
    frame["ambient_noise_dba"] += np.random.default_rng(1).uniform(-0.3, 0.3, len(frame))
    frame.set_axis(pd.to_datetime(WEEK, unit="s", utc=True)).to_csv("log.csv", index_label="time")
    return "log.csv"


@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize(
    "schedule", [lambda t: t.hour % 2, lambda t: not 6 <= t.hour < 22, lambda t: t.minute % 30 == 0]
)
def test_a_microphone_that_contradicts_the_curve_is_heeded(init, assess, schedule, lag):
    """44 less 34 dB is 43.5, where the curve says 29.5."""
    init(f"{DE} --rule nl-bbl-base")
    running = by_clock(WEEK, schedule).astype(float)
    report = assess(heard_log(running, 34 + 10 * np.roll(running, lag)))
    assert (report["result"], report["margin_db"]) == ("fail", pytest.approx(-3.5, abs=0.3))
    assert "contradicts the sound curve. It reads 34 dB(A) with the unit off and 44" in report["verdict"]
    assert report["street"]["l_night_dba"] < 38


def test_a_street_that_wakes_as_the_unit_starts_is_no_contradiction(init, assess):
    init(f"{DE} --rule nl-bbl-base")
    running = by_clock(WEEK, lambda t: 7 <= t.hour < 15).astype(float)
    report = assess(heard_log(running, by_clock(WEEK, lambda t: 50 if 7 <= t.hour < 23 else 35)))
    assert (report["result"], "contradicts" in report["verdict"]) == ("pass", False)


def test_a_microphone_that_hears_less_than_the_curve_leaves_a_failure_in_doubt(init, assess):
    init(f"{DE} --rule nl-bbl-base --distance-m 1.5")  # 41.5 dB at its lowest
    running = by_clock(WEEK, lambda t: t.hour % 2).astype(float)
    report = assess(heard_log(running, 30 + 3 * running))
    assert (report["result"], report["passed"]) == ("marginal", None)
    assert "less than the curve" in report["verdict"]


@pytest.mark.parametrize(
    ("distance_m", "colour"), [(20, "29, 122, 76"), (6, "194, 122, 0"), (3, "179, 38, 30")]
)
def test_the_page_has_the_verdicts_colour_and_its_results_fit_a_phone(init, run, browser, distance_m, colour):
    init(f"{DE} --distance-m {distance_m}")
    run("assess", "--config", "site.toml", "--out", "page.html")
    page = browser.new_page(viewport={"width": 360, "height": 740})
    page.goto(Path("page.html").resolve().as_uri())
    assert (
        page.evaluate("getComputedStyle(document.querySelector('.verdict')).borderLeftColor")
        == f"rgb({colour})"
    )
    results = [cell.bounding_box() for cell in page.locator("td[data-label=Result]").all()]
    assert len(results) == 6
    assert all(box["x"] + box["width"] <= 360 for box in results)
    assert not page.evaluate("document.documentElement.scrollWidth > innerWidth")
    page.close()
