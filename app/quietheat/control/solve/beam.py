"""A forward search over stored heat, for one unit.

Step by step, each partial plan is extended by every choice. Of those that have stored about the same heat, with
the compressor in the same phase, only the most promising goes on. Promise is cost so far, less the worth of the
heat in the house, plus the discomfort that can no longer be avoided, plus the least that the steps to come can
cost from that phase. The loop's time goes on calls to NumPy, so all that it can look up is laid out before it.
"""

from dataclasses import dataclass

import numpy as np

from quietheat.control.solve.duals import Guide, worth_of_states
from quietheat.control.solve.phases import Phases
from quietheat.control.solve.prepared import Problem
from quietheat.units import Floats, Ints

_FAR_K = 1e9


@dataclass(frozen=True)
class Effort:
    width: int
    """Partial plans kept."""
    levels: int
    """Evenly spaced modulations considered, besides the curves' own bends."""
    choices: int
    """How many of all those are tried in a step."""
    bins_per_step: int
    """How finely stored heat is told apart, in parts of one step at full drive. The phases share these."""
    leads: tuple[int, ...] = (1, 2, 4, 8, 16, 32, 56)
    """Steps ahead at which a partial plan is asked whether it can still hold the band."""


@dataclass(frozen=True)
class Choices:
    """(N, any) each, with off first. What is not allowed costs +inf."""

    modulation: Floats
    drive: Floats
    cost: Floats
    net_cost: Floats
    """Less the worth of the heat."""


@dataclass(frozen=True)
class _Tables:
    """All but ``penalty`` have an entry for each step."""

    onward: Floats
    """From a column to what follows it when off: the next column, its limits' rows, and last its worth."""
    pushes: Floats
    """(N, size, choices): what each choice adds to the column."""
    excess: Floats
    """(N, limits, choices, 1): what each choice adds to the limits' rows, less their bounds."""
    penalty: Floats
    following: Ints
    """(N, choices, phases)."""
    costs: Floats
    """(N, 2, choices, phases): the cost, and all that the choice adds to promise."""


