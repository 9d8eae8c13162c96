"""A valid plan with no solver, and a near-optimal one when guided by the relaxation.

The units are planned one after another, each by a ``beam`` over a few choices a step. Those not yet planned are
taken to heat as the relaxation has them. A tank comes first, and pays for each step what the house loses by it.
"""

from dataclasses import replace

import numpy as np

from quietheat.acoustics.levels import energy, level_dba
from quietheat.control.solve.beam import Beam, Choices, Effort
from quietheat.control.solve.duals import Guide, worth_of_states
from quietheat.control.solve.phases import Phases
from quietheat.control.solve.pieces import Pieces, cut
from quietheat.control.solve.prepared import Problem
from quietheat.units import Bools, Floats

QUICK = Effort(width=100, levels=3, choices=12, bins_per_step=4)
USUAL = Effort(width=72, levels=3, choices=3, bins_per_step=40, leads=(3, 12, 40))
CAREFUL = Effort(width=200, levels=8, choices=8, bins_per_step=40)
THOROUGH = Effort(width=300, levels=8, choices=64, bins_per_step=30)
# In dearest steps: enough to make a tank hurry or move, and far too little to leave it cold.
_MOST_CROWDING = 20.0


def search(
    problem: Problem,
    weight: float,
    effort: Effort,
    guide: Guide | None = None,
    *,
    settled: Floats | None = None,
    share_caps: bool = True,
) -> Floats:
    """(N, m) modulations. ``settled`` fixes the first steps.

    With ``share_caps``, a unit leaves the later ones their share of a noise cap; without, only what they need
    to keep running.
    """
    task, units = problem.task, len(problem.pieces)
    planner = _UnitPlanner(problem, weight, effort, guide, settled)
    drive = planner.first_drive.copy()
    modulation, cap_share = np.zeros_like(drive), _first_shares(problem, guide, settled, share_caps)
    for unit in np.roll(np.arange(units), task.tank).tolist():
        drive[:, unit] = cap_share[:, unit] = 0
        at_tank = modulation[:, -1] > 0 if task.tank and unit == 0 else None
        # The tank and the first unit never need the cap at once.
        taken = (cap_share[:, 1:] if task.tank and unit == units - 1 else cap_share).sum(axis=1)
        cap_dba = task.cap_dba + level_dba(np.maximum(1 + 3e-6 - taken, 1e-12)) * problem.shared_cap
        modulation[:, unit] = planner.plan(unit, drive, cap_dba, at_tank)
        drive[:, unit] = task.units[unit].drive(task.steps, modulation[:, unit])
        cap_share[:, unit] = energy(task.units[unit].sound_dba(modulation[:, unit]) - task.cap_dba)
    return modulation


def _first_shares(problem: Problem, guide: Guide | None, settled: Floats | None, share_caps: bool) -> Floats:
    """(N, m): the share of each cap that is kept for a unit until its turn comes."""
    task = problem.task
    if not problem.shared_cap.any():
        return np.zeros_like(problem.most_drive)
    quietest = np.column_stack([pieces.lowest(pieces.cap_share, problem.steps) for pieces in problem.pieces])
    shares = np.where(task.commitment.must_run & problem.may_run, quietest, 0.0)
    if share_caps:
        spare = np.maximum(1 - shares.sum(axis=1, keepdims=True), 0)
        wanted = np.maximum(guide.cap_share - shares, 0) if guide else np.ones_like(shares)
        shares += wanted * np.minimum(spare / np.maximum(wanted.sum(axis=1, keepdims=True), 1e-12), 1)
    if settled is not None:
        shares[: len(settled)] = energy(task.unit_sound_dba(settled) - task.cap_dba[: len(settled), None])
    return shares


