"""The page of `quietheat identify --plot`, in a browser."""

import json

import pytest

from quietheat.cli.main import main
from tests.building.houses import floor_heated
from tests.building.test_commands import table
from tests.pages import opened

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def fit(tmp_path, capsys):
    """Each call writes over the page and the model of the one before."""

    def fit(frame, *flags):
        log, page = tmp_path / f"{MARKUP}.csv", tmp_path / "fit.html"
        frame.to_csv(log)
        with pytest.raises(SystemExit, match="0"):
            main(["identify", str(log), "--out", str(tmp_path / "m.json"), "--plot", str(page), *flags])
        return page, *capsys.readouterr()

    return fit


@pytest.mark.parametrize("width", [390, 1280])
def test_the_page_has_the_verdict_and_every_warning_of_the_terminal(browser, fit, width):
    frame = table(floor_heated(10, 60)).drop(columns="solar_w_m2")
    frame.iloc[70:120, 0] = frame.iloc[69, 0]
    path, out, err = fit(frame, "--kind", "greybox")
    warnings = [line.removeprefix("Warning: ") for line in err.splitlines() if line.startswith("Warning")]
    assert out.split()[:2] == ["Verdict", "weak"]
    assert any(MARKUP in each and "looks frozen" in each for each in warnings)
    with opened(browser, path, width) as page:
        assert page.locator(".verdict h2").inner_text() == "The fit is weak"
        assert sorted(page.locator("li").all_inner_texts()) == sorted(warnings)
        assert page.locator("img").count() == 0


def test_times_are_local_and_say_whose(browser, fit):
    frame = table(floor_heated(7, 60))  # from midnight UTC on 4 January
    for given, flags, title, first in (
        (frame, ["--timezone", "Europe/Berlin"], "Local time, Europe/Berlin", "2027-01-04 01:00"),
        (frame, ["--timezone", "UTC-5"], "Local time, UTC-05", "2027-01-03 19:00"),
        (frame, [], "Your local time, Pacific/Auckland", "2027-01-04 13:00"),
        (frame.tz_localize(None), [], "Time, as in the log", "2027-01-04"),
    ):
        path, out, _ = fit(given, "--kind", "arx", "--json", *flags)
        assert json.loads(out)["verdict"] == "good"
        with opened(browser, path) as page:
            assert page.locator(".xtitle").text_content() == title
            assert page.evaluate("document.querySelector('.chart').layout.xaxis.range[0]") == first
