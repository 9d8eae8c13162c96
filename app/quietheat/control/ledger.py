"""What quiet has cost, against a twin of the house that is run for cheapness.

Comparing each plan with the cheapest from the same state would miss the heat that earlier plans bought for
quiet's sake. The twin differs from the real house by the response to the difference in heating, and nothing else.
"""

import numpy as np

from quietheat.control.state import Ledger
from quietheat.control.task import Outcome, Task, Twin
from quietheat.units import STEPS_PER_DAY

# A budget forgets what it saved or overspent with this time constant.
_MEMORY_STEPS = 7 * STEPS_PER_DAY


def twin_of(ledger: Ledger | None) -> Twin | None:
    return None if ledger is None else Twin(np.array(ledger.state), ledger.credit)


def book(task: Task, outcome: Outcome) -> tuple[Ledger | None, float | None]:
    """The ledger after the plan's first step, and what quiet cost in that step if that is known."""
    if task.weight == 0:
        return None, 0.0
    if task.control.advisory:  # the plan is not what happens
        return None, None
    response, comparison = task.response, outcome.comparison
    state, credit = (task.twin.state, task.twin.credit) if task.twin else (np.zeros(len(response.a)), 0.0)
    state, credit = response.a @ state, credit * (1 - 1 / _MEMORY_STEPS)
    if comparison is None:  # no solver: the twin does as the house does
        return Ledger(state=state.tolist(), credit=credit), None
    state = state + response.b @ (comparison.twin_drive - task.drive(outcome.modulation)[0])
    extra = float(task.step_bills(outcome.modulation)[0]) - comparison.twin_step_bill
    if task.budget_share is not None:
        credit += task.budget_share * abs(comparison.twin_step_bill) - extra
    return Ledger(state=state.tolist(), credit=credit), extra
