"""The identification experiment of Li et al. (2025): random modulation, overruled at the comfort bounds."""

import math

import numpy as np

from quietheat.errors import InputError

# Levels last from half an hour to four hours, so that the floor responds as well as the air.
_HOLD_STEPS = (2, 16)
# Off periods set the fixed draw of running apart from the part that grows with modulation.
_OFF_SHARE = 0.35
_STRATA = 5


class Excitation:
    """A seeded sequence of commands, one each 15-minute step."""

    def __init__(
        self, seed: int = 0, min_modulation: float = 0.0, low_c: float = 19.0, high_c: float = 24.0
    ) -> None:
        if not 0 <= min_modulation <= 1:
            raise InputError("min_modulation: must lie between 0 and 1")
        if not low_c < high_c:
            raise InputError("the experiment's lower temperature must lie below its upper one")
        self._random = np.random.default_rng(seed)
        # Many units, BOPTEST's among them, treat a command of a percent or less as off.
        self._lowest = max(min_modulation, 0.02)
        self._low_c, self._high_c = low_c, high_c
        self._strata: list[int] = []
        self._level, self._steps_left = 0.0, 0

    def command(self, indoor_temp_c: float | None) -> float:
        """Modulation for the coming step: off when too warm, high when too cold, else random."""
        reading_c = math.nan if indoor_temp_c is None else indoor_temp_c
        if reading_c >= self._high_c:
            self._level, self._steps_left = 0.0, _HOLD_STEPS[0]
        elif reading_c <= self._low_c:
            self._level, self._steps_left = 1.0, _HOLD_STEPS[0]
        elif self._steps_left == 0:
            self._level = self._draw()
            self._steps_left = int(self._random.integers(*_HOLD_STEPS, endpoint=True))
        self._steps_left -= 1
        return self._level

    def _draw(self) -> float:
        """Off, or a level from each fifth of the running range in turn, so that a few days cover it."""
        if self._random.random() < _OFF_SHARE:
            return 0.0
        self._strata = self._strata or self._random.permutation(_STRATA).tolist()
        share = (self._strata.pop() + self._random.random()) / _STRATA
        return self._lowest + (1 - self._lowest) * share
