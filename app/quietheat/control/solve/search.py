"""A forward search over stored heat: a valid plan with no solver, and a near-optimal one when guided.

Step by step, each partial plan is extended by every choice. Of those that have stored about the same heat, with
the compressor in the same phase, only the most promising goes on. Promise is cost so far, less the worth of the
heat in the house, plus the discomfort that can no longer be avoided. The relaxation's duals give that worth
exactly; without them the typical cost of heat stands in. Several units are planned one after another.
"""

from dataclasses import dataclass

import numpy as np

from quietheat.acoustics.levels import energy, level_dba
from quietheat.control.solve.pieces import cut
from quietheat.control.solve.prepared import Problem, beyond
from quietheat.units import Bools, Floats, Ints

# Steps ahead at which a partial plan is asked whether it can still hold the band.
_LEADS = np.array([1, 2, 4, 8, 16, 32, 56])


@dataclass(frozen=True)
class Guide:
    """What the relaxation knows."""

    drive: Floats
    """(N, m)."""
    running_modulation: Floats
    cap_share: Floats
    comfort_worth: Floats
    """(N, n): money per kelvin at the end of each step."""
    end_worth: Floats


@dataclass(frozen=True)
class Effort:
    width: int
    """Partial plans kept."""
    levels: int
    """Evenly spaced modulations tried, besides the curves' own bends."""
    bins_per_step: int
    """How finely stored heat is told apart, in parts of one step at full drive. The phases share these."""


QUICK = Effort(width=100, levels=3, bins_per_step=4)
USUAL = Effort(width=120, levels=3, bins_per_step=10)
THOROUGH = Effort(width=300, levels=8, bins_per_step=30)


@dataclass(frozen=True)
class _Choices:
    """For one unit, with off first in every step."""

    modulation: list[Floats]
    drive: list[Floats]
    cost: list[Floats]
    may_run: Bools
    typical_cost_of_drive: float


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
    drive = guide.drive.copy() if guide else _even_drive(problem)
    quietest_dba = np.array([unit.knot_sound_dba.min() for unit in task.units])
    cap_share = np.where(task.commitment.must_run, energy(quietest_dba - task.cap_dba[:, None]), 0.0)
    if share_caps:
        spare = np.maximum(1 - cap_share.sum(axis=1, keepdims=True), 0)
        cap_share = guide.cap_share.copy() if guide else cap_share + spare / units
    if settled is not None and units > 1:
        cap_share[: len(settled)] = energy(task.unit_sound_dba(settled) - task.cap_dba[: len(settled), None])
    modulation = np.zeros_like(drive)
    for unit in range(units):
        drive[:, unit] = cap_share[:, unit] = 0
        cap_dba = task.cap_dba + level_dba(np.maximum(1 + 3e-6 - cap_share.sum(axis=1), 1e-12)) * (units > 1)
        choices = _choices(problem, unit, weight, effort, guide, cap_dba, settled)
        modulation[:, unit] = _Beam(problem, unit, weight, effort, choices, drive, guide).best()
        drive[:, unit] = task.units[unit].drive(task.steps, modulation[:, unit])
        cap_share[:, unit] = energy(task.units[unit].sound_dba(modulation[:, unit]) - task.cap_dba)
    return modulation


def _even_drive(problem: Problem) -> Floats:
    """The constant drives that come closest to the lower bound: a stand-in for units not yet planned."""
    step_response = problem.task.response.impulse.cumsum(axis=0).reshape(-1, len(problem.pieces))
    constant = np.linalg.lstsq(step_response, problem.band.inner_low.ravel(), rcond=None)[0]
    return np.asarray(np.clip(constant, problem.least_drive, problem.most_drive))


