"""Means over a step, weighted by time: a sample stands for the interval that it ends."""

from collections import defaultdict

from quietheat.bridge.names import HEATING_ONLY, MEANS
from quietheat.bridge.unit import Samples

_LONGEST_INTERVAL_S = 120.0
_LEAST_SPAN_S = 30.0
_LEAST_COVER = 0.8
_SHARES = ("applied_modulation", "hot_water_share", "defrost_share")


class Means:
    def __init__(self) -> None:
        self._last_s: float | None = None
        self._span_s = 0.0
        self._known_s: defaultdict[str, float] = defaultdict(float)
        self._integral: defaultdict[str, float] = defaultdict(float)

    def add(self, samples: Samples, now_s: float) -> None:
        interval_s = 0.0 if self._last_s is None else abs(now_s - self._last_s)
        self._last_s = now_s
        self._span_s += interval_s
        if interval_s > _LONGEST_INTERVAL_S:  # the machine slept, or its clock was set
            return
        cooling = "cooling" in samples and samples["cooling"].usable
        for name in MEANS:
            if cooling and name in HEATING_ONLY:
                continue
            if name in samples and (value := samples[name].usable) is not None:
                self._known_s[name] += interval_s
                self._integral[name] += interval_s * value

    def take(self) -> dict[str, float]:
        """The means since the last call, of the points that were known for most of that time."""
        means = {
            name: self._integral[name] / known_s
            for name, known_s in self._known_s.items()
            if known_s >= max(_LEAST_COVER * self._span_s, _LEAST_SPAN_S)
        }
        self._span_s = 0.0
        self._known_s.clear()
        self._integral.clear()
        return {
            name: round(min(max(mean, 0), 1) if name in _SHARES else mean, 4) for name, mean in means.items()
        }
