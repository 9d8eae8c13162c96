"""A compressor's run and rest times as a chain of phases, and the cheapest way along it.

The phases count the steps run so far, up to the shortest run, and then the steps rested, up to the shortest rest.
"""

import numpy as np

from quietheat.control.pose.task import Task
from quietheat.units import Bools, Floats

_CYCLE_STEPS = 24


def start_costs(task: Task, weight: float) -> Floats:
    """(N, m). With an end condition, a late start is charged only for the part of its cycle that the plan sees.

    Charged in full, it is always a little dearer than one more step of the present run, which then never ends.
    """
    seen = np.minimum((len(task.steps) - task.steps) / min(_CYCLE_STEPS, len(task.steps)), 1.0)
    return task.start_costs(weight) * (seen[:, None] if task.end else 1.0)


class Phases:
    """``following`` and ``cost`` are (N, 2, phases): for off and for on, the next phase and what it costs."""

    def __init__(
        self, task: Task, unit: int, weight: float, at_tank: Bools | None = None, breach: float = np.inf
    ) -> None:
        """In the steps ``at_tank`` the unit is off, and yet goes on as in the step before.

        ``breach`` is the cost of cutting a run or rest short.
        """
        curves, commitment, steps = task.units[unit], task.commitment, len(task.steps)
        run, rest = curves.min_run_steps, curves.min_off_steps
        self.count = run + rest if curves.protected else 1
        self.first = min(run, self.count) - 1 if commitment.running[unit] else self.count - 1
        self.following = np.zeros((steps, 2, self.count), dtype=np.int64)
        self.cost = np.zeros((steps, 2, self.count))
        if not curves.protected:
            return
        phase = np.arange(self.count)
        running = phase < run
        self.following[:, 0] = np.where(running, run, np.minimum(phase + 1, run + rest - 1))
        self.following[:, 1] = np.where(running, np.minimum(phase + 1, run - 1), 0)
        self.cost[:, 0, : run - 1] = self.cost[:, 1, run:] = breach
        self.cost[:, 1, -1] = start_costs(task, weight)[:, unit]
        if at_tank is not None:
            held = commitment.must_run[:, unit, None] | (running & ~commitment.must_rest[:, unit, None])
            for table in (self.following, self.cost):
                table[at_tank, 0] = np.where(held, table[:, 1], table[:, 0])[at_tank]

    def to_go(self, off_cost: Floats, on_cost: Floats) -> Floats:
        """(N + 1, phases): the least that the steps from each one on can cost, given these costs (N,)."""
        least = np.zeros((len(off_cost) + 1, self.count))
        if self.count == 1:
            least[:-1, 0] = np.minimum(off_cost, on_cost)[::-1].cumsum()[::-1]
            return least
        cost = self.cost + np.column_stack([off_cost, on_cost])[..., None]
        for step in range(len(cost) - 1, -1, -1):
            either = cost[step] + least[step + 1][self.following[step]]
            np.minimum(either[0], either[1], out=least[step])
        return least
