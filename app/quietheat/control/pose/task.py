"""What a solver is asked and what it answers: plain arrays, which cross a process boundary.

N steps, n zones, m units. Over the horizon a plan u[k, j] minimises, with h = 0.25 hours,

    Σ h · (price[k] · power(u) + weight · noise_cost(sound(u), ambient[k]))  +  start_cost · starts

after the unit's own limits, the noise caps and comfort, in that order.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from quietheat.acoustics.levels import energy, level_sum_dba
from quietheat.control.pose.costs import NOISE_COSTS, CostTerm
from quietheat.control.pose.curves import Curves
from quietheat.control.pose.response import Response
from quietheat.control.site import Control, NoiseCost
from quietheat.units import STEP_HOURS, Bools, Floats, Ints


@dataclass(frozen=True)
class Commitment:
    """What the past, or a person, has already settled."""

    running: Bools
    """(m,): in the step before the first."""
    must_run: Bools
    """(N, m)."""
    must_rest: Bools
    """(N, m)."""
    ordered: Floats
    """(N, m): the modulation of an override, NaN where there is none."""


@dataclass(frozen=True)
class EndCondition:
    """The heat to leave in the house: weights · x[N] ≥ rise_k, on the forced state, for each zone."""

    weights: Floats
    rise_k: Floats


@dataclass(frozen=True)
class Bedtime:
    """What a bedtime adds to the noise cost. (N,) each."""

    hours: Floats
    """Since it last came."""
    heard: Floats
    """For an hour in which a unit runs at all."""
    start: Floats
    """For each start."""


@dataclass(frozen=True)
class Twin:
    """The same house had it been run for cheapness all along."""

    task: "Task | None"
    """If it needs a new plan."""
    state: Floats
    """Its forced state less the real house's."""
    bill: float
    """Of its last plan."""
    credit: float
    """Money that a budget has allowed lately and quiet has not spent; negative when overspent."""
    rounding_share: float
    """By how much a real cheapest plan's bill has lately exceeded its relaxation's."""
    weight: float | None
    """The last weight, if it was found for the same budget."""


