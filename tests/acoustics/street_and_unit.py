"""Days of a unit that runs when the street is loud, made up without the testbed."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from quietheat.acoustics.heard import Minutes

START_S = int(datetime(2027, 1, 3, tzinfo=UTC).timestamp())
DATASHEET = [[0.2, 30.0], [1.0, 46.0]]
FULL_HZ = 110


def real_dba(speed, louder_db=4, peak_db=0):
    return 26 + 20 * speed + louder_db + peak_db * (np.abs(speed - 0.45) < 0.03)


@dataclass(frozen=True)
class Days:
    speed: np.ndarray
    street_dba: np.ndarray

    @classmethod
    def drawn(cls, days=8, seed=1):
        random, hours = np.random.default_rng(seed), np.arange(1440 * days) / 60 % 24
        busy = np.sin(np.pi * hours / 24) ** 2
        speed = (0.25 + 0.4 * busy[::30] + random.uniform(-0.15, 0.25, 48 * days)).clip(0.2, 1)
        speed = np.repeat((speed / 0.025).round() * 0.025 * (random.random(48 * days) > 0.3), 30)
        cars_db = random.exponential(5, len(hours)) * (random.random(len(hours)) < 0.15)
        return cls(speed, 32 + 14 * busy + random.normal(0, 0.7, len(hours)) + cars_db)

    def minutes(self, louder_db=4, peak_db=0, **changes):
        unit = 10 ** (real_dba(self.speed, louder_db, peak_db) / 10) * (self.speed > 0)
        blank, never = np.full(len(unit), np.nan), np.zeros(len(unit), dtype=bool)
        laeq_db = 10 * np.log10(unit + 10 ** (self.street_dba / 10))
        made = Minutes(START_S + 60 * np.arange(len(unit)), laeq_db, self.speed, blank, blank, never, never)
        return replace(made, **changes)

    def samples(self, **keywords):
        """As `POST /samples` takes them: the microphone's, and the unit's."""
        minutes = self.minutes(**keywords)
        times = [datetime.fromtimestamp(each, UTC).isoformat() for each in minutes.unix_s.tolist()]
        return [
            [
                {"time": time, name: round(value, 3)}
                for time, value in zip(times, values.tolist(), strict=True)
            ]
            for name, values in (("laeq_db", minutes.laeq_db), ("modulation", self.speed))
        ]


def post(site, *streams):
    for samples in streams:
        for start in range(0, len(samples), 1440):
            site.ok("POST", "/samples", {"samples": samples[start : start + 1440]})
