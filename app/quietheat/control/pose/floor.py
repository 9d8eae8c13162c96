"""The safety floor outranks noise caps: they are raised where, and as far as, holding the floor needs."""

import numpy as np

from quietheat.control.pose.task import Task
from quietheat.units import Floats

# A solver's tolerance.
_BREACH_K = 1e-3


def caps_for_floor(task: Task, modulation: Floats) -> Floats | None:
    """Higher caps if this plan, made under the task's caps, falls below the floor and louder running helps.

    Each shortfall is made up in the steps whose heat does most for it, which for a slow floor is hours earlier.
    """
    if not np.isfinite(task.cap_dba).any():
        return None
    short_k = task.floor_c - task.indoor_temp_c(modulation)
    if short_k.max() <= _BREACH_K:
        return None
    free = np.isnan(task.commitment.ordered) & ~task.commitment.must_rest
    if task.tank:  # the tank may take a step from the house, but not the house one from the tank
        free[:, 0] &= modulation[:, -1] <= 0
        free[:, -1] &= ~(task.commitment.ordered[:, 0] > 0)
    before, (least, most) = task.drive(modulation), task.running_range()
    room = np.where(free, np.maximum(task.drive(most) - before, 0), 0.0)
    added = np.zeros_like(room)
    for step, zone in np.argwhere(short_k > _BREACH_K):
        gain = np.maximum(task.response.impulse[step::-1, zone], 0).ravel()
        taken, spare = added[: step + 1].reshape(-1), (room - added)[: step + 1].ravel()
        missing_k = short_k[step, zone] - gain @ taken
        order = np.argsort(-gain, kind="stable")[: np.count_nonzero(gain)]
        rise_k = gain[order] * spare[order]
        taken[order] += np.clip(missing_k - (rise_k.cumsum() - rise_k), 0, rise_k) / gain[order]

    raised = modulation.copy()
    for unit, curves in enumerate(task.units):
        for step in np.flatnonzero(added[:, unit] > 1e-9):
            wanted = before[step, unit] + added[step, unit]
            raised[step, unit] = np.interp(wanted, curves.knot_drive[step], curves.knots)
        # A compressor that starts has to run its shortest run.
        lasting = np.convolve(added[:, unit] > 1e-9, np.ones(curves.min_run_steps))[: len(raised)] > 0
        raised[lasting, unit] = np.maximum(raised[lasting, unit], least[lasting, unit])
    cap_dba = np.maximum(task.cap_dba, task.loudest_dba(task.unit_sound_dba(raised)))
    return cap_dba if (cap_dba > task.cap_dba + 1e-3).any() else None
