"""A unit's choices in every step, as points between which heat and cost are linear.

A noise cap removes points, and a noise cost adds them where it bends. Off is not a point, unless the curves
fade into it. All steps share one flat array, sorted by step and then by modulation.
"""

from dataclasses import dataclass

import numpy as np

from quietheat.acoustics.levels import energy
from quietheat.control.pose.task import Task
from quietheat.units import Bools, Floats, Ints

NO_GAIN = 1e-9
_SAME_MODULATION = 1e-7
_LEVEL_TOLERANCE_DB = 1e-6
# Several units share a cap by energy. Chords of 1 dB overstate it, on the safe side, by 0.03 dB at most.
_SHARED_CAP_BENDS_DB = np.array([-24, -20, -17, -14, -12, *range(-10, 0)], dtype=float)
# A sound energy bends alike at every level. Chords of 3 dB overstate it by 6 % at most, and of 1 dB by 0.7 %.
_ENERGY_BENDS_DB, _ENERGY_FINE_BENDS_DB = np.arange(-6.0, 46, 3), np.arange(-8.0, 46)
# Other units that together stay under this share of a cap add less to it than the check's tolerance.
_NEGLIGIBLE_SHARE = 2e-4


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

    def increments(self, values: Floats, among: Ints | slice = slice(None)) -> Floats:
        """How far each of these points' values lies above the one before it in its step, or above off."""
        step, rise = self.step[among], values[among].copy()
        rise[1:] -= rise[:-1] * (step[1:] == step[:-1])
        return rise

    def lowest(self, values: Floats, steps: int) -> Floats:
        """(N,): the least of each step's values; +inf where it has no point."""
        least = np.full(steps, np.inf)
        np.minimum.at(least, self.step, values)
        return least

    def runs(self, weight: float) -> Runs:
        """Within a run, the modulation that gives a mix's drive is at least as good as the mix."""
        gain = np.diff(self.drive)
        rising = gain > NO_GAIN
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
        if self.drive[run_last] - self.drive[run_first] > NO_GAIN:
            return float(np.interp(drive, self.drive[run], self.modulation[run]))
        return float(np.clip(modulation, self.modulation[run_first], self.modulation[run_last]))


class Envelope:
    """The convex envelope of each step's cost over drive: from off, or from the first point where it must heat."""

    def __init__(self, pieces: Pieces, weight: float, must_heat: Bools) -> None:
        self._pieces, step, cost = pieces, pieces.step, pieces.cost(weight)
        self.anchor = must_heat[step] & (np.diff(step, prepend=-1) > 0)
        gain, lift = pieces.increments(pieces.drive), step * (np.abs(pieces.drive).max(initial=0.0) + 1)
        new_gain = pieces.increments(np.maximum.accumulate(np.maximum(pieces.drive, 0) + lift) - lift)
        rising = new_gain > NO_GAIN
        self.most = np.where(self.anchor, 1.0, rising * new_gain / np.maximum(gain, NO_GAIN))
        """Below 1 only where the drive has dipped."""
        corners = np.flatnonzero(rising | self.anchor)
        while True:
            width = np.maximum(pieces.increments(pieces.drive, corners), NO_GAIN)
            slope = pieces.increments(cost, corners) / width
            above = (slope[:-1] > slope[1:] + 1e-12) & (step[corners[:-1]] == step[corners[1:]])
            if not (above := above & ~self.anchor[corners[:-1]]).any():
                break
            corners = corners[np.append(~above, True)]
        self._corners, self._ahead = corners, np.searchsorted(corners, np.arange(len(step)))
        self._part = np.where(self.anchor, 1.0, rising * gain / np.append(width, 1.0)[self._ahead])

    def increments(self, values: Floats) -> Floats:
        """What each way adds of a quantity, on the straight line between the envelope's corners."""
        return np.asarray(
            self._part * np.append(self._pieces.increments(values, self._corners), 0.0)[self._ahead]
        )


def shared_caps(task: Task) -> Bools:
    """(N,): where several units could be heard at once under a cap, and so have to divide it."""
    each_dba = np.array([[unit.knot_sound_dba.max() for unit in task.units]])
    others = energy(task.loudest_dba(each_dba)) - energy(each_dba.max())
    return np.asarray(others > _NEGLIGIBLE_SHARE * energy(task.cap_dba))


