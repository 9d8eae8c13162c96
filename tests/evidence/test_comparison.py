"""Before and after, on pairs whose true difference is known."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from quietheat.evidence.comparison import compare
from quietheat.testbed.inverter.trial import Trial
from tests.commissioning.support import ARX
from tests.evidence.support import nights, weeks

UNIT = ("--sound-power-dba", 60, "--distance-m", 5, "--timezone", "Europe/Berlin")


def pair(seed, before_c, after_c, more_db, days=14):
    random = np.random.default_rng(seed)
    return weeks(random, "2027-01-04", before_c, days=days), weeks(
        random, "2027-02-01", after_c, more_db, days
    )


def compared(*arguments):
    return compare(*map(nights, pair(*arguments)))


@pytest.mark.parametrize(
    ("before_c", "after_c", "more_db"), [(3, 3, 0), (3, 3, -3), (1, 4, 0), (4, 1, -3), (3, 3, 2)]
)
def test_the_interval_holds_the_truth_about_19_times_in_20(before_c, after_c, more_db):
    """With 3 K between the fortnights, plain means would be 1.8 dB out."""
    found = [compared(seed, before_c, after_c, more_db) for seed in range(40)]
    levels = [each.changes["level_dba"] for each in found if each.changes]
    assert len(levels) >= 28
    assert np.mean([abs(level.difference - more_db) <= level.error for level in levels]) >= 0.87
    assert np.mean([level.difference for level in levels]) == pytest.approx(more_db, abs=0.25)
    right = "no_difference" if not more_db else "quieter" if more_db < 0 else "louder"
    assert np.mean([each.outcome == right for each in found if each.changes]) >= 0.87


def test_a_cold_fortnight_against_a_mild_one_is_not_taken_for_a_gain():
    outcomes = [compared(seed, -3, 8, 0).outcome for seed in range(20)]
    assert set(outcomes) <= {"unlike_weather", "no_difference"}
    assert outcomes.count("unlike_weather") >= 18


def test_four_nights_are_too_few():
    assert compared(0, 3, 3, -6, 4).outcome == "too_few_nights"


def test_dearer_electricity_is_not_put_down_to_quietheat():
    before, _ = pair(0, 3, 3, 0)
    after = before.assign(price_per_kwh=0.45, power_kw=1.1 * before["power_kw"])
    bill = compare(nights(before), nights(after)).changes["day_bill"]
    assert bill.after / bill.before == pytest.approx(1.1)


def test_nights_that_were_only_planned_do_not_count():
    before, after = pair(0, 3, 3, -3)
    found = compare(nights(before), nights(after.assign(reported=0.0)))
    assert (found.outcome, found.left_out) == ("too_few_nights", 14)


def test_on_the_plant_a_setting_is_told_from_the_weather():
    """The truth is what the same setting does in the same weather."""
    first = Trial.named("radiators", "frosty", start_day=10, days=18, learning_days=0)
    second = replace(first, scenario=replace(first.scenario, start_day=28))

    def logged(run):
        return nights(run.table[["outdoor_temp_c", "modulation", "power_kw", "hot_water_share"]])

    before, alone, setback = map(logged, (first.left_alone(), second.left_alone(), second.night_setback()))
    true_db = compare(alone, setback).changes["level_dba"].difference
    assert true_db < -0.5
    level = compare(before, setback).changes["level_dba"]
    assert abs(level.difference - true_db) <= level.error < 2.5
    assert compare(before, alone).outcome == "no_difference"


@pytest.fixture
def logs(run):
    def write(*frames):
        for name, frame in zip(("before.csv", "after.csv"), frames, strict=True):
            frame.to_csv(name, index_label="time")
        return "before.csv", "after.csv"

    return write


def test_two_logs_and_a_list_of_complaints(run, logs):
    before, after = pair(1, 3, 3, -3)
    after.loc[after.index.hour == 23, "modulation"] = 0
    Path("complaints.csv").write_text(
        "Time;Note\r\n2027-02-03 00:20;<b>Hum</b> {{7*7}}\r\n"
        "2027-01-05T02:00:00Z;'=1+1\r\n;\r\n2026-05-01 01:00;Old\r\n"
    )
    flags = (*logs(before, after), *UNIT, "--complaints", "complaints.csv")
    report = json.loads(run("compare", *flags, "--json", "--out", "page.html").out)
    assert report["outcome"] == "quieter"
    assert report["changes"]["silence_hours"]["after"] == pytest.approx(1)
    assert [(each["note"], each["unit"][:14]) for each in report["complaints"]] == [
        ("Old", "Not known: not"),
        ("=1+1", "It was heating"),
        ("<b>Hum</b> {{7*7}}", "It stood still"),
    ]
    assert "&lt;b&gt;Hum&lt;/b&gt; {{7*7}}" in Path("page.html").read_text(encoding="utf-8")
    assert "dB quieter" in run("compare", *flags, "--out", "page.html").out
    assert "before.csv" in run("compare", *flags, "--out", "before.csv", code=2).err


def test_nights_that_are_silent_throughout(run, logs):
    before, after = pair(1, 3, 3, 0)
    printed = run(
        "compare",
        *logs(before, after.assign(modulation=0.0 + (after.index.hour == 12))),
        *UNIT,
        "--out",
        "page.html",
    )
    assert "stood still in every night under quietheat" in printed.out
    assert "nan" not in Path("page.html").read_text(encoding="utf-8")


def test_one_log_with_only_a_meter(run):
    Path("model.json").write_text(json.dumps(ARX))
    Path("site.toml").write_text(
        'timezone = "Europe/Berlin"\nmodel = "model.json"\n'
        "[heat_pump]\npower_kw = [[0.2, 0.4], [1, 2]]\nsound_dba = [[0.2, 30], [1, 46]]"
    )
    before, after = pair(1, 3, 3, -3)
    before.combine_first(after).drop(columns="modulation").to_csv("log.csv", index_label="time")
    report = json.loads(
        run("compare", "log.csv", "--config", "site.toml", "--since", "2027-02-01", "--json").out
    )
    by_speed = compare(nights(before), nights(after)).changes["level_dba"]
    assert report["changes"]["level_dba"]["difference"] == pytest.approx(by_speed.difference, abs=0.05)
    assert "from the meter" in report["notes"][0]
    assert "--config" in run("compare", "log.csv", *UNIT, "--since", "2027-02-01", code=2).err
    assert "--since" in run("compare", "log.csv", *UNIT, code=2).err
