"""A forward search over stored heat, for one unit.

Step by step, each partial plan is extended by every choice. Of those that have stored about the same heat, with
the compressor in the same phase, only the most promising goes on. Promise is cost so far, less the worth of the
heat in the house, plus the discomfort that can no longer be avoided, plus the least that the steps to come can
cost from that phase. The loop's time goes on calls to NumPy, so all that it can look up is laid out before it.
"""

from dataclasses import dataclass

import numpy as np

from quietheat.control.solve.phases import Phases
from quietheat.control.solve.prepared import Problem
from quietheat.errors import SolverError
from quietheat.units import Floats, Ints

# Steps ahead at which a partial plan is asked whether it can still hold the band.
_LEADS = np.array([1, 2, 4, 8, 16, 32, 56])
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


@dataclass(frozen=True)
class Choices:
    """(N, any) each, with off first. What is not allowed costs +inf."""

    modulation: Floats
    drive: Floats
    cost: Floats
    net_cost: Floats
    """Less the worth of the heat."""


class Beam:
    """A partial plan is a column: its forced state, with stored heat as a last entry."""

    def __init__(
        self, problem: Problem, unit: int, weight: float, others_drive: Floats, worth: Floats
    ) -> None:
        """``worth`` is (N, states + 1): what a column at the end of each step saves in the steps after it."""
        self._problem, self._unit, self._worth = problem, unit, worth
        self._penalties, response = problem.penalties(weight), problem.task.response
        self._others = response.states(others_drive)
        size = len(response.a)
        self._a = np.zeros((size + 1, size + 1))
        self._a[:size, :size] = response.a
        self._a[size, size] = min(np.abs(np.linalg.eigvals(response.a)).max(), 1.0)
        self._b = np.append(response.b[:, unit], 1.0)

    def _limits(self) -> tuple[Floats, Floats, Floats]:
        """Limits rows · column ≤ bounds[k] at the end of each step k, and the penalties (2, rows) for passing them.

        The margin and the band are due at once. The band at each lead, given the best that the steps in between
        could still do, is yet to come. A limit that no plan can reach is left out.
        """
        problem, response, band, steps = (
            self._problem,
            self._problem.task.response,
            self._problem.band,
            self._problem.steps,
        )
        # The zones that this unit barely touches are left to the others, and to the guide's duals.
        impulse = response.impulse[:, :, self._unit]
        reach = np.abs(impulse).sum(axis=0)
        zones = np.flatnonzero(reach >= 0.25 * reach.max())
        leads, most_drive = _LEADS[steps > _LEADS], problem.most_drive[:, self._unit]
        others_k = (self._others @ response.c.T)[:, zones]
        lows, highs = np.full((2, steps, 2 + len(leads), len(zones)), _FAR_K)
        lows *= -1
        lows[:, 0], highs[:, 0] = band.inner_low[:, zones] - others_k, band.inner_high[:, zones] - others_k
        lows[:, 1], highs[:, 1] = band.low[:, zones] - others_k, band.high[:, zones] - others_k
        for index, warming in enumerate(np.maximum(impulse[:, zones], 0).T):
            for place, lead in enumerate(leads, 2):
                best_k = np.convolve(most_drive, warming[:lead])[lead:steps]
                lows[:-lead, place, index] = lows[lead:, 1, index] - best_k
                highs[:-lead, place, index] = highs[lead:, 1, index]
        reading = response.outlook[[0, 0, *leads]][:, zones].reshape(-1, len(response.a))
        rows = np.zeros((2 * len(reading), len(self._a)))
        rows[:, :-1] = np.vstack([-reading, reading])
        penalty = np.zeros((2, 2, 2 + len(leads), len(zones)))
        penalty[0, :, 0], penalty[0, :, 1] = self._penalties.margin, self._penalties.band
        penalty[1, :, 2:] = self._penalties.band
        bounds = np.hstack([-lows.reshape(steps, -1), highs.reshape(steps, -1)]) + 1e-6
        return rows, bounds, penalty.reshape(2, -1)

    def best(self, choices: Choices, phases: Phases, effort: Effort) -> Floats:
        """(N,) modulations."""
        size, last, count = len(self._a), self._problem.steps - 1, phases.count
        rows, bounds, penalty = self._limits()
        onward = np.vstack([self._a, rows @ self._a])
        pushes = self._b[:, None] * choices.drive[:, None]
        excess = ((rows @ self._b)[:, None] * choices.drive[:, None] - bounds[..., None])[..., None]
        worth_before = self._worth @ self._a
        bins_per_drive = max(effort.bins_per_step / count, 1.0) / self._problem.full_drive[self._unit]
        bin_pushes = np.maximum(choices.drive[..., None], 0) * bins_per_drive
        # For each step, choice and phase: the next phase, the cost, and what the choice adds to promise.
        on = np.minimum(np.arange(choices.cost.shape[1]), 1)
        following, cost = phases.following[:, on], phases.cost[:, on] + choices.cost[..., None]
        to_go = phases.to_go(choices.net_cost[:, 0], choices.net_cost[:, 1:].min(axis=1))
        prospect = to_go[np.arange(1, last + 2)[:, None, None], following]
        prospect -= ((self._worth @ self._b)[:, None] * choices.drive)[..., None]

        states, spent, phase = np.zeros((size, 1)), np.zeros(1), np.array([phases.first])
        trail: list[tuple[Ints, Ints]] = []
        for step in range(last + 1):
            moved = onward @ states
            passed = moved[size:, None] + excess[step]
            due, coming = penalty @ np.maximum(passed, 0.0, out=passed).reshape(len(rows), -1)
            total = (cost[step].take(phase, axis=1) + spent).ravel() + due
            promise = (
                (prospect[step].take(phase, axis=1) - worth_before[step] @ states).ravel() + total + coming
            )
            next_phase = following[step].take(phase, axis=1).ravel()
            kept = promise.argsort()
            kept = kept[: promise[kept].searchsorted(np.inf)]
            if not len(kept):
                raise SolverError("the commitments leave the heat pump nothing that it may do")
            if step < last:
                heat = np.abs(moved[size - 1]) * bins_per_drive + bin_pushes[step]
                kept = _first_of_each((heat.astype(np.int64).ravel() * count + next_phase)[kept], kept)[
                    : effort.width
                ]
            choice, parent = np.divmod(kept, len(spent))
            states = moved[:size].take(parent, axis=1) + pushes[step].take(choice, axis=1)
            spent, phase = total[kept], next_phase[kept]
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
