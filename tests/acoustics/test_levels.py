"""Expected values are hand calculations, most of them confirmed with acoustic-toolbox 0.2.2."""

import numpy as np
import pytest

from quietheat.acoustics import levels
from quietheat.acoustics.propagation import BARRIERS_DB, Placement, sound_curve_dba
from quietheat.errors import InputError

OFF = levels.OFF_DBA


def near(expected):
    return pytest.approx(expected, abs=0.01)


def test_sources_add_as_energies():
    assert levels.level_sum_dba([40, 40]) == near(43.01)
    assert levels.level_sum_dba([35, 42, 45]) == near(47.04)
    assert levels.level_sum_dba([[40, 40], [OFF, OFF]], axis=1).tolist() == [near(43.01), OFF]


def test_off_is_not_zero_decibels():
    assert levels.mix_dba(OFF, 20) == 20
    assert levels.mix_dba(0, 20) == near(20.04)
    assert levels.emergence_db(OFF, 20) == 0


def test_equivalent_level():
    assert levels.leq_dba([40, 40, 40, 60]) == near(54.11)
    assert levels.leq_dba([40, OFF], [15, 45]) == near(33.98)


def test_a_missing_sample_is_neither_off_nor_quiet():
    assert levels.leq_dba([40, np.nan]) == near(40)
    assert np.isnan(levels.leq_dba([np.nan]))


def test_subtraction_says_when_it_cannot_be_trusted():
    remainder = levels.subtract_dba([45, 43, 42, 41], 42)
    assert remainder[:2] == near([41.98, 36.13])
    assert np.isnan(remainder[2:]).all()
    assert levels.subtraction_is_reliable([45, 43, 42], 42).tolist() == [True, False, False]


def test_emergence_and_its_inverse():
    assert levels.emergence_db([30, 34, 40, 45, 50], 40) == near([0.41, 0.97, 3.01, 6.19, 10.41])
    assert levels.level_for_emergence_dba(0, [1, 3, 5]) == near([-5.87, -0.02, 3.35])


def test_each_wall_adds_three_decibels():
    assert [Placement(10, walls).pressure_dba(60) for walls in (0, 1, 2)] == near([32.02, 35.03, 38.04])


def test_propagation_matches_a_makers_table():
    """Stiebel Eltron gives 30 and 35 dB at 5 m for the HPA-O 4 and 8 CS Plus."""
    assert [Placement(5).pressure_dba(power) for power in (52, 57)] == near([30.04, 35.04])


def test_the_curve_starts_at_minimum_speed():
    placement = Placement(10, 1, BARRIERS_DB["wall"])
    assert np.array(sound_curve_dba(placement, 60, 0.3, 48)) == near(np.array([[0.3, 13.03], [1, 25.03]]))
    assert sound_curve_dba(placement, 60, 1) == [(1, near(25.03))]


def test_a_distant_listener_still_gets_a_curve_that_a_site_file_accepts():
    assert sound_curve_dba(Placement(100, 0, 10), 55, 0.3) == [(0.3, 0), (1, 0)]


@pytest.mark.parametrize("geometry", [(0,), (-2,), (np.nan,), (np.inf,), (5, 3), (5, 1, -5)])
def test_impossible_geometry_is_refused(geometry):
    with pytest.raises(InputError):
        Placement(*geometry)


@pytest.mark.parametrize("datasheet", [(600, 0.3), (60, 0), (60, 0.3, 65), (np.nan, 0.3)])
def test_an_impossible_datasheet_is_refused(datasheet):
    with pytest.raises(InputError):
        sound_curve_dba(Placement(5), *datasheet)


def test_a_listener_within_a_metre_gets_a_warning():
    assert Placement(0.5).warnings
    assert not Placement(1).warnings