class _UnitPlanner:
    def __init__(
        self, problem: Problem, weight: float, effort: Effort, guide: Guide | None, settled: Floats | None
    ) -> None:
        self._problem, self._weight, self._effort, self._guide = problem, weight, effort, guide
        task, response = problem.task, problem.task.response
        self._settled = np.full_like(problem.most_drive, np.nan)
        if settled is not None:
            self._settled[: len(settled)] = settled
        if guide:
            later = worth_of_states(task, guide.comfort_worth, guide.end_worth)
            self._drive_worth = (later + guide.comfort_worth @ response.c) @ response.b
            self.first_drive = guide.drive
        else:
            # The constant drives that come closest to the lower bound stand in for the relaxation's. A silent
            # unit is a backup heater, which no other may count on.
            heard = [curves.heard for curves in task.units]
            step_response = response.impulse.cumsum(axis=0).reshape(-1, len(heard)) * heard
            constant = np.linalg.lstsq(step_response, problem.band.inner_low.ravel(), rcond=None)[0]
            self.first_drive = np.clip(constant, problem.least_drive, problem.most_drive)
            typical = [self._typical_cost_of_drive(unit) for unit in range(len(problem.pieces))]
            self._drive_worth = np.tile(typical, (problem.steps, 1))

    def _typical_cost_of_drive(self, unit: int) -> float:
        """The dearest heat that the house is likely to need, which sets the worth of what is stored."""
        problem, pieces = self._problem, self._problem.pieces[unit]
        rates = np.where(
            pieces.modulation > 0, pieces.cost(self._weight) / np.maximum(pieces.drive, 1e-9), np.inf
        )
        best_rate = pieces.lowest(rates, problem.steps)[problem.may_run[:, unit]]
        best_rate = best_rate[np.isfinite(best_rate)]
        share = self.first_drive[:, unit].mean() / max(problem.most_drive[:, unit].max(), 1e-9)
        return float(np.quantile(best_rate, np.clip(share, 0, 1))) if len(best_rate) else 0.0

    def _net_cost(self, unit: int, pieces: Pieces) -> Floats:
        """Of each point, less the worth of its heat."""
        return np.asarray(pieces.cost(self._weight) - self._drive_worth[pieces.step, unit] * pieces.drive)

    def plan(self, unit: int, others_drive: Floats, cap_dba: Floats, at_tank: Bools | None) -> Floats:
        """(N,) modulations."""
        if self._guide and self._needs_no_search(unit):
            return self._guide.modulation[:, unit]
        problem, tried = self._problem, self._tried_modulations(unit)
        beam = Beam(
            problem, unit, self._weight, others_drive, self._guide or float(self._drive_worth[0, unit])
        )
        choices = self._choices(unit, cut(problem.task, unit, tried, cap_dba), at_tank)
        effort = self._effort
        if problem.task.tank and unit == len(problem.pieces) - 1:  # a few steps fill it, so it has few states
            effort = replace(effort, width=effort.width // 2)
        return beam.best(
            choices,
            Phases(problem.task, unit, self._weight, at_tank, problem.penalties(self._weight).breach),
            effort,
        )

    def _needs_no_search(self, unit: int) -> bool:
        """True of a backup heater, say: its cost is convex from off upwards, so the polish finds its best."""
        problem = self._problem
        return bool(
            problem.fades_out[:, unit].all()
            and not (problem.task.tank and unit in (0, len(problem.pieces) - 1))
            and not problem.shared_cap.any()
            and np.isnan(self._settled).all()
            and len(problem.runs(self._weight)[unit].first) == problem.steps
        )

    def _tried_modulations(self, unit: int) -> Floats:
        """(N, any): what is settled, the point that pays best, even levels, and the relaxation's own."""
        problem, pieces, curves = self._problem, self._problem.pieces[unit], self._problem.task.units[unit]
        tried = np.full((problem.steps, self._effort.levels + 3), np.nan)
        tried[:, 2:-1] = np.linspace(curves.knots[0], 1, self._effort.levels + 2)[1:-1]
        tried[:, 0] = self._settled[:, unit]
        net_cost = np.where(pieces.modulation > 0, self._net_cost(unit, pieces), np.inf)
        best = net_cost == pieces.lowest(net_cost, problem.steps)[pieces.step]
        tried[pieces.step[best], 1] = pieces.modulation[best]
        if self._guide:
            tried[:, -1] = self._guide.modulation[:, unit]
        return tried

    def _choices(self, unit: int, pieces: Pieces, at_tank: Bools | None) -> Choices:
        problem, task, settled = self._problem, self._problem.task, self._settled[:, unit]
        may_run, must_run = problem.may_run[:, unit], task.commitment.must_run[:, unit]
        if at_tank is not None:
            may_run, must_run = may_run & ~at_tank, must_run & ~at_tank
        usable = (pieces.modulation > 0) & may_run[pieces.step]
        point = np.flatnonzero(usable & ~(np.abs(pieces.modulation - settled[pieces.step]) > 1e-6))
        step, net_cost = pieces.step[point], self._net_cost(unit, pieces)[point]
        # The gentlest and the hardest always stay, for the band's sake; of the others, those that pay best.
        outermost = (np.diff(step, prepend=-1) > 0) | (np.diff(step, append=problem.steps) > 0)
        point = point[np.lexsort((np.where(outermost, -np.inf, net_cost), step))]
        place = np.arange(len(step)) - np.searchsorted(step, step) + 1
        point, step, place = (each[place <= self._effort.choices] for each in (point, step, place))

        modulation, drive, cost = np.zeros((3, problem.steps, place.max(initial=1) + 1))
        cost[:, 1:] = np.inf
        modulation[step, place], drive[step, place] = pieces.modulation[point], pieces.drive[point]
        cost[step, place] = pieces.cost(self._weight)[point]
        cost[must_run | ((settled > 0) & np.isfinite(cost[:, 1])), 0] = (
            2 * problem.penalties(self._weight).breach
        )
        if task.tank and unit == len(task.units) - 1:
            cost[:, 1:] += self._lost_by_house()[:, None]
        return Choices(modulation, drive, cost, cost - self._drive_worth[:, unit, None] * drive)

    def _lost_by_house(self) -> Floats:
        """(N,): what the first unit could gain in each step, and does not if the tank takes it."""
        problem, house = self._problem, self._problem.pieces[0]
        lost = np.maximum(-house.lowest(self._net_cost(0, house), problem.steps), 0)
        if self._guide and self._guide.crowded_worth is not None:
            crowded = self._guide.crowded_worth * problem.most_drive[:, 0]
            lost += np.clip(crowded, 0, _MOST_CROWDING * problem.penalties(self._weight).scale)
        return np.asarray(lost * problem.may_run[:, 0])