class Beam:
    """A partial plan is a column: its forced state, with stored heat as a last entry."""

    def __init__(
        self, problem: Problem, unit: int, weight: float, others_drive: Floats, guide: Guide | float
    ) -> None:
        """A number in place of a guide is what a unit of stored heat is worth."""
        self._problem, self._unit, self._guide = problem, unit, guide
        self._penalties, response = problem.penalties(weight), problem.task.response
        self._others = response.states(others_drive)
        size = len(response.a)
        self._a = np.zeros((size + 1, size + 1))
        self._a[:size, :size] = response.a
        self._a[size, size] = min(np.abs(np.linalg.eigvals(response.a)).max(), 1.0)
        self._b = np.append(response.b[:, unit], 1.0)
        # The zones that this unit barely touches are left to the others, and to the guide's duals.
        reach = np.abs(response.impulse[:, :, unit]).sum(axis=0)
        self._served = reach >= 0.25 * reach.max()

    def _limits(self, leads: list[int]) -> tuple[Floats, Floats, Floats]:
        """Limits rows · column ≤ bounds[k] at the end of step k, and the penalties (2, rows) for passing them.

        The margin and the band are due at once. The band at each lead, given the best that the steps in between
        could still do, is yet to come.
        """
        problem, band, zones = self._problem, self._problem.band, np.flatnonzero(self._served)
        response, steps, most_drive = problem.task.response, problem.steps, problem.most_drive[:, self._unit]
        others_k = self._others @ response.c.T
        bounds = np.full((steps, 2, 2 + len(leads), len(zones)), _FAR_K)  # the lower ones first, negated
        for place, (low, high) in enumerate(((band.inner_low, band.inner_high), (band.low, band.high))):
            bounds[:, 0, place], bounds[:, 1, place] = (others_k - low)[:, zones], (high - others_k)[:, zones]
        for place, lead in enumerate(leads, 2):
            bounds[:-lead, :, place] = bounds[lead:, :, 1]
            for index, warming in enumerate(np.maximum(response.impulse[:lead, zones, self._unit], 0).T):
                bounds[:-lead, 0, place, index] += np.convolve(most_drive, warming)[lead:steps]
        reading = response.outlook[[0, 0, *leads]][:, zones].reshape(-1, len(response.a))
        rows = np.zeros((2 * len(reading), len(self._a)))
        rows[:, :-1] = np.vstack([-reading, reading])
        penalty = np.zeros(bounds[[0, 0]].shape)
        penalty[0, :, 0] = self._penalties.margin
        penalty[0, :, 1] = penalty[1, :, 2:] = self._penalties.band
        return rows, bounds.reshape(steps, -1) + 1e-6, penalty.reshape(2, -1)

    def _worth(self) -> tuple[Floats, Floats, Floats]:
        """Rows (N, size) for a column's worth and for the part that is warmth, and the most (N,) that this can be.

        Heat beyond all that is still needed saves nothing. Counted in full, it would crowd out the good plans.
        """
        problem, task, guide = self._problem, self._problem.task, self._guide
        worth, warmth = np.zeros((2, problem.steps, len(self._a)))
        if not isinstance(guide, Guide):
            worth[:, -1] = guide
            return worth, warmth, np.zeros(problem.steps)
        worth[:, :-1] = worth_of_states(task, guide.comfort_worth, guide.end_worth)
        comfort_worth = np.maximum(guide.comfort_worth, 0) * self._served
        end_worth = guide.end_worth * self._served[: len(guide.end_worth)]
        warmth[:, :-1] = worth_of_states(task, comfort_worth, end_worth)
        needed = (comfort_worth * (problem.band.inner_low - self._others @ task.response.c.T)).sum(axis=1)
        at_end = end_worth @ (task.end.rise_k - task.end.weights @ self._others[-1]) if task.end else 0.0
        return worth, warmth, needed.sum() - needed.cumsum() + at_end

    def _tables(self, choices: Choices, phases: Phases, effort: Effort) -> _Tables:
        steps, drive = self._problem.steps, choices.drive[:, None]
        limits, bounds, penalty = self._limits([lead for lead in effort.leads if lead < steps])
        worth, warmth, needed = self._worth()
        fixed = np.vstack([np.eye(len(self._a)), limits])
        rows = np.concatenate([np.tile(fixed, (steps, 1, 1)), warmth[:, None], worth[:, None]], axis=1)
        pushes = (rows @ self._b)[..., None] * drive
        excess = pushes[:, len(self._a) : -1] - np.column_stack([bounds, needed])[..., None]
        on = np.minimum(np.arange(choices.cost.shape[1]), 1)
        following, cost = phases.following[:, on], phases.cost[:, on] + choices.cost[..., None]
        to_go = phases.to_go(choices.net_cost[:, 0], choices.net_cost[:, 1:].min(axis=1))
        prospect = to_go[np.arange(1, steps + 1)[:, None, None], following] - pushes[:, -1, :, None]
        return _Tables(
            rows @ self._a,
            pushes[:, : len(self._a)],
            excess[..., None],
            np.column_stack([penalty, [0, 1]]),
            following,
            np.stack([cost, cost + prospect], axis=1),
        )

    def best(self, choices: Choices, phases: Phases, effort: Effort) -> Floats:
        """(N,) modulations."""
        tables, size, last = self._tables(choices, phases, effort), len(self._a), self._problem.steps - 1
        bins_per_drive = max(effort.bins_per_step / phases.count, 1.0) / self._problem.full_drive[self._unit]
        states, spent, phase = np.zeros((size, 1)), np.zeros(1), np.array([phases.first])
        trail: list[tuple[Ints, Ints]] = []
        for step in range(last + 1):
            moved, pushes = tables.onward[step] @ states, tables.pushes[step]
            passed = moved[size:-1, None] + tables.excess[step]
            due, coming = tables.penalty @ np.maximum(passed, 0.0, out=passed).reshape(len(passed), -1)
            cost, prospect = tables.costs[step].take(phase, axis=2)
            promise = (prospect + (spent - moved[-1])).ravel() + due + coming
            next_phase = tables.following[step].take(phase, axis=1).ravel()
            kept = promise.argsort()
            kept = kept[: promise[kept].searchsorted(promise[kept[0]] + self._penalties.breach / 2)]
            if step < last:
                heat = (np.abs(moved[size - 1] + pushes[-1, :, None]) * bins_per_drive).astype(np.int64)
                kept = _first_of_each((heat.ravel() * phases.count + next_phase)[kept], kept)[: effort.width]
            choice, parent = np.divmod(kept, len(spent))
            states = moved[:size].take(parent, axis=1) + pushes.take(choice, axis=1)
            spent, phase = spent[parent] + cost.take(kept) + due[kept], next_phase[kept]
            trail.append((choice, parent))
        return self._traced(trail, choices, states, spent)

    def _traced(
        self, trail: list[tuple[Ints, Ints]], choices: Choices, states: Floats, spent: Floats
    ) -> Floats:
        """The plan that ends best."""
        if end := self._problem.task.end:
            rise_k = end.weights @ (states[:-1] + self._others[-1][:, None])
            spent = spent + self._penalties.end @ np.maximum(end.rise_k[:, None] - rise_k, 0)
        modulation, column = np.empty(len(trail)), int(spent.argmin())
        for step in range(len(trail) - 1, -1, -1):
            choice, parent = trail[step]
            modulation[step], column = choices.modulation[step, choice[column]], parent[column]
        return modulation


def _first_of_each(bins: Ints, items: Ints) -> Ints:
    """The first item in each bin, in their order. Of several values given to one place, NumPy keeps the last."""
    holder = np.empty(bins[bins.argmax()] + 1, dtype=np.int64)
    holder[bins[::-1]] = items[::-1]
    return np.asarray(items[holder[bins] == items])
