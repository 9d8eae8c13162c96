"""The frequency weightings of IEC 61672-1, and the third octaves of IEC 61260-1 to base 10."""

import numpy as np

from quietheat.units import Floats

BANDS_HZ = (
    20, 25, 31.5, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250, 1600, 2000, 2500,
    3150, 4000, 5000, 6300, 8000, 10000,
)  # fmt: skip
"""Nominal centres."""
BAND_EDGES_HZ = 10 ** ((np.arange(len(BANDS_HZ) + 1) + 12.5) / 10)

_POLES_HZ = (20.598997, 107.65265, 737.86223, 12194.217)


def _c(hz: Floats) -> Floats:
    return np.asarray((hz**2 / ((hz**2 + _POLES_HZ[0] ** 2) * (hz**2 + _POLES_HZ[3] ** 2))) ** 2)


def _a(hz: Floats) -> Floats:
    return np.asarray(_c(hz) * hz**4 / ((hz**2 + _POLES_HZ[1] ** 2) * (hz**2 + _POLES_HZ[2] ** 2)))


def a_weight(hz: Floats) -> Floats:
    """The factor on energy; 1 at 1 kHz."""
    return _a(hz) / _a(np.array(1000.0))


def c_weight(hz: Floats) -> Floats:
    return _c(hz) / _c(np.array(1000.0))
