import pytest

from quietheat.cli.main import main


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
