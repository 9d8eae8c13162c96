"""Daily shapes of street noise, for sites that have no recording. None of them is a measurement."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, tzinfo

import numpy as np
from numpy.typing import ArrayLike

from quietheat.acoustics.periods import SATURDAY, local_hours, local_weekdays
from quietheat.units import Floats

Points = Sequence[Sequence[float]]
"""[local hour, dB(A)] pairs."""

TYPICAL_SPREAD_DB = 4.0
"""How far the low line lies under a typical profile: about what a plain forecast of a real street needs."""


def profile_levels_dba(points: Points, unix_s: ArrayLike, zone: tzinfo) -> Floats:
    """The level at each time, linear between the points and across midnight."""
    hours, levels = np.array(sorted(map(tuple, points)), dtype=np.float64).T
    # Wrapped by hand: np.interp's own period would fold a point at 24 onto one at 0.
    around = np.concatenate([[hours[-1] - 24], hours, [hours[0] + 24]])
    return np.asarray(np.interp(local_hours(unix_s, zone), around, np.r_[levels[-1], levels, levels[0]]))


@dataclass(frozen=True)
class Profile:
    """A street's equivalent level by local hour. Holidays sound like weekends."""

    title: str
    weekday: Points
    weekend: Points

    def levels_dba(self, unix_s: ArrayLike, zone: tzinfo, holidays: Container[date] = ()) -> Floats:
        return np.where(
            local_weekdays(unix_s, zone, holidays) >= SATURDAY,
            profile_levels_dba(self.weekend, unix_s, zone),
            profile_levels_dba(self.weekday, unix_s, zone),
        )

    def low_dba(self, unix_s: ArrayLike, zone: tzinfo, holidays: Container[date] = ()) -> Floats:
        """The cautious line to plan against."""
        return self.levels_dba(unix_s, zone, holidays) - TYPICAL_SPREAD_DB


def _points(*levels_dba: float) -> Points:
    return tuple(zip((0, 3, 5, 7, 9, 12, 15, 18, 20, 22, 24), (*levels_dba, levels_dba[0]), strict=True))


STUDY_PROFILE_DBA = _points(42, 39, 40, 50, 56, 60, 60, 57, 52, 46)
"""The street used to reproduce Li et al. 2025, who plot theirs but give no numbers."""

TYPICAL: Mapping[str, Profile] = {
    "rural": Profile(
        "typical rural lane (invented, not measured)",
        weekday=_points(31, 29, 31, 41, 43, 43, 44, 43, 38, 34),
        weekend=_points(32, 29, 30, 36, 41, 43, 43, 41, 38, 34),
    ),
    "suburban": Profile(
        "typical suburban street (invented, not measured)",
        weekday=_points(38, 35, 38, 49, 50, 49, 51, 51, 46, 42),
        weekend=_points(40, 36, 36, 41, 47, 50, 50, 48, 45, 42),
    ),
    "urban": Profile(
        "typical urban street (invented, not measured)",
        weekday=_points(45, 41, 44, 54, 56, 55, 56, 56, 52, 49),
        weekend=_points(48, 44, 42, 46, 51, 55, 55, 54, 52, 50),
    ),
    "busy-road": Profile(
        "typical busy road (invented, not measured)",
        weekday=_points(52, 48, 53, 61, 62, 60, 61, 62, 58, 55),
        weekend=_points(54, 50, 49, 53, 57, 60, 60, 59, 57, 55),
    ),
}
"""Shaped around installers' rules of thumb for day and night. A real street differs by 5 dB or more, and a
screened garden can be 10 to 20 dB quieter than the front of the house."""
