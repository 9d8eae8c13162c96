"""What quiet has cost, against a twin of the house that is run for cheapness.

Comparing each plan with the cheapest from the same state would miss the heat that earlier plans bought for
quiet's sake. The twin differs from the real house by the response to the difference in heating, and nothing else.
It follows relaxed plans, which are a little cheaper than any real unit can be, so the ledger errs on the dear side.
"""

import numpy as np

from quietheat.control.pose.task import Outcome, Task, Twin
from quietheat.control.state import Ledger
from quietheat.units import STEPS_PER_DAY

# A budget forgets what it saved or overspent with this time constant.
_MEMORY_STEPS = 7 * STEPS_PER_DAY
# What rounding adds to a whole relaxed plan's bill is measured now and then, and smoothed. It is not booked: most
# of it is heat left over at the horizon's end, which the next plans use.
_ROUNDING_EVERY_STEPS = 12
_ROUNDING_MEMORY = 0.7


def twin_of(ledger: Ledger | None, budget_share: float | None) -> Twin | None:
    if ledger is None:
        return None
    due = ledger.steps % _ROUNDING_EVERY_STEPS == 0
    credit, weight = (ledger.credit, ledger.weight) if ledger.budget_share == budget_share else (0.0, None)
    return Twin(np.array(ledger.state), credit, None if due else ledger.rounding_share, weight)


def book(ledger: Ledger | None, task: Task, outcome: Outcome) -> tuple[Ledger | None, float | None]:
    """The ledger after the plan's first step, and what quiet cost in that step if that is known."""
    if task.weight == 0:
        return None, 0.0
    if task.control.advisory:  # the plan is not what happens
        return None, None
    response, comparison = task.response, outcome.comparison
    if comparison is None:  # no solver: the twin does as the house does
        return ledger and ledger.model_copy(
            update={"state": tuple((response.a @ ledger.state).tolist())}
        ), None
    state = response.b @ (comparison.twin_drive - task.drive(outcome.modulation)[0])
    credit, rounding_share, steps = 0.0, comparison.rounding_share, 1
    if ledger is not None and task.twin is not None:
        state += response.a @ ledger.state
        credit, steps = task.twin.credit * (1 - 1 / _MEMORY_STEPS), ledger.steps + 1
        rounding_share += (ledger.rounding_share - rounding_share) * _ROUNDING_MEMORY
    twin_bill = comparison.twin_step_bill
    extra = float(task.step_bills(outcome.modulation)[0]) - twin_bill
    credit = 0.0 if task.budget_share is None else credit + task.budget_share * abs(twin_bill) - extra
    return Ledger(
        state=state.tolist(),
        credit=credit,
        rounding_share=rounding_share,
        steps=steps,
        budget_share=task.budget_share,
        weight=outcome.weight,
    ), extra
