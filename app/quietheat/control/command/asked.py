"""What a command holds the units to, for the guard; and a reply's account of a unit that is doing something else."""

from dataclasses import replace
from math import isnan

import numpy as np

from quietheat.acoustics.levels import level_sum_dba
from quietheat.control.command.commander import Commanded
from quietheat.control.pose.poser import Posed
from quietheat.control.pose.reach import ceilings_of
from quietheat.control.pose.schedule import SILENCE_DBA
from quietheat.control.site import Site
from quietheat.control.state import Asked
from quietheat.control.values import Decision, Remark
from quietheat.units import Floats

# A reported speed is a mean over a step, and the sound curve is steep.
_OVER_CAP_DB = 0.5
# Of the lowest speed. Less is a compressor running down; and a speed that comes from a meter can be far too low.
_RUNNING_SHARE = 0.25
# Of full speed: any running at all.
_BARELY = 0.01


def asked_by(posed: Posed, commanded: Commanded) -> Asked:
    lever, levers, plan, orders = posed.lever, commanded.levers, commanded.plan, commanded.learned.orders
    on = np.array([order.on for order in orders])
    heating = on & (commanded.modulation[0, : posed.units] > 0)
    most = np.array([order.ceiling for order in orders]) * (on | bool(levers.hot_water))
    # A power cap is a speed only by the model's map.
    most = np.ceil(most) if lever.limits_speed and lever.regulated else most
    least = (most if lever.obeyed else plan.modulation[0].clip(max=_BARELY)) * heating * lever.starts
    cap_dba = float(plan.noise_cap_dba[0])
    return Asked(
        least=least.tolist(),
        most=most.tolist(),
        obeyed=lever.obeyed,
        heating=heating.any() if lever.stops else any(order.setting > lever.neutral for order in orders),
        standing=not plan.modulation[0].any(),
        charge_to_c=levers.tank_setpoint_c if levers.hot_water else None,
        cap_dba=cap_dba if np.isfinite(cap_dba) else None,
        cap_speed=_cap_speed(posed, cap_dba),
    )


def _cap_speed(posed: Posed, cap_dba: float) -> float | None:
    """The highest speed that the lever can hold all units to within the cap; None if that is their highest."""
    units = posed.task.units[: posed.units]
    speeds = np.linspace(max(curves.lowest for curves in units), 1, 76)
    speeds = ceilings_of(posed.lever) if len(ceilings_of(posed.lever)) else speeds
    allowed = level_sum_dba([curves.sound_dba(speeds) for curves in units]) <= cap_dba + 1e-6
    return None if allowed.all() else float(speeds[allowed].max(initial=0.0))


def as_reported(
    site: Site, posed: Posed, decision: Decision, before: Asked | None, speed: Floats
) -> Decision:
    """With the sound and the warnings that the measured ``speed`` (m,) calls for. ``before`` was in force."""
    plan, reason, warnings = decision.plan, decision.reason, list(decision.warnings)
    units, heard_dba = posed.task.units[: posed.units], decision.accepted.applied_noise_dba
    if before and before.cap_dba is not None and heard_dba > before.cap_dba + _OVER_CAP_DB:
        message = f"At its reported speed the unit passes noise.limit by {heard_dba - before.cap_dba:.1f} dB."
        if before.cap_dba <= SILENCE_DBA:
            message = "By its reported speed, the unit ran during a promised silence."
        warnings.append(Remark("noise_cap_exceeded", message))

    standing = not plan.modulation[0].any()
    unstoppable = bool(posed.cannot_stop[0].any())
    if standing and unstoppable and posed.overridden and not decision.release:
        message = (
            f"The override asks for off, but command.lever {site.command.lever} cannot stop the unit now."
        )
        warnings.append(Remark("override_limited", message))
        reason = Remark(
            reason.code, "As quiet as it can be made: the site's lever cannot stop it for the override."
        )
        if isnan(heard_dba):
            speed = np.full(len(units), min(site.command.quiet_levels, default=1.0))
            heard_dba = float(level_sum_dba([curves.sound_dba(speed[0]) for curves in units]))

    running = bool((speed > [_RUNNING_SHARE * curves.lowest for curves in units]).any()) and not isnan(
        heard_dba
    )
    unstopped = unstoppable or site.control.advisory or (before is not None and before.standing)
    if decision.release and not isnan(heard_dba):
        plan = replace(plan, noise_dba=np.append(heard_dba, plan.noise_dba[1:]))
    elif standing and running and unstopped:
        plan = replace(plan, noise_dba=np.append(heard_dba, plan.noise_dba[1:]))
        if reason == decision.reason:
            why = reason.message.split(": ")[-1]
            reason = Remark(
                reason.code, f"Still running, though the plan is to stand: {why[0].lower()}{why[1:]}"
            )
    return replace(decision, plan=plan, reason=reason, warnings=tuple(warnings))
