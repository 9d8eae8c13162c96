"""Chooses when the legionella cycle is to reach its temperature.

A plan sees one day of the week. So in the last part of the period a day's best hour is taken if it is no dearer
than the best hours of the days before; when time runs out, the best that is left.
"""

import numpy as np

from quietheat.control.learned import TankRecord
from quietheat.control.site import HotWater
from quietheat.control.values import Away
from quietheat.units import DAY_S, HOUR_S, STEP_SECONDS, STEPS_PER_DAY, Floats

# Units run a weekly cycle of about two hours. It may come from the fifth day, which leaves three days to choose from.
_USUAL_DAYS = 7.0
_OPEN_FROM_SHARE = 0.6
_CYCLE_STEPS = 8
# A cycle that has not been confirmed this long after its time is given up, and another is placed for the next day.
_PATIENCE_S = 2 * 3600
_RETRY_AFTER_S = 12 * 3600
# Before a return the cycle has this long, which always holds some daytime, and leaves a cold tank time to warm.
_BEFORE_RETURN_S = 16 * HOUR_S


def window_s(settings: HotWater, record: TankRecord, away: Away | None) -> tuple[float, float]:
    """When the next cycle may come, and when it is due. After a day or more away, that is just before the return."""
    if away and away.until_s - away.since_s >= DAY_S and record.cycle_done_s < away.until_s - DAY_S:
        return away.until_s - _BEFORE_RETURN_S, away.until_s
    period_s = (settings.legionella_days or _USUAL_DAYS) * DAY_S
    return record.cycle_done_s + _OPEN_FROM_SHARE * period_s, record.cycle_done_s + period_s


def placed(
    settings: HotWater, record: TankRecord, cost_per_kwh: Floats, now_s: int, away: Away | None = None
) -> TankRecord:
    """``cost_per_kwh`` (N,) is that of the tank's heat, noise included."""
    if record.cycle_at_s is not None:
        if now_s < record.cycle_at_s + _PATIENCE_S:
            return record
        return record.model_copy(update={"cycle_at_s": None, "cycle_tried_s": now_s})

    length = min(_CYCLE_STEPS, len(cost_per_kwh))
    costs = np.convolve(cost_per_kwh, np.ones(length) / length, mode="valid")
    ends_s = now_s + STEP_SECONDS * (length + np.arange(len(costs)))
    best, usual = float(costs.min()), record.usual_cost
    usual = best if usual is None else usual + (best - usual) / (2 * STEPS_PER_DAY)
    opens_s, due_s = window_s(settings, record, away)
    latest_s = due_s - _PATIENCE_S
    open_now = ends_s >= max(opens_s, (record.cycle_tried_s or 0) + _RETRY_AFTER_S)
    in_time = open_now & (ends_s <= latest_s)
    choices = in_time if in_time.any() else open_now
    at_s = None
    if choices.any() and (latest_s <= ends_s[-1] or (choices.all() and best <= usual)):
        at_s = int(ends_s[np.where(choices, costs, np.inf).argmin()])
    return record.model_copy(update={"cycle_at_s": at_s, "usual_cost": usual})
