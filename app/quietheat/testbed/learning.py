"""A controller in this process that refits its model each day from its own history, as the service does."""

from collections import deque
from dataclasses import replace
from itertools import pairwise

import numpy as np

from quietheat.building.log import Log
from quietheat.building.refit import refit
from quietheat.control.controller import Controller
from quietheat.control.values import Accepted, Decision, Forecast, Observation
from quietheat.errors import InputError
from quietheat.testbed.policies import Hook, LocalController
from quietheat.units import STEP_MINUTES, STEPS_PER_DAY, Floats

LEAST_DAYS, MOST_DAYS = 3, 28
"""Of history for a refit: the service's defaults."""


class LearningController(LocalController):
    def __init__(self, controller: Controller, hook: Hook | None = None) -> None:
        super().__init__(controller, hook)
        self.refits: list[str] = []
        """What came of each, in words."""
        self.adopted = 0
        self._history = deque[Accepted](maxlen=MOST_DAYS * STEPS_PER_DAY + 1)
        self._steps = 0

    def step(self, observation: Observation, forecast: Forecast) -> Decision:
        decision = super().step(observation, forecast)
        unread = [
            name for name in ("outdoor_temp_c", "solar_w_m2") if np.isnan(getattr(decision.accepted, name))
        ]
        self._history.append(
            replace(decision.accepted, **{name: getattr(forecast, name)[0] for name in unread})
        )
        if self._steps >= LEAST_DAYS * STEPS_PER_DAY and self._steps % STEPS_PER_DAY == 0:
            self._refit()
        self._steps += 1
        return decision

    def _refit(self) -> None:
        try:
            found = refit(self.controller.model, log_of(list(self._history)))
            if found.adopt:
                self.controller = Controller(self.site, found.model, noise_cost=self.controller.noise_cost)
                self.adopted += 1
        except InputError as error:
            self.refits.append(f"no refit: {error}")
        else:
            self.refits.append(f"{'adopted' if found.adopt else 'kept'}: {found.reason}")


def log_of(history: list[Accepted]) -> Log:
    """A step's readings come with its own decision, and its means with the next."""
    starts, ends = zip(*pairwise(history), strict=True)
    learnable = np.array([end.learnable for end in ends])

    def column(rows: tuple[Accepted, ...], name: str) -> Floats | None:
        values = [getattr(row, name) for row in rows]
        if isinstance(values[0], tuple):
            values = [value or (np.nan,) for value in values]
        table = np.array(values, dtype=np.float64)
        if rows is ends:
            table[~learnable] = np.nan
        return table if np.isfinite(table).any() else None

    at_start = ("solar_w_m2", "flow_temp_c", "return_temp_c", "tank_temp_c")
    over_step = ("heat_kw", "power_kw", "hot_water_share", "defrost_share", "backup_kw")
    return Log(
        STEP_MINUTES,
        np.array([start.indoor_temp_c for start in starts]),
        np.array([start.outdoor_temp_c for start in starts]),
        modulation=column(ends, "applied_modulation"),
        **{name: column(starts, name) for name in at_start},
        **{name: column(ends, name) for name in over_step},
    )
