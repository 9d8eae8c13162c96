"""Says why a command was chosen and what is amiss with its plan."""

import numpy as np

from quietheat.control.command import silence
from quietheat.control.command.hot_water import in_cycle
from quietheat.control.pose.curves import Curves
from quietheat.control.pose.poser import Posed
from quietheat.control.pose.schedule import is_away
from quietheat.control.pose.tank import needed_modulation
from quietheat.control.pose.task import Outcome, Task
from quietheat.control.site import Site
from quietheat.control.solve.check import CAP_TOLERANCE_DB
from quietheat.control.values import Plan, Remark
from quietheat.units import STEP_HOURS, Floats

# These choose words and warnings, and no command. The first is a fifth of a room sensor's step.
_NOTICEABLE_K = 0.02
_PACED_K = 0.3
_NEXT_STEPS = 4
_SOON_STEPS = 12
# A plan differs from the cheapest if, over the next hour, it heats more or less by this share of full output.
_DIFFERENT_SHARE = 0.08
# A layered tank's sensor dips below the band after any large draw.
_COLD_TANK_K = 3.0


def reason(site: Site, posed: Posed, outcome: Outcome, plan: Plan) -> Remark:
    task, running = posed.task, bool(plan.modulation[0].any())
    return (
        _for_the_tank(posed, plan)
        or silence.reason(site, posed, plan)
        or _forced(posed, plan)
        or _comfort_first(task, plan, posed.start.indoor_c, running)
        or silence.getting_ready(site, posed, plan)
        or _for_quiet(task, outcome, plan, running)
        or _for_the_bill(task, plan, running)
    )


def _for_the_tank(posed: Posed, plan: Plan) -> Remark | None:
    if plan.hot_water is None or not plan.hot_water[0]:
        return None
    if in_cycle(posed.learned.tank, posed.start.now_s):
        return Remark(
            "legionella_cycle", "Heating the tank for its legionella cycle, at the best hour for it."
        )
    return Remark("hot_water", "Heating the tank, at a time that suits the draws, the bill and the street.")


def _forced(posed: Posed, plan: Plan) -> Remark | None:
    task, own = posed.task, slice(posed.units)
    units = task.units[own]
    commitment, level_dba, cap_dba = task.commitment, plan.noise_dba[0], plan.noise_cap_dba[0]
    if not np.isnan(commitment.ordered[0]).all():
        return Remark("override", "A manual override is in force.")
    if level_dba > task.cap_dba[0] + CAP_TOLERANCE_DB:
        return Remark("safety_floor", "Heating past the noise cap, to keep the house above its safety floor.")
    if posed.cannot_stop[0].all() and (plan.modulation[0] >= [_most(unit) - 1e-6 for unit in units]).all():
        return Remark(
            "own_control", "Running by its own control, which the site's lever has no reason to limit."
        )
    if commitment.must_rest[0, own].all():
        return Remark("minimum_rest", "Resting: the compressor stopped a short while ago.")
    at_minimum = plan.modulation[0] <= [unit.lowest + 1e-6 for unit in units]
    if (commitment.must_run[0, own] & ~posed.cannot_stop[0]).any() and at_minimum.all():
        return Remark("minimum_run", "Running at its minimum, to finish the compressor's shortest run.")
    if level_dba >= cap_dba - 0.05 and plan.modulation[0].min() < 1:
        return Remark("noise_cap", f"Running as hard as the noise cap of {cap_dba:.0f} dB(A) allows.")
    if cap_dba < min(unit.knot_sound_dba.min() for unit in units) and np.isneginf(level_dba):
        return Remark(
            "noise_cap", f"Off: even its quietest running would pass the cap of {cap_dba:.0f} dB(A)."
        )
    return None


def _most(curves: Curves) -> float:
    return 1.0 if curves.most is None else float(curves.most[0])


def _comfort_first(task: Task, plan: Plan, indoor_temp_c: Floats, running: bool) -> Remark | None:
    if running and (indoor_temp_c < plan.comfort_min_c[0] - _NOTICEABLE_K).any():
        return Remark("below_band", "Heating: the house is below its comfort band.")
    top_c = plan.comfort_max_c[0] - task.margin_k[0, : len(indoor_temp_c)]
    if not running and (indoor_temp_c > top_c - _NOTICEABLE_K).any():
        return Remark("warm_enough", "Off: the house is at or above the top of its comfort band.")
    return None


