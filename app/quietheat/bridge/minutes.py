"""The unit's speed, and any sound meter's level, minute by minute, for the service to learn the unit's sound from."""

import math
from collections import defaultdict, deque
from datetime import UTC, datetime
from statistics import fmean
from typing import Any

from quietheat.bridge.names import SPEED, WEATHER
from quietheat.bridge.service import Service, ServiceError
from quietheat.bridge.unit import Samples

_MOST_WAITING = 1440
_MEANS = {"applied_modulation": "modulation", SPEED: SPEED}
_HIGHEST = {"hot_water_share": "hot_water", "defrost_share": "defrost"} | {name: name for name in WEATHER}
_LEVEL = "ambient_noise_dba"


class Minutes:
    """While the service is away, the latest day waits."""

    def __init__(self, service: Service) -> None:
        self._service, self._minute = service, 0
        self._values: defaultdict[str, list[float]] = defaultdict(list)
        self._waiting: deque[dict[str, Any]] = deque(maxlen=_MOST_WAITING)

    def add(self, samples: Samples, now_s: float) -> None:
        """A reading belongs to the time just before it."""
        if (minute := math.ceil(now_s / 60) - 1) != self._minute:
            self._close()
            self._minute = minute
        for name in (*_MEANS, *_HIGHEST, _LEVEL):
            if name in samples and (value := samples[name].usable) is not None:
                self._values[name].append(value)

    def _close(self) -> None:
        values, self._values = self._values, defaultdict(list)
        if not values.keys() & {*_MEANS, _LEVEL}:
            return
        sample: dict[str, Any] = {
            key: round(fmean(values[name]), 4) for name, key in _MEANS.items() if name in values
        }
        sample |= {key: min(max(*values[name], 0), 100) for name, key in _HIGHEST.items() if name in values}
        if _LEVEL in values:
            sample["laeq_db"] = round(
                10 * math.log10(fmean(10 ** (min(max(db, -1), 200) / 10) for db in values[_LEVEL])), 2
            )
        self._waiting.append(sample | {"time": datetime.fromtimestamp(60 * self._minute, UTC).isoformat()})

    def post(self) -> None:
        """Control does not depend on it, and an older service has no such route, so a failure is no problem."""
        if self._waiting:
            try:
                self._service.ask("POST", "/samples", {"samples": list(self._waiting)})
            except ServiceError:
                return
            self._waiting.clear()