def _choices(
    problem: Problem,
    unit: int,
    weight: float,
    effort: Effort,
    guide: Guide | None,
    cap_dba: Floats,
    settled: Floats | None,
) -> _Choices:
    task, steps = problem.task, problem.steps
    grid = np.tile(np.linspace(task.units[unit].knots[0], 1, effort.levels + 2)[1:-1], (steps, 1))
    extra = np.column_stack([grid, guide.running_modulation[:, unit]]) if guide else grid
    if settled is not None:
        extra[: len(settled), 0] = settled[:, unit]
    pieces = cut(task, unit, extra, cap_dba)
    usable = (pieces.modulation > 0) & ~task.commitment.must_rest[pieces.step, unit]
    off_cost = np.where(task.commitment.must_run[:, unit], np.inf, 0.0)
    if settled is not None:
        wanted = np.append(settled[:, unit], np.full(steps - len(settled), np.nan))
        usable &= ~(np.abs(pieces.modulation - wanted[pieces.step]) > 1e-6)
        off_cost[pieces.step[usable & (wanted[pieces.step] > 0)]] = np.inf
    step, drive, cost = pieces.step[usable], pieces.drive[usable], pieces.cost(weight)[usable]
    best_rate = np.full(steps, np.inf)
    np.minimum.at(best_rate, step, cost / np.maximum(drive, 1e-9))
    may_run = np.isfinite(best_rate)
    firsts = np.searchsorted(step, task.steps)

    def by_step(values: Floats, off: Floats | float) -> list[Floats]:
        joined, bounds = np.insert(values, firsts, off), [*(firsts + task.steps).tolist(), None]
        return [joined[bounds[k] : bounds[k + 1]] for k in range(steps)]

    # The dearest heat that the house is likely to need sets the worth of what is stored.
    heating_share = float(
        np.clip(_even_drive(problem)[:, unit].sum() / max(drive.max(initial=0) * steps, 1e-9), 0, 1)
    )
    typical = float(np.quantile(best_rate[may_run], heating_share)) if may_run.any() and not guide else 0.0
    return _Choices(
        by_step(pieces.modulation[usable], 0.0),
        by_step(drive, 0.0),
        by_step(cost, off_cost),
        may_run,
        typical,
    )


