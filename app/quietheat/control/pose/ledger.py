"""What quiet has cost, against a twin of the house that is run for cheapness.

Comparing each plan with the cheapest from the same state would miss the heat that earlier plans bought for
quiet's sake. The twin differs from the real house by the response to the difference in heating, and nothing else.
It has its own water and compressor. It is planned as the house is, but less often.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from quietheat.control.pose import compressor
from quietheat.control.pose.curves import UnitModel
from quietheat.control.pose.response import Response
from quietheat.control.pose.start import Start
from quietheat.control.pose.task import Outcome, Task, Twin
from quietheat.control.state import Ledger, TwinUnit
from quietheat.units import STEPS_PER_DAY, Floats

# A budget forgets what it saved or overspent with this time constant.
_MEMORY_STEPS = 7 * STEPS_PER_DAY
# A budget is a ceiling, and the heat that is stored for a night is paid for ahead. So it aims at this share.
_AIMED_SHARE = 0.85
# The twin follows this share of each plan: two hours of a day.
_FOLLOWED_SHARE = 1 / 12


def _followed_steps(steps: int) -> int:
    return max(round(_FOLLOWED_SHARE * steps), 1)


def twin_of(ledger: Ledger, budget_share: float | None, task: Task | None) -> Twin:
    credit, weight = (ledger.credit, ledger.weight) if ledger.budget_share == budget_share else (0.0, None)
    task = task and replace(task, weight=0.0, budget_share=None, energy_share=None, bedtime=None)
    return Twin(task, np.array(ledger.state), ledger.bill, credit, ledger.rounding_share, weight)


def twin_start(start: Start, ledger: Ledger, units: tuple[UnitModel, ...], house: Response) -> Start:
    """Where the twin stands when its plan has run out. ``house`` is the response without a tank."""
    apart, tank = np.split(np.array(ledger.state), [len(house.a)])
    state, learned, followed = start.state.copy(), start.learned, _followed_steps(house.steps)
    state[house.reached] += apart
    records = list(learned.units)
    for index, (unit, its) in enumerate(zip(units, ledger.units, strict=False)):
        stored_k = reduce(unit.water.stored_after_k, its.heat_kw[:followed], its.stored_k)
        update = {"stored_k": stored_k, "planned_kw": its.heat_kw[followed:], "tank_steps": 0}
        records[index] = records[index].model_copy(update=update)
    record = learned.tank and learned.tank.model_copy(update={"temp_c": learned.tank.temp_c + tank.sum()})
    return replace(
        start,
        state=state,
        indoor_c=start.indoor_c + house.c @ apart,
        compressors=tuple(its.compressor for its in ledger.units) or start.compressors,
        drive=np.array(ledger.drives[0][: len(units)]) if ledger.drives else start.drive,
        learned=learned.model_copy(update={"units": tuple(records), "tank": record, "levers": None}),
        tank_c=start.tank_c + tank.sum(),
        ledger=None,
        earlier=None,
        elapsed_steps=0,
        handed_out=None,
    )


def _with_plan(ledger: Ledger, task: Task, start: Start, modulation: Floats) -> Ledger:
    steps, count = _followed_steps(len(modulation)), len(start.compressors)
    compressors = compressor.aged(start.compressors, task.running(modulation)[:steps, :count])
    units = tuple(
        TwinUnit(
            compressor=compressors[unit],
            stored_k=start.learned.units[unit].stored_k,
            heat_kw=task.units[unit].heat_kw(task.steps, modulation[:, unit]).round(2).tolist(),
        )
        for unit in range(count)
    )
    bills, drives = task.metered_bills(modulation), task.drive(modulation)[:steps].tolist()
    update = {"bills": tuple(bills[:steps].tolist()), "drives": tuple(map(tuple, drives))}
    return ledger.model_copy(update=update | {"bill": float(bills.sum()), "units": units})


def book(
    task: Task, start: Start, twin: Start | None, outcome: Outcome, overridden: bool
) -> tuple[Ledger | None, float | None]:
    """The ledger after the plan's first step, and what quiet cost in that step if that is known.

    ``twin`` is what the twin's new task began from, if it has one.
    """
    if task.weight == 0:
        return None, 0.0
    if task.control.advisory:  # the plan is not what happens
        return None, None
    response, comparison, ledger = task.response, outcome.comparison, start.ledger if task.twin else None
    if comparison is None or overridden:  # no solver, or a person's order: the twin does as the house does
        return ledger and ledger.model_copy(
            update={"state": tuple((response.a @ ledger.state).tolist())}
        ), None
    ledger = ledger or Ledger(
        state=[0.0] * len(response.a), credit=0, rounding_share=0, budget_share=None, weight=0
    )
    if comparison.twin_modulation is None:
        ledger = ledger.model_copy(update={"bills": ledger.bills[1:], "drives": ledger.drives[1:]})
    else:
        ledger = _with_plan(
            ledger, (task.twin and task.twin.task) or task, twin or start, comparison.twin_modulation
        )
    state = response.a @ ledger.state + response.b @ (ledger.drives[0] - task.drive(outcome.modulation)[0])
    extra = float(task.metered_bills(outcome.modulation)[0]) - ledger.bills[0]
    credit = task.twin.credit * (1 - 1 / _MEMORY_STEPS) if task.twin else 0.0
    share = task.budget_share
    credit = 0.0 if share is None else credit + _AIMED_SHARE * share * abs(ledger.bills[0]) - extra
    update = {"credit": credit, "budget_share": share, "weight": outcome.weight}
    return ledger.model_copy(
        update=update | {"state": tuple(state.tolist()), "rounding_share": comparison.rounding_share}
    ), extra
