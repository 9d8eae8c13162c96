import pytest

from quietheat.bridge.calendar_line import entry_of, line_of
from quietheat.errors import InputError


@pytest.mark.parametrize(
    ("line", "entry"),
    [
        (
            "silent 9:00 - 11:30 Saturday, Sunday",
            {"silent": True, "hours": "09:00-11:30", "days": ["sat", "sun"]},
        ),
        ("18,5-22 °C 23:00-06:00", {"min_c": 18.5, "max_c": 22, "hours": "23:00-06:00"}),
        (
            "cheapest 2027-02-01 to 2027-02-14",
            {"level": "cheapest", "from": "2027-02-01", "until": "2027-02-14"},
        ),
        ("35 dB(A) 2027-02-01", {"max_dba": 35, "from": "2027-02-01", "until": "2027-02-01"}),
    ],
)
def test_a_line_becomes_an_entry(line, entry):
    assert entry_of(line) == entry


@pytest.mark.parametrize("line", ["silent at noon", "18", "silent !"])
def test_what_is_not_understood_is_named(line):
    with pytest.raises(InputError, match="is not understood"):
        entry_of(line)


def test_an_entry_is_listed_with_all_that_it_says():
    entry = {"hours": "00:00-24:00", "min_c": [18, 19.5], "max_c": 22, "days": ["mon"], "until": "2027-03-01"}
    assert line_of(entry) == "18/19.5 °C up to 22 °C mon until 2027-03-01"
