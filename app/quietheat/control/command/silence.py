"""What a reply says of a bedtime, a promised silence and an empty house."""

from datetime import UTC, datetime

import numpy as np

from quietheat.control.levers import Lever, lever_of
from quietheat.control.pose.poser import Posed
from quietheat.control.pose.quiet import SLEEP_HOURS
from quietheat.control.pose.schedule import is_away
from quietheat.control.site import Site
from quietheat.control.values import Decision, Plan, Remark
from quietheat.units import STEP_HOURS, STEP_SECONDS, Bools, Floats

# A floor goes on cooling its room for about two hours after the heat is back.
_AFTER_STEPS = 8
# A room that is to be this far over its lower bound when a silence begins has been warmed for it.
_STORED_K = 0.3
_EVENING_STEPS = 24


def _first(steps: Bools) -> int:
    """Their count if there is none."""
    return int(np.append(steps, True).argmax())


def _running(plan: Plan) -> Bools:
    return np.asarray(plan.modulation.any(axis=1))


def _clock(site: Site, posed: Posed, step: int) -> str:
    return f"{datetime.fromtimestamp(posed.start.now_s + STEP_SECONDS * step, site.zone):%H:%M}"


def _sought(posed: Posed) -> Bools:
    """(N,): the steps in which plans seek silence."""
    task = posed.task
    return task.spared & (task.bedtime.hours < SLEEP_HOURS) if task.bedtime else task.spared


def silent_until(decision: Decision) -> datetime | None:
    running = np.isfinite(decision.plan.noise_dba)
    if running[0] or decision.release:
        return None
    until_s = decision.time.timestamp() + STEP_SECONDS * _first(running)
    return datetime.fromtimestamp(until_s, UTC).astimezone(decision.time.tzinfo)


def reason(site: Site, posed: Posed, plan: Plan) -> Remark | None:
    """For a unit that stands because of one of them."""
    running = _running(plan)
    if running[0] or posed.overridden or posed.cannot_stop[0].any():
        return None
    if posed.promised[0]:
        until = "" if posed.promised.all() else f" until {_clock(site, posed, _first(~posed.promised))}"
        return Remark("promised_silence", f"Silent: as promised{until}.")
    if is_away(posed.start.away, posed.start.starts_s)[0]:
        return Remark("away", "Off: nobody is at home.")
    if _sought(posed)[0]:
        until = f"until about {_clock(site, posed, _first(running))}" if running.any() else "all night"
        return Remark("bedtime", f"Silent after bedtime: the heat in the house lasts {until}.")
    return None


def getting_ready(site: Site, posed: Posed, plan: Plan) -> Remark | None:
    """For a unit that runs because of one of them."""
    running, away = _running(plan), is_away(posed.start.away, posed.start.starts_s)
    if not running[0]:
        return None
    if away[0]:
        rising = posed.start.later_min_c is not None or not away.all()
        if rising and (plan.indoor_temp_c[0] > plan.comfort_min_c[0] + _STORED_K).all():
            return Remark("before_return", "Warming the house, to have it ready on return.")
        return Remark("away", "Keeping the empty house above its lower bound.")
    wanted = _sought(posed) | posed.promised
    begins = _first(wanted)
    if not 0 < begins <= min(_EVENING_STEPS, len(wanted) - 1) or running[begins]:
        return None
    if (plan.indoor_temp_c[begins - 1] < plan.comfort_min_c[begins - 1] + _STORED_K).any():
        return None
    span = f"{_clock(site, posed, begins)} to about {_clock(site, posed, begins + _first(running[begins:]))}"
    return Remark("before_silence", f"Storing heat, to stand still from {span}.")


def cost_in_comfort(site: Site, posed: Posed, below_k: Floats) -> list[Remark]:
    """``below_k`` (N, n) is how far the plan leaves each room under its band."""
    during = np.convolve(posed.promised, np.ones(_AFTER_STEPS + 1))[: len(below_k)] > 0
    short_k = below_k.max(axis=1) * during
    if round(short_k.max(), 1) <= 0 or posed.overridden:
        return []
    cold = short_k > 0
    message = (
        f"The silence that noise.schedule promises will cost comfort: from {_clock(site, posed, _first(cold))}, "
        f"the room is predicted under its band for {STEP_HOURS * cold.sum():g} h, by up to {short_k.max():.1f} K."
    )
    return [Remark("silence_costs_comfort", message)]


def of_settings(site: Site, lever: Lever) -> list[Remark]:
    """Silence that the site asks for, and cannot have."""
    noise, remarks = site.noise, []
    if noise.bedtime and noise.cost != "intrusion":
        message = f'noise.bedtime does nothing under noise.cost "{noise.cost}". Leave the cost out.'
        remarks.append(Remark("bedtime_ignored", message))
    if not lever.stops and (noise.bedtime or any(period.silent for period in noise.schedule)):
        longer = f" for more than {lever.block_hours:g} hours" * bool(lever.block_hours)
        message = (
            f"command.lever {site.command.lever} cannot stop the unit{longer}. Where noise.bedtime or "
            "noise.schedule asks for silence, it runs as quietly as the lever allows."
        )
        remarks.append(Remark("silence_limited", message))
    return remarks


def of_absence(site: Site) -> list[str]:
    """What a site cannot do while nobody is at home."""
    found = {
        "control.advisory is on, so the unit is told nothing.": site.control.advisory,
        f"command.lever {site.command.lever} cannot turn the heating down, so the house may stay warm.": (
            not lever_of(site.command).stops
        ),
        "The site has no [hot_water], so any tank stays on the unit's own settings.": not site.hot_water,
        "hot_water.legionella_c is not set, so the tank is reheated with no legionella cycle. Set it, or run the "
        "unit's own before anyone showers.": site.hot_water and site.hot_water.legionella_c is None,
    }
    return [message for message, holds in found.items() if holds]


def of_lever(site: Site, posed: Posed) -> list[Remark]:
    """The same, while such a silence is due and the lever cannot bring it about."""
    due = (posed.promised[0] or _sought(posed)[0]) and posed.cannot_stop[0].any()
    return [each for each in of_settings(site, posed.lever) if due and each.code == "silence_limited"]
