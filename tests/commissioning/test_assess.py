"""`assess` and `forecast-noise`, run as a user would."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from tests.acoustics.clock import by_clock, steps

MODEL = {
    "format_version": 1,
    "kind": "arx",
    "step_minutes": 15,
    "a": [0.99],
    "b": [0.3],
    "c": [0.01],
    "d": [0],
}
SITE = """
timezone = "Europe/Berlin"
model = "model.json"
[heat_pump]
power_kw = [[0.3, 1], [1, 3]]
sound_dba = [[0.3, 30], [1, 44]]
"""
WEEK = steps("2026-01-12", "2026-01-19")
DATASHEET = ("--sound-power-dba", 60, "--distance-m", 5, "--walls", 1)


@pytest.fixture
def run(run):
    """What was printed, or for a failure the error."""
    return lambda *arguments, code=0: getattr(run(*arguments, code=code), "err" if code else "out")


@pytest.fixture
def assess(run):
    return lambda *arguments: json.loads(run("assess", *arguments, "--json"))


@pytest.fixture
def site(tmp_path):
    def write(more='[noise.limit]\nrule = "de-wa"'):
        (tmp_path / "model.json").write_text(json.dumps(MODEL))
        (tmp_path / "site.toml").write_text(SITE + more)
        return "--config", tmp_path / "site.toml"

    return write


@pytest.fixture
def log(tmp_path):
    def write(times=WEEK, **columns):
        frame = pd.DataFrame(columns, index=pd.to_datetime(times, unit="s", utc=True))
        frame.to_csv(tmp_path / "log.csv", index_label="time")
        return tmp_path / "log.csv"

    return write


def street(times=WEEK):
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, times.size)
    return by_clock(times, lambda t: 50 if 7 <= t.hour < 23 else 35) + jitter


def margins(report, case=0):
    return [found["margin_db"] for found in report["cases"][case]["findings"]]


def test_a_site_is_tried_within_its_caps_and_at_both_ends_of_its_curve(assess, site):
    report = assess(*site())
    assert [case["passed"] for case in report["cases"]] == [True, False, True]
    # Sunday: 44 + 3 for tones + 3.63 for rest hours, rounded, against 49. Night: 44 + 3 against 34.
    assert margins(report, 1) == [-2, -13]
    assert report["lowest_cap_by_hour_dba"][3] == 31
    assert "not legal advice" in report["disclaimer"]


def test_a_cap_under_minimum_speed_is_pointed_out(assess, site):
    report = assess(*site("[noise.limit]\nnight_dba = 25"), "--tone-db", 6)
    assert "9.0 hours a day" in report["verdict"]
    assert margins(report, 2) == [-5]


def test_a_datasheet_and_a_tape_measure_are_enough(assess):
    assert margins(assess(*DATASHEET, "--rule", "uk-mcs020a")) == [-4]
    assert assess(*DATASHEET, "--rule", "uk-mcs020a", "--barrier", "fence")["passed"]


def test_a_history_names_its_worst_hour(assess, site, log):
    modulation = by_clock(WEEK, lambda t: 0.65 if (t.day, t.hour) == (14, 3) else 0.3 * (t.hour % 2))
    report = assess(log(modulation=modulation), *site())
    night = report["cases"][0]["findings"][1]
    assert (night["rating_db"], night["intervals_over"], night["intervals"]) == (40, 1, 56)
    assert night["worst_time"] == "2026-01-14T03:00:00+01:00"
    assert report["passed"] is False


def test_a_mean_under_minimum_speed_is_cycling(assess, site, log):
    report = assess(log(modulation=np.resize([0.15, 0.3, 0], WEEK.size)), *site())
    assert report["cases"][0]["unit"]["leq_dba"] == pytest.approx(30 - 3.01, abs=0.01)


def test_a_quiet_history_does_not_pass_a_test_of_the_datasheet(assess, site, log):
    report = assess(log(modulation=np.resize([0, 0.3], WEEK.size)), *site(), "--rule", "uk-mcs020a")
    assert margins(report) == [-7]


def test_the_unit_in_the_microphone_is_not_taken_for_the_street(assess, site, log):
    running = by_clock(WEEK, lambda t: t.minute < 30)
    heard = 10 * np.log10(10 ** (street() / 10) + np.roll(running, 1) * 10**4.4)
    report = assess(log(modulation=running, ambient_noise_dba=heard), *site(), "--rule", "fr-emergence")
    assert report["street"]["l_night_dba"] == pytest.approx(35, abs=0.1)
    assert report["cases"][0]["domination_hours_per_day"] == 4


def test_a_hot_water_run_inside_a_step_is_rated_at_its_own_speed(assess, run, site, log):
    """Half a step at full speed is 44 − 3 dB, where the mean speed of 0.5 would make 34."""
    share = by_clock(WEEK, lambda t: 0.5 * (t.hour in (3, 13) and t.minute == 0))
    path = log(modulation=share, hot_water_share=share, defrost_share=share / 5, backup_kw=4 * share)
    report = assess(path, *site())
    assert report["cases"][0]["unit"]["by_hour_dba"][3] == pytest.approx(44 - 9.03, abs=0.01)
    assert list(report["errands"].values()) == [14, 15, 7.5, 44, 3, 1.5, 7]
    assert "heated its tank 14 times, at 44.0 dB(A)" in run("assess", path, *site())


def test_hot_water_runs_are_found_in_the_tanks_temperature(assess, site, log):
    minutes = by_clock(WEEK, lambda t: 60 * t.hour + t.minute)
    tank_c = np.interp(minutes, [0, 240, 300, 1440], [42, 40, 52, 42])
    path = log(modulation=np.where(minutes // 60 == 4, 1, 0.3), tank_temp_c=tank_c)
    errands = assess(path, *site())["errands"]
    assert (errands["hot_water_runs"], errands["hot_water_minutes_per_night"]) == (
        7,
        pytest.approx(60, abs=1),
    )
    assert errands["backup_kwh"] is None


def test_an_unknown_speed_is_no_pass_and_a_command_is_no_speed(assess, site, log):
    speed, commanded = (
        np.resize([0.3, 0, np.nan, np.nan], WEEK.size),
        np.resize([0.3] * 4 + [0] * 4, WEEK.size),
    )
    running = assess(log(modulation=speed, power_kw=np.resize([1, 0, 2, 2.1], WEEK.size)), *site())
    assert (running["passed"], running["coverage"]) == (None, 0.5)
    assert "unknown for 50% of the time" in running["verdict"]
    resting = assess(log(modulation=speed, power_kw=np.resize([1, 0, 0.02, 0.03], WEEK.size)), *site())
    assert (resting["passed"], resting["coverage"]) == (True, 1)
    columns = {"commanded_modulation": commanded, "power_kw": commanded, "ambient_noise_dba": street()}
    path = log(modulation=np.nan * speed, **columns)
    report = assess(path, *site())
    assert report["basis"] == "site"
    assert "does not say how fast" in " ".join(report["notes"])


@pytest.mark.parametrize(
    ("rule", "words"),
    [("de-wa", "every wall within 3 m"), ("uk-mcs020a", "1 m past both edges"), ("uk-mcs020a", "Scotland")],
)
def test_a_rules_conditions_are_printed(run, assess, tmp_path, rule, words):
    text = run("assess", *DATASHEET, "--rule", rule, "--out", tmp_path / "page.html")
    assert "Walls counted: 1" in text
    for shown in (text, (tmp_path / "page.html").read_text(), *[str(assess(*DATASHEET, "--rule", rule))]):
        assert words in " ".join(shown.split())


def test_half_a_day_of_history_gets_no_pass(assess, site, log):
    report = assess(log(WEEK[32:72], modulation=np.resize([0, 0.3], 40)), *site())
    assert report["passed"] is None


def test_a_recording_can_clear_a_unit_but_not_convict_it(assess, log):
    recording = (log(WEEK[::4], ambient_noise_dba=street()[::4]), "--timezone", "Europe/Berlin")
    assert assess(*recording)["street"]["l_day_dba"] == pytest.approx(50, abs=0.1)
    assert assess(*recording, "--rule", "de-gi")["passed"] is True
    assert assess(*recording, "--rule", "de-wa")["passed"] is None


def test_the_sites_own_street_is_used_and_labelled(assess, site, log):
    assert "not measured" in assess(*site('[ambient]\ntypical = "urban"'))["street"]["source"]
    assert assess(*site("[ambient]\nprofile_dba = [[0, 41]]"))["street"]["leq_dba"] == 41
    log(ambient_noise_dba=street())
    assert assess(*site('[ambient]\nrecording = "log.csv"'))["street"]["source"] == "recorded"


def test_the_page_stands_alone_and_keeps_text_as_text(run, site, tmp_path):
    page = tmp_path / "page.html"
    for _ in range(2):
        text = run("assess", *site(), "--typical", "rural", "--out", page, "--title", "<b>[red]{{7*7}}\x1b")
    html = page.read_text(encoding="utf-8")
    assert "&lt;b&gt;[red]{{7*7}}" in html
    assert text.startswith("<b>[red]{{7*7}} \n")
    assert not any(part in html for part in ("<b>", "<script", "src=", "href="))
    assert "not legal advice" in html


def test_the_page_replaces_no_other_file(run, site):
    flag, path = site()
    assert "not an assessment" in run("assess", flag, path, "--out", path, code=2)
    assert path.read_text().startswith(SITE)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "nothing to assess"),
        (("--distance-m", 4), "--sound-power-dba"),
        ((*DATASHEET, "--rule", "mine"), "de-wa"),
        ((*DATASHEET, "--rule", "fr-emergence"), "--typical"),
        ((*DATASHEET, "--barrier", "hedge"), "wall-partial"),
        ((*DATASHEET, "--tone-db", "nan"), "--tone-db"),
        ((*DATASHEET, "--timezone", "Mars"), "Mars"),
    ],
)
def test_assess_names_what_is_wrong(run, arguments, words):
    assert words in run("assess", *arguments, code=2)


@pytest.mark.parametrize(("step_s", "rows"), [(60, 24), (900, 24), (3600, 6)])
def test_the_forecast_follows_on_from_the_log(run, log, step_s, rows):
    times = steps("2026-01-12", "2026-01-19T04:00", step_s=step_s)
    printed = run("forecast-noise", log(times, ambient_noise_dba=street(times)), "--hours", 6)
    table = pd.read_csv(io.StringIO(printed))
    assert list(table) == ["time", "ambient_noise_dba", "ambient_noise_low_dba"]
    assert (len(table), table["time"][0]) == (rows, "2026-01-19T03:00:00Z")
    assert table["ambient_noise_dba"].to_numpy() == pytest.approx(np.repeat([35, 50], rows // 2), abs=0.5)
    assert (table["ambient_noise_low_dba"] < table["ambient_noise_dba"]).all()


def test_the_forecast_leaves_out_the_running_unit(run, log):
    running = by_clock(WEEK, lambda t: t.hour in (2, 3))
    printed = run("forecast-noise", log(ambient_noise_dba=street() + 12 * running, modulation=running))
    assert pd.read_csv(io.StringIO(printed))["ambient_noise_dba"][8:16].max() < 36


def test_the_forecast_names_what_is_wrong(run, log):
    assert "--column" in run("forecast-noise", log(modulation=np.resize([0, 1], WEEK.size)), code=2)
    short = log(WEEK[:20], ambient_noise_dba=street()[:20])
    assert "whole day" in run("forecast-noise", short, code=2)
    assert "--hours" in run("forecast-noise", short, "--hours", 0, code=2)
    assert "XX" in run("forecast-noise", short, "--holidays", "XX", code=2)
