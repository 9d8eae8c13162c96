"""The step that a file's stamps keep, if any, and the stamps that do not belong."""

from dataclasses import dataclass

import numpy as np

from quietheat.units import DAY_S, Bools, Floats

_ROUND_MINUTES = (1, 2, 3, 5, 6, 10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440)
_ROUND_STEPS_S = np.array([1, 2, 5, 10, 15, 20, 30, *(60 * minutes for minutes in _ROUND_MINUTES)])
_JITTER = 0.1
_LONG_RUN = 12


@dataclass(frozen=True)
class Cadence:
    """Stamps fall on ``phase_s + k * step_s``."""

    step_s: int
    phase_s: int = 0

    @property
    def is_round(self) -> bool:
        return self.step_s in _ROUND_STEPS_S

    def slots(self, unix_s: Floats) -> Floats:
        """Each time's k, not rounded."""
        return (unix_s - self.phase_s) / self.step_s


def _commonest(values: Floats) -> tuple[int, float]:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()]), float(counts.max() / len(values))


def steady_gaps(gaps_s: Floats) -> Bools:
    """The gaps between stamps that belong to a long run of equal ones."""
    starts = np.flatnonzero(np.append(True, np.diff(gaps_s) != 0))
    lengths = np.diff(np.append(starts, len(gaps_s)))
    return np.repeat(lengths >= _LONG_RUN, lengths)


def _keeps(gaps_s: Floats, step_s: int) -> bool:
    steps = gaps_s / step_s
    on_beat = np.abs(steps - np.round(steps)) <= _JITTER
    single = (on_beat & (np.round(steps) == 1)).mean()
    if (gaps_s % step_s == 0).all():
        return bool(single >= 1 / 3)
    return bool(single >= 0.45 and (on_beat.mean() >= 0.7 or single >= 0.55))


def _find_step(gaps_s: Floats) -> int | None:
    # Where the step changes part way, as day-ahead prices went from hours to quarters, the finer one
    # is the file's; a burst of stamps is not a step.
    steps, counts = np.unique(gaps_s[steady_gaps(gaps_s)], return_counts=True)
    lasting = steps[steps * counts >= 0.05 * (steps * counts).sum()]
    if (
        len(steps) > 1
        and counts.sum() >= 0.5 * len(gaps_s)
        and lasting[0] >= 1
        and not (lasting % lasting[0]).any()
    ):
        return int(lasting[0])
    commonest, share = _commonest(gaps_s)
    middle = float(np.median(gaps_s))
    nearest = int(_ROUND_STEPS_S[np.abs(_ROUND_STEPS_S - middle).argmin()])
    rounded = [nearest] if abs(nearest - middle) <= 0.05 * middle else []
    candidates = [commonest, *rounded] if share >= 0.9 else [*rounded, commonest, round(middle)]
    return next((step for step in candidates if step >= 1 and _keeps(gaps_s, step)), None)


def find_cadence(unix_s: Floats) -> Cadence | None:
    """The step of sorted times, allowing for gaps, jitter and strays. None if they keep none."""
    gaps_s = np.diff(unix_s)
    gaps_s = np.round(gaps_s[gaps_s > 0])
    step_s = _find_step(gaps_s) if len(gaps_s) else None
    if step_s is None:
        return None
    phases_s = np.round(unix_s) % step_s
    if step_s >= DAY_S:  # local midnights move with the seasons, and the first row keeps its date
        return Cadence(step_s, _commonest(phases_s[:7])[0])
    phase_s, share = _commonest(phases_s)
    if share >= 0.5:
        return Cadence(step_s, phase_s)
    mean = np.exp(2j * np.pi * phases_s / step_s).mean()
    turn = np.angle(mean) / (2 * np.pi)
    return Cadence(step_s, round(turn * step_s) % step_s if abs(mean) > 0.7 and abs(turn) > _JITTER else 0)


def strays(unix_s: Floats) -> Bools:
    """A few stamps far from all others, such as 1970 from a logger that lost its clock."""
    few = max(len(unix_s) // 100, min(len(unix_s) // 4, 3))
    if not few:
        return np.zeros(len(unix_s), dtype=bool)
    ordered = np.sort(unix_s)
    far = np.flatnonzero(np.diff(ordered) > max(ordered[-few - 1] - ordered[few], 30 * DAY_S))
    before, after = far[far < few], far[far >= len(ordered) - few - 1]
    first = ordered[before[-1] + 1 if len(before) else 0]
    last = ordered[after[0] if len(after) else -1]
    return np.asarray((unix_s < first) | (unix_s > last))
