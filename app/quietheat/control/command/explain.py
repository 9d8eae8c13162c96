"""Says why a command was chosen and what is amiss with its plan, and restates it as a room set point."""

import numpy as np

from quietheat.control.pose.task import Outcome, Task
from quietheat.control.solve.check import CAP_TOLERANCE_DB
from quietheat.control.values import Plan, Remark
from quietheat.units import STEP_HOURS, Floats

_NOTICEABLE_K = 0.02
_NEXT_STEPS = 4
_SOON_STEPS = 12
# A plan differs from the cheapest if, over the next hour, it heats more or less by this share of full output.
_DIFFERENT_SHARE = 0.08
# A room controller typically goes from off to full output over this many kelvin.
_PROPORTIONAL_BAND_K = 1.5


def reason(task: Task, outcome: Outcome, plan: Plan, indoor_temp_c: Floats) -> Remark:
    running = bool(plan.modulation[0].any())
    return (
        _forced(task, outcome, plan)
        or _comfort_first(task, plan, indoor_temp_c, running)
        or _for_quiet(task, outcome, plan, running)
        or _for_the_bill(task, plan, running)
    )


def _forced(task: Task, outcome: Outcome, plan: Plan) -> Remark | None:
    commitment, level_dba, cap_dba = task.commitment, plan.noise_dba[0], plan.noise_cap_dba[0]
    if not np.isnan(commitment.ordered[0]).all():
        return Remark("override", "A manual override is in force.")
    if level_dba > task.cap_dba[0] + CAP_TOLERANCE_DB:
        return Remark("safety_floor", "Heating past the noise cap, to keep the house above its safety floor.")
    if commitment.must_rest[0].all():
        return Remark("minimum_rest", "Resting: the compressor stopped a short while ago.")
    at_minimum = plan.modulation[0] <= [unit.knots[0] + 1e-6 for unit in task.units]
    if commitment.must_run[0].any() and at_minimum.all():
        return Remark("minimum_run", "Running at its minimum, to finish the compressor's shortest run.")
    if level_dba >= cap_dba - 0.05 and plan.modulation[0].min() < 1:
        return Remark("noise_cap", f"Running as hard as the noise cap of {cap_dba:.0f} dB(A) allows.")
    if cap_dba < min(unit.knot_sound_dba.min() for unit in task.units) and np.isneginf(level_dba):
        return Remark(
            "noise_cap", f"Off: even its quietest running would pass the cap of {cap_dba:.0f} dB(A)."
        )
    return None


def _comfort_first(task: Task, plan: Plan, indoor_temp_c: Floats, running: bool) -> Remark | None:
    if running and (indoor_temp_c < task.min_c[0] - _NOTICEABLE_K).any():
        return Remark("below_band", "Heating: the house is below its comfort band.")
    if not running and (indoor_temp_c > task.max_c[0] - task.margin_k[0] - _NOTICEABLE_K).any():
        return Remark("warm_enough", "Off: the house is at or above the top of its comfort band.")
    return None


def _for_quiet(task: Task, outcome: Outcome, plan: Plan, running: bool) -> Remark | None:
    if outcome.comparison is None or outcome.weight == 0:
        return None
    full_drive = sum(unit.knot_drive.max() for unit in task.units)
    extra_share = outcome.comparison.extra_drive[:_NEXT_STEPS].sum(axis=1).mean() / max(full_drive, 1e-9)
    street_dba = task.ambient_dba[0]
    if running and extra_share > _DIFFERENT_SHARE and street_dba >= np.median(task.ambient_dba):
        return Remark(
            "street_is_loud",
            f"Storing heat while the street is loud ({street_dba:.0f} dB(A)), to run less when it is quiet.",
        )
    if running and extra_share > _DIFFERENT_SHARE:
        return Remark(
            "running_gently", "Running gently for longer, which is less noticeable than a hard run."
        )
    if extra_share < -_DIFFERENT_SHARE:
        action = "Easing off" if running else "Staying off"
        return Remark(
            "street_is_quiet", f"{action} to stay less noticeable: the street is at {street_dba:.0f} dB(A)."
        )
    return None


def _for_the_bill(task: Task, plan: Plan, running: bool) -> Remark:
    if not running:
        return Remark("coasting", "Off: the heat in the house lasts until a better time to run.")
    spare_k = plan.indoor_temp_c[:_SOON_STEPS] - (task.min_c + task.margin_k)[:_SOON_STEPS]
    if spare_k.min() < 0.15:
        return Remark("holding_comfort", "Heating to keep the house in its comfort band.")
    if task.price_per_kwh[0] < task.price_per_kwh.mean() - 0.01 * np.abs(task.price_per_kwh).mean():
        return Remark("power_is_cheap", "Storing heat while electricity is cheaper than it will be.")
    return Remark("heating_ahead", "Heating ahead of need, at a time that suits the unit and the street.")


def plan_warnings(task: Task, plan: Plan, indoor_temp_c: Floats) -> list[Remark]:
    warnings = []
    below_k, above_k = task.min_c - plan.indoor_temp_c, plan.indoor_temp_c - task.max_c
    if max(below_k.max(), above_k.max()) > _NOTICEABLE_K:
        side, outside_k = ("below", below_k) if below_k.max() >= above_k.max() else ("above", above_k)
        hours = STEP_HOURS * (np.maximum(below_k, above_k) > _NOTICEABLE_K).any(axis=1).sum()
        message = (
            f"indoor_temp_c cannot be kept in the comfort band: it is predicted outside for {hours:g} h, "
            f"by up to {outside_k.max():.2f} K {side} it ({task.discomfort_kh(plan.indoor_temp_c):.2f} K·h)."
        )
        warnings.append(Remark("comfort_violation", message))
    if (plan.noise_dba > task.cap_dba + CAP_TOLERANCE_DB).any():
        over_db = (plan.noise_dba - task.cap_dba).max()
        message = f"The plan passes noise.limit by up to {over_db:.1f} dB, to hold the safety floor comfort.floor_c."
        warnings.append(Remark("safety_floor", message))
    elif (plan.noise_dba > plan.noise_cap_dba + CAP_TOLERANCE_DB).any():
        message = (
            "The plan passes noise.limit, to finish a run of heat_pump.min_run_minutes or on an override."
        )
        warnings.append(Remark("noise_cap_exceeded", message))
    return warnings


def room_setpoint_c(task: Task, plan: Plan, indoor_temp_c: Floats) -> Floats:
    """(n,): above the room in proportion to the command, or clearly below it for off; within the band."""
    weights = np.maximum(task.response.impulse.sum(axis=0), 0) + 1e-12
    heating = weights @ plan.modulation[0] / weights.sum(axis=1)
    wanted_c = indoor_temp_c + np.where(
        heating > 1e-3, _PROPORTIONAL_BAND_K * heating, -_PROPORTIONAL_BAND_K / 2
    )
    return np.asarray(np.clip(wanted_c, task.min_c[0], task.max_c[0]))
