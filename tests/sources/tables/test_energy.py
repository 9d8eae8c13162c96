"""Whatever the steps and gaps, the kWh that are read are the kWh in the file."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sources.tables.reading import column, log, read, warned

HEADER = "Heat pump energy (kWh)"
# Stretches of rows at one step, some with a gap after them, some off the beat.
STRETCHES = st.lists(
    st.tuples(
        st.sampled_from([60, 300, 420, 900, 1800, 3600, 14400, 86400]),
        st.integers(2, 20),
        st.sampled_from([0, 0, 7, 900, 5000, 200_000]),
    ),
    min_size=1,
    max_size=3,
)
FLAGS = st.fixed_dictionaries(
    {
        "log_step": st.sampled_from([None, "10min", "1h", "1d"]),
        "on_change": st.sampled_from([None, True, False]),
    }
)


def kwh(table, name="power_kw"):
    return table.frame[name].sum() * table.step.total_seconds() / 3600


def rows_of(stretches, seed):
    """Unix seconds, and amounts that a heat pump could use in the shortest of the steps."""
    random = np.random.default_rng(seed)
    gaps_s = np.concatenate([[step_s] * (rows - 1) + [step_s + gap_s] for step_s, rows, gap_s in stretches])
    unix_s = 1_736_726_400 + np.cumsum(gaps_s) + random.integers(0, 4, len(gaps_s)) * (seed % 2)
    return unix_s, np.round(random.uniform(0, 5, len(gaps_s)) * gaps_s.min() / 3600, 4), random


def as_files(unix_s, cells, cut):
    rows = [
        f"{time},{'' if np.isnan(cell) else round(cell, 4)}" for time, cell in zip(unix_s, cells, strict=True)
    ]
    return ["\n".join([f"time,{HEADER}", *part]) for part in (rows[:cut], rows[cut:]) if part]


@settings(max_examples=80, derandomize=True, deadline=None)
@given(STRETCHES, st.integers(0, 999), FLAGS, st.booleans(), st.booleans())
def test_amounts_are_conserved(stretches, seed, flags, at_end, in_two_files):
    unix_s, amounts, random = rows_of(stretches, seed)
    cut = len(amounts) // 2 if in_two_files and len(amounts) > 5 else 0
    amounts[1:-1][random.random(len(amounts) - 2) < 0.2] = np.nan
    files = as_files(unix_s, amounts, cut)
    table = read(*files, units={"power_kw": "kWh/interval"}, stamped_at_end=at_end, **flags)
    assert kwh(table) == pytest.approx(np.nansum(amounts), abs=1e-5)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(STRETCHES, st.integers(0, 999), FLAGS, st.booleans())
def test_what_a_meter_counted_is_conserved(stretches, seed, flags, in_two_files):
    unix_s, amounts, random = rows_of(stretches, seed)
    readings = 4000 + np.cumsum(amounts)
    cut = len(amounts) // 2 if in_two_files and len(amounts) > 7 else 0
    readings[2:-2][random.random(len(readings))[2:-2] < 0.3] = np.nan
    table = read(*as_files(unix_s, readings, cut), **flags)
    assert kwh(table) == pytest.approx(readings[-1] - readings[0], abs=1e-5)


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ([500, "", "", 506, 507], [2, 2, 2, 1, None]),
        ([500, 501, 0, 503, 504], [1, 1, 1, 1, None]),
        ([500, 501, 70000, 503, 504, 505], [1, 1, 1, 1, 1, None]),
        ([0, 9000, 9001, 9002, 9003], [1, 1, 1, None]),
        ([500, 501, 500.5, 502, 503], [1, 0, 1, 1, None]),
        ([500, 501, 502, 503, 80, 81], [1, 1, 1, None, 1, None]),
        ([500, 500, 500], [0, 0, None]),
    ],
    ids=["sparse", "a zero", "a spike", "not up yet", "a step back", "a new meter", "idle"],
)
def test_a_meter_with_faults(readings, expected):
    assert column(read(log(HEADER, readings)), "power_kw") == expected


def test_a_counter_that_starts_again_each_day():
    day = [1, 2, 3] + [3] * 21
    table = read(log("Heat pump energy today (kWh)", day * 3))
    assert kwh(table) == 8  # the first kWh was counted before the log began
    assert warned(table, "starts again 2 times")


def test_a_heat_meter_runs_back_in_a_defrost():
    assert column(read(log("Heat meter (kWh)", [900, 904, 903.5, 907, 911])), "heat_kw") == [
        4,
        -0.5,
        3.5,
        4,
        None,
    ]


def test_amounts_at_a_longer_step_than_their_file():
    table = read(log(f"ti,{HEADER}", ["20,4", "20,", "21,2", "21,", "20,6", "20,"]))
    assert column(table, "power_kw") == [2, 2, 1, 1, 3, 3]


def test_days_of_23_hours_keep_their_energy():
    text = "\n".join([f"Date,{HEADER}", *(f"2025-03-{day},{day % 2 * 24 + 24}" for day in range(28, 32))])
    assert column(read(text, timezone="Europe/Berlin"), "power_kw") == [1, 2, 1, 2]


def test_a_row_that_is_covered_in_part_says_so():
    table = read(log(HEADER, [1, 2, 1, "", 2, 1], minutes=30), log_step="1h")
    assert column(table, "power_kw") == [3, 1, 3]
    assert warned(table, "reads low in 1 row")
