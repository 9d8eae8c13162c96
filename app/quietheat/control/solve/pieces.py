"""A unit's choices in every step, as points between which heat and cost are linear.

A noise cap removes points, and a noise cost adds them where it bends. Off is not a point, unless the curves
fade into it. All steps share one flat array, sorted by step and then by modulation.
"""

from dataclasses import dataclass

import numpy as np

from quietheat.acoustics.levels import energy
from quietheat.control.pose.costs import NOISE_COSTS
from quietheat.control.pose.task import Task
from quietheat.units import Bools, Floats, Ints

_SAME_MODULATION = 1e-7
_LEVEL_TOLERANCE_DB = 1e-6
# Several units share a cap by energy. Chords of 1 dB overstate it, on the safe side, by 0.03 dB at most.
_SHARED_CAP_BENDS_DB = np.array([-24, -20, -17, -14, -12, *range(-10, 0)], dtype=float)


@dataclass(frozen=True)
class Runs:
    """Stretches of points over which cost is convex in drive, so that they need no binary within."""

    first: Ints
    last: Ints
    """Inclusive; where two runs meet they share a point."""

    def points(self) -> tuple[Ints, Ints]:
        """Every point of every run, and the run that it is listed for."""
        sizes = self.last - self.first + 1
        run = np.repeat(np.arange(len(sizes)), sizes)
        return np.arange(len(run)) - (np.cumsum(sizes) - sizes)[run] + self.first[run], run


@dataclass(frozen=True)
class Pieces:
    step: Ints
    modulation: Floats
    drive: Floats
    bill: Floats
    noise_cost: Floats
    cap_share: Floats
    """The share of the cap's energy, where several units have to divide it; else 0."""
    joined: Bools
    """Whether everything between this point and the next is allowed too."""

    def cost(self, weight: float) -> Floats:
        return self.bill + weight * self.noise_cost

    def runs(self, weight: float) -> Runs:
        """Within a run, the modulation that gives a mix's drive is at least as good as the mix."""
        gain = np.diff(self.drive)
        rising = gain > 1e-9
        convex = self.joined[:-2] & self.joined[1:-1] & rising[:-1] & rising[1:]
        for values in (self.cost(weight), self.cap_share):
            slope = np.diff(values) / np.where(rising, gain, 1.0)
            convex &= np.diff(slope) >= -1e-7 * (np.abs(slope[1:]) + np.abs(slope[:-1]))
        inner = np.zeros(len(self.step), dtype=bool)
        inner[1:-1] = convex
        from_before = np.roll(self.joined, 1)
        alone = ~self.joined & ~from_before
        return Runs(
            np.flatnonzero((self.joined & ~inner) | alone), np.flatnonzero((from_before & ~inner) | alone)
        )

    def unmix(self, run_first: int, run_last: int, drive: float, modulation: float) -> float:
        """The one modulation that stands for a mix of a run's points with this mean drive and modulation."""
        run = slice(run_first, run_last + 1)
        if self.drive[run_last] - self.drive[run_first] > 1e-9:
            return float(np.interp(drive, self.drive[run], self.modulation[run]))
        return float(np.clip(modulation, self.modulation[run_first], self.modulation[run_last]))


def cut(task: Task, unit: int, extra: Floats | None = None, cap_dba: Floats | None = None) -> Pieces:
    """One unit's points. ``cap_dba`` stands in for the task's caps.

    ``extra`` (N, any) holds modulations for the search, which tries single points and so needs no chords.
    """
    curves, term, steps = task.units[unit], NOISE_COSTS[task.cost], len(task.steps)
    cap_dba = task.cap_dba if cap_dba is None else cap_dba
    shared = len(task.units) > 1
    bends_db = np.array(term.fine_bends_db if task.control.exact else term.bends_db, dtype=float)
    levels_dba = [cap_dba[:, None]]
    if task.weight > 0 and (extra is None or task.control.exact or len(bends_db) == 1):
        levels_dba.append(task.ambient_dba[:, None] + bends_db)
    if shared and extra is None:
        levels_dba.append(cap_dba[:, None] + _SHARED_CAP_BENDS_DB)
    columns = [np.tile(curves.knots, (steps, 1)), curves.modulation_at_level(np.hstack(levels_dba))]
    if extra is not None:
        columns.append(np.clip(extra, curves.knots[0], 1.0))
    table = np.sort(np.hstack([column.reshape(steps, -1) for column in columns]), axis=1)
    if curves.least is not None and curves.most is not None:
        table = np.clip(table, curves.least[:, None], curves.most[:, None])

    ordered = task.commitment.ordered[:, unit]
    table[~np.isnan(ordered)] = np.nan
    table[~np.isnan(ordered), 0] = np.maximum(ordered[~np.isnan(ordered)], curves.knots[0])
    step, place = np.nonzero(np.diff(table, axis=1, prepend=-1.0) > _SAME_MODULATION)
    modulation = table[step, place]

    sound_dba = curves.sound_dba(modulation)
    allowed = sound_dba <= cap_dba[step] + _LEVEL_TOLERANCE_DB
    joined = np.append(allowed[1:] & (step[1:] == step[:-1]), False)[allowed]
    step, modulation, sound_dba = step[allowed], modulation[allowed], sound_dba[allowed]
    with np.errstate(invalid="ignore"):
        cap_share = np.nan_to_num(energy(sound_dba - cap_dba[step])) if shared else np.zeros(len(step))
    return Pieces(
        step,
        modulation,
        curves.drive(step, modulation),
        task.bill_of(unit, step, modulation),
        task.noise_cost_of(unit, step, modulation),
        cap_share,
        joined,
    )
