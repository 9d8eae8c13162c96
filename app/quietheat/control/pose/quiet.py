"""What quiet is worth in each step, by the site's level, its schedule and its bedtime.

From bedtime, being heard at all has a price, which fades through the night. So a plan stands first and runs later, and
the silence is one piece. A start has a price too, so that what follows is one run.
"""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.acoustics.levels import level_sum_dba
from quietheat.control.levers import Lever
from quietheat.control.pose import schedule
from quietheat.control.pose.costs import (
    DEFAULT_LEVEL,
    LEVEL_SHARES,
    NOISE_COSTS,
    CostTerm,
    Steady,
    energy_share,
    intrusion_of_level,
    level_weight,
)
from quietheat.control.pose.curves import Curves
from quietheat.control.pose.start import Start
from quietheat.control.pose.task import Bedtime, Task
from quietheat.control.site import Site
from quietheat.units import STEP_SECONDS, Floats

SLEEP_HOURS = 8.0
# Being heard at bedtime counts as so many dB over the street, and falls to 1/e in so many hours. A start counts as so
# many dB for an hour. All three are chosen on the population, for five hours of silence over a floor.
_HEARD_DB, _FADING_HOURS, _START_DB_H = 14.0, 2.5, 4.5
# A level buys the silence with half of what it would spend on a softer night. Chosen likewise, for 6 % on the bill.
_BESIDE_BEDTIME = 0.5
# Under the street's level, a sound begins to be masked at the first of these, and even a lull covers it at the second.
_MASKED_DB = (0.0, 20.0)
# No real unit runs slower, or on a smaller share of its power.
_SLOWEST = 0.1
# A level prices silence by the day's bill. With hot water, that is seldom under half of the lowest speed's.
_LEAST_DUTY = 0.5


@dataclass(frozen=True)
class Quiet:
    site: Site
    lever: Lever
    rated: tuple[Curves, ...]
    own_term: CostTerm | None
    """A caller's, in place of ``noise.cost``."""

    @property
    def full_power_kw(self) -> float:
        """Of a mean unit."""
        return float(np.mean([curves.knot_power_kw.max() for curves in self.rated]))

    def priced(self, task: Task, start: Start, load: Floats) -> Task:
        """The task with its noise cost and weight. ``load`` (m,) is the share of full heat that the house needs."""
        noise, term = self.site.noise, self.own_term or NOISE_COSTS[self.site.noise.cost]
        penalty_db, factor, shares = schedule.rest_penalty_db(self.site, start.starts_s), 1.0, None
        steady, by_level = self._steady(load), noise.weight is None and noise.budget_percent is None
        if noise.cost == "intrusion" and not self.own_term:
            shares = energy_share(penalty_db)
            if by_level:
                factor, shares = intrusion_of_level(penalty_db, task.ambient_dba, steady)
                factor *= _BESIDE_BEDTIME if noise.bedtime and self.lever.stops else 1
        price = start.learned.usual_price_per_kwh or 0.0
        weights = {
            level: factor * level_weight(level, term, price, self.full_power_kw) for level in LEVEL_SHARES
        }
        own = weights[noise.level or DEFAULT_LEVEL] if noise.weight is None else noise.weight
        by_step = np.full(len(penalty_db), own)
        for level, inside in schedule.scheduled_levels(self.site, start.starts_s):
            by_step[inside] = weights[level]
        weight = own or float(by_step.max())
        task = replace(task, cost=term, weight=weight, energy_share=shares)
        if (by_step != weight).any():
            task = replace(task, worth=by_step / weight)
        if noise.budget_percent is not None:
            task = replace(task, weight=weights["quietest"], budget_share=noise.budget_percent / 100)
        if noise.bedtime and noise.cost == "intrusion":
            duty = max(float(load.mean()) / steady.speed, _LEAST_DUTY)
            scale = duty * steady.power_share / factor if by_level else 1.0
            task = replace(task, bedtime=self._bedtime(start, task.ambient_dba, penalty_db, scale))
        return task

    def _bedtime(self, start: Start, street_dba: Floats, penalty_db: Floats, scale: float) -> Bedtime:
        """Both prices go by how well the night's quietest step masks the unit at its quietest."""
        hours = schedule.hours_in_bed(self.site, start.starts_s + STEP_SECONDS * self.lever.steps_to_stop)
        asleep = hours < SLEEP_HOURS
        night = asleep | (penalty_db >= schedule.NIGHT_PENALTY_DB)
        quietest_dba = min(curves.sound_dba(np.array(max(curves.lowest, _SLOWEST))) for curves in self.rated)
        under_db = street_dba[night].min(initial=street_dba.max()) - quietest_dba
        heard = scale * np.interp(under_db, _MASKED_DB, (1, 0))
        return Bedtime(
            hours, heard * _HEARD_DB * asleep * np.exp(-hours / _FADING_HOURS), heard * _START_DB_H * night
        )

    def _steady(self, load: Floats) -> Steady:
        speeds = np.maximum(load, [max(curves.lowest, _SLOWEST) for curves in self.rated])
        pairs = list(zip(self.rated, speeds, strict=True))
        sound_dba = float(level_sum_dba([curves.sound_dba(speed) for curves, speed in pairs]))
        power_kw = float(np.mean([curves.power_kw(np.array(0), speed) for curves, speed in pairs]))
        return Steady(sound_dba, float(speeds.mean()), max(power_kw / self.full_power_kw, _SLOWEST))