def _crossings(knots: Floats, curve: Floats, levels: Floats) -> Floats:
    """(N, any): where a curve, (K,) or (N, K), passes each of the levels (N, any); NaN fills the rows."""
    curve = np.atleast_2d(curve)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        share = (levels[..., None] - curve[..., :-1]) / (curve[..., 1:] - curve[..., :-1])
        found = np.where((share > 0) & (share < 1), knots[:-1] + share * (knots[1:] - knots[:-1]), np.nan)
    found = found.reshape(len(levels), -1)
    return np.asarray(found[:, ~np.isnan(found).all(axis=0)])


def _noise_bends_db(task: Task) -> Floats:
    term, exact = task.term, task.control.exact
    bends_db = np.array(term.fine_bends_db if exact else term.bends_db, dtype=float)
    if task.energy_share is None or not task.energy_share.any():
        return bends_db
    even_db = _ENERGY_FINE_BENDS_DB if exact else _ENERGY_BENDS_DB
    return np.append(bends_db[bends_db < even_db[0]], even_db)


def cut(task: Task, unit: int, extra: Floats | None = None, cap_dba: Floats | None = None) -> Pieces:
    """One unit's points. ``cap_dba`` stands in for the task's caps.

    ``extra`` (N, any) holds modulations for the search, which tries single points and so needs no chords.
    """
    curves, steps, shared = task.units[unit], len(task.steps), shared_caps(task)
    knots, cap_dba = curves.knots, task.cap_dba if cap_dba is None else cap_dba
    columns = [np.broadcast_to(knots, (steps, len(knots)))]
    if np.isfinite(cap_dba).any():
        columns.append(_crossings(knots, curves.knot_sound_dba, cap_dba[:, None]))
    if shared.any() and extra is None:
        levels_dba = np.where(shared, cap_dba, np.inf)[:, None] + _SHARED_CAP_BENDS_DB
        columns.append(_crossings(knots, curves.knot_sound_dba, levels_dba))
    if task.weight > 0 and (extra is None or task.control.exact):
        annoyance_db = 0.0 if curves.knot_annoyance_db is None else curves.knot_annoyance_db
        levels_dba = task.street_dba(unit)[:, None] + _noise_bends_db(task)
        columns.append(_crossings(knots, curves.knot_sound_dba + annoyance_db, levels_dba))
    if task.surplus_kw is not None:
        columns.append(
            _crossings(knots, curves.knot_power_kw, task.share_of(unit) * task.surplus_kw[:, None])
        )
    if curves.avoid:  # its ends, and a point inside that parts them
        ends = np.append(curves.avoid, np.mean(curves.avoid, axis=1))
        columns.append(np.broadcast_to(ends, (steps, len(ends))))
    least, most = (limit[:, unit, None] for limit in task.running_range())
    table = np.clip(np.sort(np.hstack(columns if extra is None else [*columns, extra]), axis=1), least, most)

    ordered = task.commitment.ordered[:, unit]
    table[~np.isnan(ordered)] = np.nan
    table[~np.isnan(ordered), 0] = np.maximum(ordered[~np.isnan(ordered)], curves.knots[0])
    step, place = np.nonzero(np.diff(table, axis=1, prepend=-1.0) > _SAME_MODULATION)
    modulation = table[step, place]

    sound_dba = curves.sound_dba(modulation)
    allowed = sound_dba <= cap_dba[step] + _LEVEL_TOLERANCE_DB
    if curves.avoid:
        inside = curves.avoided(modulation)
        allowed &= ~(inside & np.isin(step, step[allowed & ~inside]))
    joined = np.append(allowed[1:] & (step[1:] == step[:-1]), False)[allowed]
    step, modulation, sound_dba = step[allowed], modulation[allowed], sound_dba[allowed]
    cap_share = energy(sound_dba - cap_dba[step]) * shared[step] if shared.any() else np.zeros(len(step))
    return Pieces(
        step,
        modulation,
        curves.drive(step, modulation),
        task.bill_of(unit, step, modulation),
        task.noise_cost_of(unit, step, modulation),
        cap_share,
        joined,
    )
