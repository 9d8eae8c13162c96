"""Chooses among a unit's options over the horizon, with no more writes than the site allows: dynamic programming."""

import numpy as np

from quietheat.units import Bools, Floats, Ints


def paced(cost: Floats, held: int | None, writes_left: Ints, written: Bools, write_cost: float) -> Ints:
    """(N,): the option in each step, for the least sum of ``cost`` (N, S).

    By step k there are at most ``writes_left[k]`` writes. Where ``written`` (N,) says that something else is written
    anyway, that is one of them, and a change is free. ``held`` is in force before the first step.
    """
    written = np.append(written[0] or held is None, written[1:])
    writes_left = np.maximum.accumulate(np.maximum(writes_left, np.cumsum(written)))
    total = np.full((min(writes_left[-1], len(cost)) + 1, cost.shape[1]), np.inf)  # by writes made and option
    total[0, held or 0] = 0.0
    trail = []
    for step, step_cost in enumerate(cost):
        best = total.argmin(axis=1)
        after_write = np.append(np.inf, total.min(axis=1)[:-1] + write_cost)[:, None]
        writes = (after_write < total) | written[step]
        total = np.where(writes, after_write, total) + step_cost
        total[writes_left[step] + 1 :] = np.inf
        trail.append((writes, best))
    made, option = np.unravel_index(total.argmin(), total.shape)
    chosen = np.empty(len(cost), dtype=np.int64)
    for step, (writes, best) in reversed(list(enumerate(trail))):
        chosen[step] = option
        if writes[made, option]:
            made, option = made - 1, best[made - 1]
    return chosen
