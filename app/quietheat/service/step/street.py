"""Learns a site's street from the readings in its history, and from its microphone's minutes."""

import numpy as np

from quietheat.acoustics.ambient import forecast_ambient
from quietheat.errors import InputError
from quietheat.evidence.hearing import Hearing
from quietheat.public_holidays import public_holidays
from quietheat.service.cache import Cache
from quietheat.service.problems import StoreError
from quietheat.service.sites.stored import Loaded
from quietheat.service.store import steps
from quietheat.service.store.database import Database
from quietheat.units import HOUR_S, STEP_SECONDS, STEPS_PER_DAY, Floats

_HISTORY_S = 8 * 7 * 24 * HOUR_S


def _with_the_microphone(site: Loaded, hearing: Hearing, readings: Floats, until_s: int) -> Floats:
    """Its quarter hours stand in for the calls' readings, and the unit counts as loud as it was measured."""
    if not site.settings.learning.sound:  # else the history holds the measured level already
        readings[:, 2] = hearing.in_place_of(readings[:, 2])
    steps = np.column_stack([hearing.steps.unix_s, hearing.steps.heard_dba, hearing.steps.own_dba])
    steps = steps[(steps[:, 0] >= until_s - _HISTORY_S) & (steps[:, 0] < until_s) & ~np.isnan(steps[:, 2])]
    both = np.vstack([steps, readings])
    return np.asarray(both[np.unique(both[:, 0], return_index=True)[1]])


class Streets:
    """A forecast depends only on the readings before the full hour, so every replica makes the same one."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._known: Cache[tuple[object, Floats | None]] = Cache()

    def low_dba(self, site: Loaded, hearing: Hearing | None, time_s: int, timeout_s: float) -> Floats | None:
        """The low quantile for each step of the horizon; None until the readings go round the clock."""
        hour_s = time_s - time_s % HOUR_S
        count = site.settings.control.steps
        key = (hour_s, site.row.settings_version, hearing and len(hearing.steps.unix_s) // STEPS_PER_DAY)
        known = self._known.get(site.row.id)
        if known is None or known[0] != key:
            try:
                known = (key, self._learn(site, hearing, hour_s, count + HOUR_S // STEP_SECONDS, timeout_s))
            except StoreError:
                return None
            self._known.put(site.row.id, known)
        first = (time_s - hour_s) // STEP_SECONDS
        return None if known[1] is None else known[1][first : first + count]

    def _learn(
        self, site: Loaded, hearing: Hearing | None, hour_s: int, count: int, timeout_s: float
    ) -> Floats | None:
        readings = self._database.run(
            lambda connection: steps.street_readings(connection, site.row.id, hour_s - _HISTORY_S, hour_s),
            timeout_s=timeout_s,
        )
        readings[:, 2] = np.where(np.isnan(readings[:, 2]), -np.inf, readings[:, 2])
        readings = _with_the_microphone(site, hearing, readings, hour_s) if hearing else readings
        if not len(readings):
            return None
        times, levels, own = readings.T
        targets = hour_s + STEP_SECONDS * np.arange(count)
        zone, holidays = site.settings.zone, public_holidays(site.settings.holidays)
        try:
            return forecast_ambient(times, levels, targets, zone, holidays, own).low_dba
        except InputError:
            return None
