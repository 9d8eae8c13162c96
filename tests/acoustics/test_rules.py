from dataclasses import replace

import numpy as np
import pytest

from quietheat.acoustics.levels import OFF_DBA
from quietheat.acoustics.propagation import Placement
from quietheat.acoustics.rules import RULES, find_rule
from quietheat.errors import InputError
from quietheat.public_holidays import public_holidays
from tests.acoustics.clock import BERLIN, by_clock, steps

MONDAY = steps("2026-01-12", "2026-01-13")
SUNDAY = steps("2026-01-11", "2026-01-12")
SCHEDULABLE = [name for name, rule in RULES.items() if rule.schedulable]
UNROUNDED_GERMAN = replace(RULES["de-wa-full"], decimals=None)


def near(expected, tolerance=0.01):
    return pytest.approx(expected, abs=tolerance)


def steady(rule, level_dba, times=MONDAY, **more):
    return rule.assess(times, BERLIN, np.full(times.size, level_dba), **more)


@pytest.mark.parametrize(
    ("power_dba", "distance_m", "barrier_db", "rating", "passed"),
    [
        (60, 5, 0, 41.0, False),
        (60, 5, 2.5, 38.5, False),
        (60, 5, 5, 36.0, True),
        (58, 6.3, 0, 37.0, True),
        (58, 6.2, 0, 37.2, False),
    ],
)
def test_mcs_020a_rounds_before_it_compares(power_dba, distance_m, barrier_db, rating, passed):
    (found,) = steady(RULES["uk-mcs020a"], Placement(distance_m, 1, barrier_db).pressure_dba(power_dba))
    assert (found.rating_db, found.passed) == (near(rating), passed)


def test_the_older_mcs_020_adds_a_nominal_background():
    unit_dba = Placement(4, 1, 5).pressure_dba(55)
    (found,) = steady(replace(RULES["uk-mcs020"], decimals=None), unit_dba)
    assert (unit_dba, found.rating_db, found.passed) == (near(32.99), near(40.79), True)
    assert not steady(RULES["uk-mcs020"], 38)[0].passed


def test_the_bwp_guides_example():
    """The guide adds K_R to the whole day; a rest hour on its own gives the same."""
    day_dba, night_dba = (Placement(6, 1).pressure_dba(power) for power in (59, 51))
    rest_hour = steps("2026-01-12T06", "2026-01-12T07")
    # The guide's whole-number K0 and 11 dB are 0.03 dB off the exact terms, and it rounds to 0.1.
    assert steady(UNROUNDED_GERMAN, day_dba, rest_hour, tone_db=3)[0].rating_db == near(47.4, 0.08)
    assert steady(UNROUNDED_GERMAN, night_dba, tone_db=3)[1].rating_db == near(33.4, 0.08)


def test_german_rest_hours_weigh_more_on_sundays_and_holidays():
    new_year = steps("2026-01-01", "2026-01-02")
    days = [(MONDAY, ()), (SUNDAY, ()), (new_year, public_holidays("DE"))]
    ratings = [steady(UNROUNDED_GERMAN, 40, t, tone_db=0, holidays=h)[0].rating_db for t, h in days]
    assert ratings == near([41.93, 43.63, 43.63])
    assert steady(RULES["de-mi"], 40, SUNDAY, tone_db=0)[0].rating_db == 40


def test_one_loud_hour_decides_the_german_night():
    unit_dba = by_clock(MONDAY, lambda t: 39 if t.hour == 3 else OFF_DBA)
    day, night = RULES["de-wa-full"].assess(MONDAY, BERLIN, unit_dba)
    assert (night.rating_db, night.margin_db, night.intervals_over) == (42, -2, 1)
    assert night.worst_unix_s == MONDAY[12]
    assert (day.rating_db, day.passed) == (OFF_DBA, True)


def test_the_swiss_night_trades_level_for_time():
    night = steps("2026-01-12T19", "2026-01-13T07")
    assert steady(RULES["ch-es2"], 33, night)[1].rating_db == near(45.00)
    assert RULES["ch-es2"].assess(night, BERLIN, np.repeat([36, OFF_DBA], 24))[1].rating_db == near(44.99)


def test_french_emergence_counts_only_the_running_time():
    unit_dba = by_clock(MONDAY, lambda t: 45 if t.hour in (3, 12) else OFF_DBA)
    day, night = RULES["fr-emergence"].assess(MONDAY, BERLIN, unit_dba, 40)
    assert [day.rating_db, night.rating_db] == near([6.19, 6.19])
    assert steady(RULES["fr-emergence"], 28, ambient_dba=20)[1].passed


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("de-wa", [31, 40, 46, 40]),
        ("de-mu-full", [42, 60, 60, 60]),
        ("nl-bbl", [40, 40, 45, 40]),
        ("ch-es2", [33, 33, 48, 33]),
        ("fr-emergence", [39.98, 39.98, 43.35, 43.35]),
        ("uk-bs4142-plus5", [43, 43, 43, 43]),
        ("uk-mcs020a", [np.inf] * 4),
    ],
)
def test_caps_at_3_6_12_and_20_o_clock(name, expected):
    assert RULES[name].caps_dba(MONDAY[[12, 24, 48, 80]], BERLIN, np.full(4, 40)) == near(expected)


@pytest.mark.parametrize("name", SCHEDULABLE)
@pytest.mark.parametrize("span", [("2026-03-27", "2026-04-07"), ("2026-10-23T13", "2026-10-27T03")])
def test_any_schedule_within_the_caps_passes_and_the_caps_waste_nothing(name, span):
    rng, rule, times = np.random.default_rng(1), RULES[name], steps(*span)
    street_dba = rng.uniform(15, 60, times.size)
    terms = {"tone_db": 4, "holidays": public_holidays("DE")}
    caps = rule.caps_dba(times, BERLIN, street_dba, **terms)
    lower = caps - rng.choice([0, 0, 3, np.inf], times.size)
    for unit_dba, passes in ((caps, True), (lower, True), (caps + 0.6, False)):
        findings = rule.assess(times, BERLIN, unit_dba, street_dba, **terms)
        assert [found.passed for found in findings] == [passes, passes]


def test_without_data_there_is_no_verdict_and_no_cap():
    assert [found.passed for found in steady(RULES["fr-emergence"], 40)] == [None, None]
    assert [found.passed for found in steady(RULES["de-wa"], np.nan)] == [None, None]
    assert np.isposinf(RULES["fr-emergence"].caps_dba(MONDAY, BERLIN, np.nan)).all()


def test_an_unknown_rule_lists_the_known():
    with pytest.raises(InputError, match="ch-es2"):
        find_rule("swiss")
