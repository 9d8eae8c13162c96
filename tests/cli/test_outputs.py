"""No flag that names an output costs the user another file."""

import json

import pytest

from quietheat.cli._outputs import FIT_PAGE, REPORT
from quietheat.cli.main import main
from quietheat.files import check_outputs
from tests.building.houses import HAND_WRITTEN

SITE = 'timezone = "Europe/Berlin"\n'
LOG = "time,indoor_temp_c,outdoor_temp_c,solar_w_m2,modulation,heat_kw,power_kw\n2025-01-13T00:00:00Z,20,3,0,1,4,1\n"
PAGE = "<!doctype html><title>Our house</title>"


@pytest.mark.parametrize(
    ("command", "name", "content"),
    [
        ("identify log.csv --out m.json --plot site.toml", "site.toml", SITE),
        ("identify log.csv --out m.json --plot page.html", "page.html", PAGE),
        ("identify log.csv --out m.json --plot old.json", "old.json", json.dumps(HAND_WRITTEN)),
        ("identify log.csv --out m.json --plot log.csv", "log.csv", LOG),
        ("identify log.csv --out bridge.state.json", "bridge.state.json", '{"format_version": 1}'),
        ("identify log.csv --out model.json", "model.json.bak", SITE),
        ("simulate --save-model site.toml", "site.toml", SITE),
        ("simulate --save-log log.csv", "log.csv", LOG),
        ("simulate --save-run log.csv", "log.csv", LOG),
        ("simulate --out .", "report.html", PAGE),
        ("simulate --out .", "summary.json", "{}"),
        ("demo --out .", "report.html", PAGE),
        ("demo --out .", "summary.json", "{}"),
        ("sweep --out .", "report.html", PAGE),
        ("sweep --out .", "sweep.csv", LOG),
    ],
)
def test_another_file_is_refused_before_the_work(tmp_path, monkeypatch, capsys, command, name, content):
    monkeypatch.chdir(tmp_path)
    before = {"log.csv": LOG, "model.json": json.dumps(HAND_WRITTEN), name: content}
    for each, text in before.items():
        (tmp_path / each).write_text(text, encoding="utf-8")
    with pytest.raises(SystemExit, match="2"):
        main(command.split())
    (error,) = capsys.readouterr().err.splitlines()
    assert name in error
    assert error.endswith("choose another name")
    assert {path.name: path.read_text(encoding="utf-8") for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "command", ["identify log.csv --out m.json --plot m.json", "simulate --out . --save-run summary.json"]
)
def test_two_outputs_cannot_share_a_name(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        main(command.split())
    assert "already uses" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("kind", "start"),
    [
        (
            FIT_PAGE,
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width">\n<title>How well the model fits</title>',
        ),
        (
            REPORT,
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            '<meta name="color-scheme" content="light">\n<link rel="icon" href="data:,">\n'
            "<title>quietheat: Thermostat</title>",
        ),
        (REPORT, ""),
    ],
)
def test_a_page_of_an_earlier_release_may_be_replaced(tmp_path, kind, start):
    path = tmp_path / "page.html"
    path.write_text(start, encoding="utf-8", newline="\r\n")
    assert check_outputs([("--out", path, kind)]) is None
