"""What a command holds the units to, for the guard; and a reply's account of a unit that is doing something else."""

from dataclasses import replace
from math import isnan

import numpy as np

from quietheat.acoustics.levels import level_sum_dba
from quietheat.control.command.levers import Commanded
from quietheat.control.pose.lever import IN_CHARGE
from quietheat.control.pose.poser import Posed
from quietheat.control.site import Site
from quietheat.control.state import Asked
from quietheat.control.values import Decision, Remark
from quietheat.units import Floats

# A reported speed is a mean over a step, and the sound curve is steep.
_OVER_CAP_DB = 0.5
# Of the lowest speed. Less is a compressor running down; and a speed that comes from a meter can be far too low.
_RUNNING_SHARE = 0.25


def asked_by(site: Site, posed: Posed, commanded: Commanded) -> Asked:
    command, levers, plan = site.command, commanded.levers, commanded.plan
    lever, on = command.lever, commanded.modulation[0, : posed.units] > 0
    most = np.array(
        [command.quiet_levels[level] for level in levers.quiet_level or ()] or [1.0] * posed.units
    )
    least = np.array([curves.knots[0] for curves in posed.task.units[: posed.units]]) * on
    if lever == "modulation":
        least, most = on * np.array(levers.modulation), np.array(levers.modulation)
    elif lever == "power_cap":
        least, most = 0 * least, most * (np.array(levers.power_cap_kw) > 0)
    elif lever in IN_CHARGE:
        least, most = 0 * least, most * (np.array(levers.sg_ready or "normal") != "blocked")
    else:
        most = most * np.array(levers.heating)
    cap_dba = float(plan.noise_cap_dba[0])
    return Asked(
        least=least.tolist(),
        most=most.tolist(),
        heating="raised" in (levers.sg_ready or ()) if lever in IN_CHARGE else on.any(),
        standing=not plan.modulation[0].any(),
        charge_to_c=levers.tank_setpoint_c if levers.hot_water else None,
        cap_dba=cap_dba if np.isfinite(cap_dba) else None,
        cap_speed=_cap_speed(site, posed, cap_dba),
    )


def _cap_speed(site: Site, posed: Posed, cap_dba: float) -> float | None:
    """The highest speed that the lever can hold all units to within the cap; None if that is their highest."""
    command, units = site.command, posed.task.units[: posed.units]
    speeds = np.linspace(max(curves.knots[0] for curves in units), 1, 76)
    if command.quiet_levels and not command.sets_speed:
        speeds = np.array(command.quiet_levels)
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
        warnings.append(Remark("noise_cap_exceeded", message))

    standing, levers = not plan.modulation[0].any(), decision.levers
    unstoppable = site.command.lever in IN_CHARGE and not (levers and "blocked" in (levers.sg_ready or ()))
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

    running = bool((speed > [_RUNNING_SHARE * curves.knots[0] for curves in units]).any()) and not isnan(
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
