"""Ambient forecasts that need no network: from a profile, or learned from a recording."""

from collections.abc import Container
from datetime import date, tzinfo

import numpy as np

from quietheat.acoustics.ambient import forecast_ambient
from quietheat.acoustics.profiles import TYPICAL, Points, Profile
from quietheat.errors import InputError
from quietheat.sources.feeds.grid import Grid, utc_text
from quietheat.sources.feeds.noise_source import LEVEL, LOW
from quietheat.sources.feeds.notices import Fetched
from quietheat.units import DAY_S, STEP_SECONDS, Ints

OLD_AFTER_DAYS = 90  # a season


def from_profile(
    weekday: Points, weekend: Points | None, unix_s: Ints, zone: tzinfo, holidays: Container[date]
) -> Fetched:
    """The site's own profile, taken as it is: the level at each step's start."""
    return Fetched({LEVEL: Profile("", weekday, weekend or weekday).levels_dba(unix_s, zone, holidays)})


def from_typical(name: str, unix_s: Ints, zone: tzinfo, holidays: Container[date]) -> Fetched:
    profile = TYPICAL[name]
    return Fetched(
        {LEVEL: profile.levels_dba(unix_s, zone, holidays), LOW: profile.low_dba(unix_s, zone, holidays)},
        (("ambient_typical", f"{LEVEL}: from the profile of a {profile.title}"),),
    )


def from_recording(recording: Grid, unix_s: Ints, zone: tzinfo, holidays: Container[date]) -> Fetched:
    """Learned from the readings before the first step; from all of them, if too few came before.

    InputError if the recording is too short.
    """
    known = np.flatnonzero(np.isfinite(recording.series[LEVEL]))
    history_s, history_dba = recording.start_s + known * STEP_SECONDS, recording.series[LEVEL][known]
    past = int(np.searchsorted(history_s, unix_s[0]))
    try:
        forecast = forecast_ambient(history_s[:past], history_dba[:past], unix_s, zone, holidays)
        history_s = history_s[:past]
    except InputError:
        forecast = forecast_ambient(history_s, history_dba, unix_s, zone, holidays)
    series = {LEVEL: forecast.median_dba, LOW: forecast.low_dba}
    if abs(unix_s[0] - history_s[-1]) <= OLD_AFTER_DAYS * DAY_S:
        return Fetched(series)
    message = f"ambient.recording: its readings end on {utc_text(history_s[-1], '%Y-%m-%d')}"
    return Fetched(series, (("ambient_recording_old", f"{message}, so only their weekly pattern is used"),))
