import csv

import pytest

from quietheat.cli.main import main
from tests.sources.tables.reading import log


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(text, *flags):
        path = tmp_path / "log.csv"
        path.write_text(text, encoding="utf-8")
        with pytest.raises(SystemExit) as stop:
            main(["inspect", str(path), *flags])
        return (stop.value.code, *capsys.readouterr())

    return run


def test_csv_prints_only_the_tidy_table(inspect):
    text = "Zeit;Küche (°F);Notiz\n13.01.2025 01:00;68;a\n13.01.2025 02:00;;b\n"
    code, out, err = inspect(text, "--csv", "--timezone", "Europe/Berlin", "--column", "indoor_temp_c=Küche")
    assert (code, out) == (0, "time,indoor_temp_c\n2025-01-13T00:00:00Z,20.0\n2025-01-13T01:00:00Z,\n")
    assert err == "log.csv: unused: Notiz\n"


def test_the_account_shows_headers_as_text(inspect):
    code, out, err = inspect("time,ti,[/bold] :smile:,\x1b[2Jx\n2025-01-13 00:00,20,1,2\n")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert code == 0
    assert {"ti indoor_temp_c °C", "[/bold] :smile: unused", "\\x1b[2Jx unused"} <= set(lines)
    assert "--timezone" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [((), "--date-order"), (("--column", "ti"), "'='"), (("no-such-file",), "No such file")],
)
def test_bad_input_exits_with_2_and_one_line(inspect, flags, cause):
    code, out, err = inspect("time,ti\n01/02/2025 00:00,20\n", *flags)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def modes_of(inspect, header, cells, *flags):
    code, out, err = inspect(
        log(f"indoor_temp_c,{header}", [f"20,{cell}" for cell in cells]), "--csv", *flags
    )
    assert code == 0, err
    return [row.get("mode") for row in csv.DictReader(out.splitlines())]


def test_the_units_mode_reads_back_as_it_is(inspect):
    words = ["heating", "cooling", "off", "", "away", "fault", "heating"]
    assert modes_of(inspect, "mode", words) == words
    _, out, err = inspect(log("mode", words))
    assert "mode is heating in 2 rows, cooling in 1 row, off in 1 row, away in 1 row, fault in 1 row" in out
    assert err == ""


@pytest.mark.parametrize("header", ["Mode", "Operating mode", "hvac_action"])
def test_of_a_makers_modes_only_cooling_counts_since_its_off_is_a_rest(inspect, header):
    assert modes_of(inspect, header, ["Heat", "Off", "Hot water", "Kühlen"]) == ["heating"] * 3 + ["cooling"]
    assert modes_of(inspect, header, ["Heat", "Off", "Standby"]) == [None] * 3
    assert modes_of(inspect, header, [0, 1, 2]) == [None] * 3


def test_the_mode_can_be_named_or_left_out(inspect):
    cells = ["Standby", "Off", "Away"]
    assert modes_of(inspect, "System", cells, "--column", "mode=System") == ["heating", "off", "away"]
    assert modes_of(inspect, "mode", ["heating", "off"], "--column", "mode=") == [None] * 2
    code, _, err = inspect(log("System", [1, 2, 3]), "--column", "mode=System")
    assert (code, "must hold words: heating, cooling" in " ".join(err.split())) == (2, True)


def test_on_a_longer_step_modes_are_not_averaged(inspect):
    assert modes_of(inspect, "mode", ["heating", "away", "fault", "heating"], "--log-step", "2h") == [
        "heating",
        "fault",
    ]
