"""Learns a site's street from the readings in its history."""

import numpy as np

from quietheat.acoustics.ambient import forecast_ambient
from quietheat.errors import InputError
from quietheat.public_holidays import public_holidays
from quietheat.service.cache import Cache
from quietheat.service.problems import StoreError
from quietheat.service.sites.stored import Loaded
from quietheat.service.store import steps
from quietheat.service.store.database import Database
from quietheat.units import HOUR_S, STEP_SECONDS, Floats

_HISTORY_S = 8 * 7 * 24 * HOUR_S


class Streets:
    """A forecast depends only on the readings before the full hour, so every replica makes the same one."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._known: Cache[tuple[tuple[int, int], Floats | None]] = Cache()

    def low_dba(self, site: Loaded, time_s: int, timeout_s: float) -> Floats | None:
        """The low quantile for each step of the horizon; None until the readings go round the clock."""
        hour_s = time_s - time_s % HOUR_S
        count = site.settings.control.steps
        key = (hour_s, site.row.settings_version)
        known = self._known.get(site.row.id)
        if known is None or known[0] != key:
            try:
                known = (key, self._learn(site, hour_s, count + HOUR_S // STEP_SECONDS, timeout_s))
            except StoreError:
                return None
            self._known.put(site.row.id, known)
        first = (time_s - hour_s) // STEP_SECONDS
        return None if known[1] is None else known[1][first : first + count]

    def _learn(self, site: Loaded, hour_s: int, count: int, timeout_s: float) -> Floats | None:
        readings = self._database.run(
            lambda connection: steps.street_readings(connection, site.row.id, hour_s - _HISTORY_S, hour_s),
            timeout_s=timeout_s,
        )
        if not len(readings):
            return None
        times, levels, own = readings.T
        targets = hour_s + STEP_SECONDS * np.arange(count)
        zone, holidays = site.settings.zone, public_holidays(site.settings.holidays)
        try:
            own = np.where(np.isnan(own), -np.inf, own)
            return forecast_ambient(times, levels, targets, zone, holidays, own).low_dba
        except InputError:
            return None