class _Beam:
    """One unit's search. A partial plan is a column: its forced state with stored heat as a last entry."""

    def __init__(
        self,
        problem: Problem,
        unit: int,
        weight: float,
        effort: Effort,
        choices: _Choices,
        others_drive: Floats,
        guide: Guide | None,
    ) -> None:
        self._problem, self._unit, self._effort, self._choices = problem, unit, effort, choices
        self._penalties, response = problem.penalties(weight), problem.task.response
        self._others = response.states(others_drive)
        size = len(response.a)
        self._a = np.zeros((size + 1, size + 1))
        self._a[:size, :size] = response.a
        self._a[size, size] = min(np.abs(np.linalg.eigvals(response.a)).max(), 1.0)
        self._b = np.append(response.b[:, unit], 1.0)
        # The zones that this unit barely touches are left to the others, and to the guide's duals.
        reach = np.abs(response.impulse[:, :, unit]).sum(axis=0)
        self._zones = np.flatnonzero(reach >= 0.25 * reach.max())
        self._worth = self._worth_of_states(guide)

    def _worth_of_states(self, guide: Guide | None) -> Floats:
        """(N, states + 1): what a state at the end of each step saves in the steps after it."""
        task, steps = self._problem.task, self._problem.steps
        worth = np.zeros((steps, len(self._a)))
        worth[:, -1] = self._choices.typical_cost_of_drive
        if guide:
            pushes = guide.comfort_worth @ task.response.c
            later = guide.end_worth @ task.end.weights if task.end else np.zeros(len(task.response.a))
            for step in range(steps - 1, -1, -1):
                worth[step, :-1] = later
                later = (later + pushes[step]) @ task.response.a
        return worth

    def _bounds(self) -> tuple[Floats, Floats, Floats]:
        """Rows that read temperatures off a state, and their bounds (N, rows) at the end of each step.

        The rows come in blocks of zones: the margin, the band, then the band at each lead, given the best that
        the steps in between could still do.
        """
        problem, response, zones = self._problem, self._problem.task.response, self._zones
        steps, band, others_k = problem.task.steps, problem.band, self._others @ response.c.T
        low, high = (band.low - others_k)[:, zones], (band.high - others_k)[:, zones]
        lows, highs = (
            [(band.inner_low - others_k)[:, zones], low],
            [(band.inner_high - others_k)[:, zones], high],
        )
        leads = _LEADS[problem.steps > _LEADS]
        rise_k = response.gains(self._unit)[:, :, zones] * problem.most_drive[:, self._unit, None]
        from_step_on = np.maximum(rise_k, 0)[:, ::-1].cumsum(axis=1)[:, ::-1]
        for lead in leads:
            past_horizon = np.full((lead, len(zones)), np.inf)
            best_k = from_step_on[steps[lead:], steps[:-lead] + 1]
            lows.append(np.vstack([low[lead:] - best_k, -past_horizon]))
            highs.append(np.vstack([high[lead:], past_horizon]))
        rows = response.outlook[[0, 0, *leads]][:, zones].reshape(-1, len(response.a))
        return np.pad(rows, ((0, 0), (0, 1))), np.hstack(lows) - 1e-6, np.hstack(highs) + 1e-6

    def _phases(self) -> tuple[Ints, Floats, Floats]:
        """For (off, on) in each phase: the next phase and the cost; and each step's bar on starting."""
        curves = self._problem.task.units[self._unit]
        if not curves.protected:
            return np.zeros((2, 1), dtype=np.int64), np.zeros((2, 1)), np.zeros(self._problem.steps)
        run, rest = curves.min_run_steps, curves.min_off_steps
        phase = np.arange(run + rest)  # steps run so far less one, then run + steps rested less one
        running = phase < run
        following = np.array(
            [
                np.where(running, run, np.minimum(phase + 1, run + rest - 1)),
                np.where(running, np.minimum(phase + 1, run - 1), 0),
            ]
        )
        cost = np.array([np.where(phase < run - 1, np.inf, 0), np.where(running, 0, np.inf)])
        cost[1, -1] = curves.start_cost
        blocked = np.convolve(~self._choices.may_run, np.ones(run))[run - 1 :] > 0
        return following, cost, np.where(blocked, np.inf, curves.start_cost)

    def best(self) -> Floats:
        task, choices, zones = self._problem.task, self._choices, len(self._zones)
        rows, lows, highs = self._bounds()
        following, phase_cost, start_costs = self._phases()
        phases, curves = following.shape[1], task.units[self._unit]
        # Row 0: penalties due now. Row 1: those still to come, less the worth of the state.
        penalty = np.zeros((2, len(rows)))
        penalty[0, :zones], penalty[0, zones : 2 * zones] = self._penalties.margin, self._penalties.band
        penalty[1, 2 * zones :] = self._penalties.band
        bins_per_drive = max(self._effort.bins_per_step / phases, 1.0) / self._problem.full_drive[self._unit]

        states, spent = np.zeros((len(self._a), 1)), np.zeros(1)
        phase = np.array([curves.min_run_steps - 1 if task.commitment.running[self._unit] else phases - 1])
        trail: list[tuple[Ints, Ints]] = []
        for step, drive in enumerate(choices.drive):
            phase_cost[1, -1] = start_costs[step]
            on = np.minimum(np.arange(len(drive)), 1)
            cost = (choices.cost[step][:, None] + (phase_cost[:, phase] + spent)[on]).ravel()
            allowed = np.flatnonzero(cost < np.inf)
            choice, parent = np.divmod(allowed, len(spent))
            states = (self._a @ states).take(parent, axis=1) + self._b[:, None] * drive[choice]
            due, coming = penalty @ beyond(rows @ states, lows[step, :, None], highs[step, :, None])
            spent = cost[allowed] + due
            phase = following[on[choice], phase[parent]]
            if step < len(choices.drive) - 1:
                bins = (states[-1] * bins_per_drive).astype(np.int64) * phases + phase
                kept = _best_of_each(bins, spent + coming - self._worth[step] @ states, self._effort.width)
                states, spent, phase = states.take(kept, axis=1), spent[kept], phase[kept]
                choice, parent = choice[kept], parent[kept]
            trail.append((choice, parent))

        if task.end:
            rise_k = task.end.weights @ (states[:-1] + self._others[-1][:, None])
            spent = spent + self._penalties.end * np.maximum(task.end.rise_k[:, None] - rise_k, 0).sum(axis=0)
        modulation, column = np.empty(len(trail)), int(spent.argmin())
        for step in range(len(trail) - 1, -1, -1):
            choice, parent = trail[step]
            modulation[step], column = choices.modulation[step][choice[column]], parent[column]
        return modulation


def _best_of_each(bins: Ints, scores: Floats, most: int) -> Ints:
    """Indices of the lowest score in each bin, and of those only the lowest ``most``."""
    lowest = np.full(bins.max() + 1, np.inf)
    np.minimum.at(lowest, bins, scores)
    holder = np.empty(len(lowest), dtype=np.int64)
    tied = np.flatnonzero(scores == lowest[bins])
    holder[bins[tied]] = tied
    filled = np.flatnonzero(lowest < np.inf)
    if len(filled) > most:
        filled = filled[np.argpartition(lowest[filled], most)[:most]]
    return holder[filled]