@dataclass(frozen=True)
class Task:
    units: tuple[Curves, ...]
    response: Response
    free_temp_c: Floats
    """(N, n): with all units off. This and the next four hold at the end of each step."""
    min_c: Floats
    max_c: Floats
    floor_c: Floats
    margin_k: Floats
    price_per_kwh: Floats
    ambient_dba: Floats
    cap_dba: Floats
    """(N,), +inf where there is none."""
    commitment: Commitment
    cost: NoiseCost | CostTerm
    weight: float
    """With a budget, the highest weight to try."""
    control: Control
    budget_share: float | None = None
    end: EndCondition | None = None
    twin: Twin | None = None
    last_plan: Floats | None = None
    """(≤ N, m): what is left of the plan before this one."""
    searched_gap: float = 0.0
    """The gap after the last search. The last plan stands without a new one until its own has grown."""
    last_drive: Floats | None = None
    """(m,). If given, changes of drive from here on cost a little, which keeps the compressor's speed steady."""
    tank: bool = False
    """If so, the last zone is a hot-water tank, and the last unit is the first one's compressor while it serves it.

    The two never run in one step. A step at the tank neither ends nor begins a run or rest of the first unit:
    that one's run and rest times, starts and commitments count the step as they did the step before.
    """
    surplus_kw: Floats | None = None
    """(N,): power up to this, of all units together, costs ``export_price_per_kwh``."""
    export_price_per_kwh: Floats | None = None
    write_cost: float = 0.0
    """What a change of the command costs. Starts have it in their own cost, and changes of speed pay it in part."""
    energy_share: Floats | None = None
    """(N,): how much of the unit's sound energy over the street's is added to the noise cost."""
    bedtime: Bedtime | None = None
    worth: Floats | None = None
    """(N,): a factor on each step's noise cost."""

    @property
    def term(self) -> CostTerm:
        return NOISE_COSTS[self.cost] if isinstance(self.cost, str) else self.cost

    @property
    def spared(self) -> Bools:
        """(N,): the steps in which a bedtime puts a price on a start."""
        if self.bedtime is None or not self.weight:
            return np.zeros(len(self.steps), dtype=bool)
        return self.bedtime.start * (1.0 if self.worth is None else self.worth) > 0

    @property
    def steps(self) -> Ints:
        return np.arange(len(self.price_per_kwh))

    def running_range(self) -> tuple[Floats, Floats]:
        """(N, m) each: the least and the most modulation of a unit that runs."""
        least, most = np.ones((2, *self.commitment.must_run.shape))
        for unit, curves in enumerate(self.units):
            least[:, unit] = np.maximum(curves.knots[0], 0.0 if curves.least is None else curves.least)
            most[:, unit] = 1.0 if curves.most is None else curves.most
        return least, np.maximum(most, least)

    def running(self, modulation: Floats) -> Bools:
        """(N, m): as run and rest times count it. What is committed for a step at the tank counts as done."""
        running, commitment = modulation > 0, self.commitment
        for step in np.flatnonzero(running[:, -1]) if self.tank else ():
            before = running[step - 1, 0] if step else commitment.running[0]
            running[step, 0] = commitment.must_run[step, 0] or (before and not commitment.must_rest[step, 0])
        return running

    def drive(self, modulation: Floats) -> Floats:
        steps = self.steps
        return np.column_stack(
            [unit.drive(steps, u) for unit, u in zip(self.units, modulation.T, strict=True)]
        )

    def power_kw(self, modulation: Floats) -> Floats:
        steps = self.steps
        return np.column_stack(
            [unit.power_kw(steps, u) for unit, u in zip(self.units, modulation.T, strict=True)]
        )

    def unit_sound_dba(self, modulation: Floats) -> Floats:
        return np.column_stack([unit.sound_dba(u) for unit, u in zip(self.units, modulation.T, strict=True)])

    def sound_dba(self, modulation: Floats) -> Floats:
        """(N,): all units together."""
        return np.asarray(level_sum_dba(self.unit_sound_dba(modulation), axis=1))

    def loudest_dba(self, unit_sound_dba: Floats) -> Floats:
        """(N,): the most that units which can each be this loud make together, as the tank's runs alone."""
        if self.tank:
            either_dba = np.maximum(unit_sound_dba[:, 0], unit_sound_dba[:, -1])
            unit_sound_dba = np.column_stack([either_dba, unit_sound_dba[:, 1:-1]])
        return np.asarray(level_sum_dba(unit_sound_dba, axis=1))

    def indoor_temp_c(self, modulation: Floats) -> Floats:
        return self.free_temp_c + self.response.states(self.drive(modulation)) @ self.response.c.T

    def share_of(self, unit: int) -> float:
        """Of the solar surplus and of the street's cover. The heard units divide them, so that costs add up."""
        heard = [curves.heard for curves in self.units[: len(self.units) - self.tank]]
        return self.units[unit].heard / max(sum(heard), 1)

    def _cover_share(self, unit: int) -> float:
        """The paper's problem holds each unit against the whole street."""
        return self.share_of(unit) if self.term.covered and not self.control.exact else 1.0

    def street_dba(self, unit: int) -> Floats:
        """(N,): the part of the street that covers this unit."""
        return np.asarray(self.ambient_dba + 10 * np.log10(self._cover_share(unit) or 1.0))

    def metered(self, step: Ints, power_kw: Floats, share: float = 1.0) -> Floats:
        """The money for this power over these steps, with that share of the surplus."""
        price = self.price_per_kwh[step]
        if self.surplus_kw is None or self.export_price_per_kwh is None:
            return np.asarray(STEP_HOURS * price * power_kw)
        saving = (price - self.export_price_per_kwh[step]) * np.minimum(
            power_kw, share * self.surplus_kw[step]
        )
        return np.asarray(STEP_HOURS * (price * power_kw - saving))

    def bill_of(self, unit: int, step: Ints, modulation: Floats) -> Floats:
        curves = self.units[unit]
        return self.metered(step, curves.power_kw(step, modulation), self.share_of(unit)) + curves.knock_on(
            step, modulation
        )

    def noise_cost_of(self, unit: int, step: Ints, modulation: Floats) -> Floats:
        curves, street_dba = self.units[unit], self.street_dba(unit)[step]
        share = self._cover_share(unit) * curves.duty(modulation) * curves.heard
        return self._noise_cost(step, curves.felt_dba(step, modulation), street_dba, share)

    def _noise_cost(self, step: Ints, felt_dba: Floats, street_dba: Floats, share: Floats) -> Floats:
        """``share`` is that of the level's cost which counts. A unit that cycles still breaks a silence."""
        cost = self.term.of(felt_dba, street_dba)
        if self.energy_share is not None:
            cost = cost + self.energy_share[step] * energy(felt_dba - street_dba)
        cost = share * cost
        if self.bedtime:
            cost = cost + self.bedtime.heard[step] * (share > 0) * np.isfinite(felt_dba)
        return np.asarray(STEP_HOURS * cost * (1.0 if self.worth is None else self.worth[step]))

    def heard_cost(self, modulation: Floats) -> float:
        """The noise cost of all units' sum. ``noise_cost`` is that where they are equally loud, and else more."""
        pairs = list(zip(self.units, modulation.T, strict=True))
        felt_dba = np.asarray(level_sum_dba([curves.felt_dba(self.steps, u) for curves, u in pairs]))
        duty = np.max([curves.duty(u) * (u > 0) * curves.heard for curves, u in pairs], axis=0)
        return float(self._noise_cost(self.steps, felt_dba, self.ambient_dba, duty).sum())

    def step_bills(self, modulation: Floats) -> Floats:
        return np.asarray(sum(self.bill_of(unit, self.steps, u) for unit, u in enumerate(modulation.T)))

    def metered_bills(self, modulation: Floats) -> Floats:
        """(N,): what the meter counts, which leaves out what a step adds to the others."""
        return self.metered(self.steps, self.power_kw(modulation).sum(axis=1))

    def noise_cost(self, modulation: Floats) -> float:
        return float(
            sum(self.noise_cost_of(unit, self.steps, u).sum() for unit, u in enumerate(modulation.T))
        )

    def starts(self, modulation: Floats) -> Bools:
        """(N, m)."""
        running = np.vstack([self.commitment.running, self.running(modulation)])
        return np.asarray(running[1:] & ~running[:-1])

    def start_costs(self, weight: float) -> Floats:
        """(N, m), in money."""
        costs = np.tile([unit.start_cost for unit in self.units], (len(self.steps), 1))
        if self.bedtime is None:
            return costs
        heard = weight * self.bedtime.start * (1.0 if self.worth is None else self.worth)
        return np.asarray(costs + np.outer(heard, [unit.heard and unit.protected for unit in self.units]))

    def objective(self, modulation: Floats, weight: float) -> float:
        """The sum at the top of this module."""
        start_costs = self.start_costs(weight)[self.starts(modulation)].sum()
        return float(self.step_bills(modulation).sum() + weight * self.noise_cost(modulation) + start_costs)

    def discomfort_kh(self, indoor_temp_c: Floats) -> float:
        outside_k = np.maximum(self.min_c - indoor_temp_c, 0) + np.maximum(indoor_temp_c - self.max_c, 0)
        return STEP_HOURS * float(outside_k.sum())


@dataclass(frozen=True)
class Comparison:
    """The plan against the cheapest."""

    quiet_cost: float
    rounding_share: float
    extra_drive: Floats
    """(N, m): how much more the plan heats than the cheapest does."""
    twin_modulation: Floats | None
    """(N, m): the twin's new plan, if it needed one."""


@dataclass(frozen=True)
class Outcome:
    modulation: Floats
    """(N, m)."""
    discomfort_kh: float
    """As the solver claims; the check holds it against the dynamics."""
    proven: bool
    weight: float
    cap_dba: Floats
    """The caps that the plan keeps to: the task's, unless the safety floor raised them."""
    comparison: Comparison | None = None
    gap: float | None = None
    """How far, as a share, the plan can be from the best, by the bound in hand."""
    searched_gap: float = 0.0


class Solver(Protocol):
    def __call__(self, task: Task, seconds: float, /) -> Outcome:
        """A plan within this time, or SolverError."""