def _for_quiet(task: Task, outcome: Outcome, plan: Plan, running: bool) -> Remark | None:
    if outcome.comparison is None or outcome.weight == 0:
        return None
    units = plan.modulation.shape[1]
    full_drive = sum(unit.knot_drive.max() for unit in task.units[:units])
    extra_share = outcome.comparison.extra_drive[:_NEXT_STEPS, :units].sum(axis=1).mean() / max(
        full_drive, 1e-9
    )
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
    spare_k = (
        plan.indoor_temp_c[:_SOON_STEPS]
        - (task.min_c + task.margin_k)[:_SOON_STEPS, : plan.indoor_temp_c.shape[1]]
    )
    if spare_k.min() < 0.15:
        return Remark("holding_comfort", "Heating to keep the house in its comfort band.")
    if task.price_per_kwh[0] < task.price_per_kwh.mean() - 0.01 * np.abs(task.price_per_kwh).mean():
        return Remark("power_is_cheap", "Storing heat while electricity is cheaper than it will be.")
    return Remark("heating_ahead", "Heating ahead of need, at a time that suits the unit and the street.")


def outside_band_k(plan: Plan) -> tuple[Floats, Floats]:
    """How far the rooms are below and above it; 0 where they are not."""
    return np.maximum(plan.comfort_min_c - plan.indoor_temp_c, 0), np.maximum(
        plan.indoor_temp_c - plan.comfort_max_c, 0
    )


def plan_warnings(site: Site, posed: Posed, plan: Plan) -> list[Remark]:
    task, warnings = posed.task, []
    below_k, above_k = outside_band_k(plan)
    # A plan in few, long steps of a lever misses a little, and later calls make up for it.
    slip_k = posed.start.min_c - task.min_c[:, : posed.zones]
    if max((below_k - slip_k).max(), above_k.max()) > (
        _NOTICEABLE_K if posed.writes_left is None else _PACED_K
    ):
        side, outside_k = ("below", below_k) if below_k.max() >= above_k.max() else ("above", above_k)
        hours = STEP_HOURS * (np.maximum(below_k, above_k) > _NOTICEABLE_K).any(axis=1).sum()
        message = (
            f"indoor_temp_c cannot be kept in the comfort band: it is predicted outside for {hours:g} h, "
            f"by up to {outside_k.max():.2f} K {side} it ({STEP_HOURS * (below_k + above_k).sum():.2f} K·h)."
        )
        warnings += [
            Remark("comfort_violation", message),
            *silence.cost_in_comfort(site, posed, below_k - slip_k),
        ]
    if (passed := plan.noise_dba > task.cap_dba + CAP_TOLERANCE_DB).any():
        what = f"passes noise.limit by up to {(plan.noise_dba - task.cap_dba).max():.1f} dB"
        what = "breaks a promised silence" if (passed & posed.promised).any() else what
        warnings.append(Remark("safety_floor", f"The plan {what}, to hold the safety floor comfort.floor_c."))
    elif (plan.noise_dba > plan.noise_cap_dba + CAP_TOLERANCE_DB).any():
        message = (
            "The plan passes a noise cap: to finish a run of heat_pump.min_run_minutes, on an override, "
            "or because command.lever cannot stop the unit."
        )
        warnings.append(Remark("noise_cap_exceeded", message))
    return warnings


def tank_warnings(site: Site, posed: Posed, plan: Plan) -> list[Remark]:
    warnings = []
    if site.hot_water and plan.tank_temp_c is not None:
        used = ~is_away(posed.start.away, posed.start.starts_s)
        lowest_c = float(plan.tank_temp_c[used].min(initial=np.inf))
        if lowest_c < site.hot_water.min_c - _COLD_TANK_K:
            message = f"tank_temp_c is predicted to fall to {lowest_c:.0f} °C, below hot_water.min_c."
            warnings.append(Remark("tank_cold", message))
    tank = posed.learned.tank
    if site.hot_water and tank and tank.ignored_k > site.hot_water.hysteresis_k:
        message = (
            f"A charge did not begin with the tank {tank.ignored_k:.0f} K under its set point, so higher set points "
            "are used. Check that hot water is on at the unit, and hot_water.hysteresis_k."
        )
        warnings.append(Remark("tank_starts_late", message))
    steps = max(record.tank_steps for record in posed.learned.units)
    if (
        site.command.quiet_levels or (posed.lever.limits_speed and posed.lever.regulated)
    ) and needed_modulation(steps, site.command):
        message = f"hot_water_share: a charge has lasted {steps / 4:g} hours, so it may run faster, within noise.limit."
        warnings.append(Remark("tank_charge_slow", message))
    return warnings
