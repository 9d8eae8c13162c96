"""The solver is not trusted: every plan is checked here, by plain arithmetic, before it becomes a command."""

import numpy as np

from quietheat.control.pose.task import Outcome, Task
from quietheat.units import Bools, Floats

_DECIMALS = 7
_MODULATION_TOLERANCE = 1e-6
CAP_TOLERANCE_DB = 1e-3


def tidied(task: Task, modulation: Floats) -> Floats:
    """Without a solver's -0.0 and 0.29999983."""
    rounded = modulation.round(_DECIMALS)
    return np.where(rounded > _MODULATION_TOLERANCE, np.clip(rounded, *task.running_range()), 0.0)


def fault(task: Task, outcome: Outcome) -> str | None:
    """What is wrong with a solver's answer, if anything."""
    modulation = outcome.modulation
    if found := broken_limit(task, modulation, outcome.cap_dba):
        return found
    if task.discomfort_kh(task.indoor_temp_c(modulation)) > outcome.discomfort_kh + 1e-3:
        return "its temperatures do not follow from its modulation"
    return None


def broken_limit(task: Task, modulation: Floats, cap_dba: Floats) -> str | None:
    """The first hard limit that a plan breaks, if any."""
    commitment = task.commitment
    if modulation.shape != commitment.must_run.shape or not np.isfinite(modulation).all():
        return "it is not a number for every step"
    running, (least, most) = task.running(modulation), task.running_range()
    if ((modulation != 0) & ((modulation < least) | (modulation > most))).any():
        return "it leaves the running range"
    if task.tank and ((modulation[:, 0] > 0) & (modulation[:, -1] > 0)).any():
        return "it heats the house and the tank at once"
    if (np.abs(modulation - commitment.ordered) > _MODULATION_TOLERANCE).any():
        return "it ignores the override"
    if (commitment.must_run & ~running).any() or (commitment.must_rest & running).any():
        return "it cuts short a run or rest that had begun"
    for unit, curves in enumerate(task.units):
        if _too_brief(commitment.running[unit], running[:, unit], curves.min_run_steps, curves.min_off_steps):
            return "it has a run or rest that is too short"
    if (task.sound_dba(modulation) > cap_dba + CAP_TOLERANCE_DB).any():
        return "it is louder than the cap"
    return None


def _too_brief(was_running: bool, running: Bools, min_run_steps: int, min_off_steps: int) -> bool:
    switches = np.flatnonzero(running != np.append(was_running, running[:-1]))
    return bool((np.diff(switches) < np.where(running[switches[:-1]], min_run_steps, min_off_steps)).any())
