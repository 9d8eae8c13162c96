"""From a reply to the values that the unit's points should hold. A point that is not named goes back to its own."""

from dataclasses import dataclass, field

from quietheat.bridge.config import Config
from quietheat.bridge.knob import Knob
from quietheat.bridge.names import BACKUP, HYSTERESIS, LEVERS, STEPS
from quietheat.bridge.service import Reply, Site
from quietheat.bridge.unit import Samples

Group = dict[str, float]
"""Values that make sense only together, in the order to write them."""

_NO_BLOCK = "unit.allow_blocks is off, since this unit would not end a block if the bridge's machine died"
NO_BACKUP = (
    f"The site plans an electric heater, and the profile has no point {BACKUP} to switch it, so nothing is "
    "written. Give it one under [points], or take [backup] out of the site file."
)


@dataclass
class Orders:
    groups: list[Group] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """What of the command is not carried out, and why."""
    fault: str | None = None
    """Why none of it is."""


def lever_fault(lever: str, config: Config, samples: Samples) -> str | None:
    """Why this lever cannot be written to this unit, if it cannot."""

    def obstacle(lever: str) -> str | None:
        names = config.points_of(lever)
        refusing = (name for name in names if samples[name].problem and not samples[name].waiting)
        return next((f"{name}: {samples[name].problem}" for name in refusing), None)

    cause = obstacle(lever) if lever in config.levers else "the profile has no point for it"
    if cause is None:
        return None
    if not (config.profile.suits.lever or config.levers):
        return "This unit can only be read, so nothing is written. Let quietheat only watch it."
    others = " or ".join(f'"{other}"' for other in config.levers if not obstacle(other))
    remedy = (
        f"Set command.lever in the site file to {others}" if others else "Give one a point under [points]"
    )
    return f'The site\'s lever "{lever}" cannot be written ({cause}), so nothing is. {remedy}.'


def hysteresis_remark(site: Site, samples: Samples) -> str | None:
    found_k = samples[HYSTERESIS].usable if HYSTERESIS in samples else None
    if found_k is None or site.hysteresis_k is None or abs(found_k - site.hysteresis_k) < 1:
        return None
    return (
        f"The unit reheats its tank {found_k:g} K under the set point, and the site assumes "
        f"{site.hysteresis_k:g}. Set hot_water.hysteresis_k = {found_k:g} in the site file."
    )


def orders_for(reply: Reply, lever: str | None, config: Config, samples: Samples) -> Orders:
    """``lever`` is the site's. If the service does not tell it, the first that both reply and unit have is taken."""
    if lever not in LEVERS:
        offered = [name for name, (key, _) in LEVERS.items() if getattr(reply, key) is not None]
        fitting = (name for name in offered if not lever_fault(name, config, samples))
        lever = lever or next(fitting, offered[0] if offered else "modulation")
    if fault := lever_fault(lever, config, samples):
        return Orders(fault=fault)
    if reply.backup_kw is not None and BACKUP not in config.points:
        return Orders(fault=NO_BACKUP)
    orders = Orders()
    if lever == "sg_ready":
        _sg_ready(orders, reply, config)
    elif lever != "quiet_level":
        _heating(orders, reply, lever, config, samples)
    _number(orders, "quiet_level", reply.quiet_level, config, samples)
    _number(orders, BACKUP, reply.backup_kw, config, samples)
    if reply.release_hot_water:
        return orders
    _number(orders, "tank_setpoint_c", reply.tank_setpoint_c, config, samples)
    if reply.hot_water and "hot_water" in config.points:
        orders.groups.append({"hot_water": 1.0} | config.points["hot_water"].also)
    return orders


def _number(orders: Orders, name: str, value: float | None, config: Config, samples: Samples) -> None:
    if value is None:
        return
    if (point := config.points.get(name)) is None:
        orders.remarks.append(f"The site sets {name}, and the profile has no point for it.")
        return
    if point.min is not None and point.max is not None and not point.min <= value <= point.max:
        orders.remarks.append(f"{name} is kept to its safe range, {point.min:g} to {point.max:g}.")
    knob = Knob(name, point, samples[name].dial)
    asked, value = value, knob.nearest(value)
    if knob.step > 1 and 1 <= abs(value - asked) < knob.step:
        remedy = " Set command.offset_step_k in the site file." if name == "curve_offset_k" else ""
        orders.remarks.append(
            f"The unit takes {name} in steps of {knob.step:g}, so commands are rounded." + remedy
        )
    orders.groups.append({name: value} | point.also)
    for other, follower in config.points.items():
        # One that the unit does not have, such as a circuit that is not fitted, is passed over.
        if follower.follows == name and (samples[other].waiting or not samples[other].problem):
            orders.groups.append({other: Knob(other, follower).nearest(value)} | follower.also)


def _sg_ready(orders: Orders, reply: Reply, config: Config) -> None:
    state = reply.sg_ready
    if state == "blocked" and not config.file.unit.allow_blocks:
        orders.remarks.append(f'"blocked" is written as "normal": {_NO_BLOCK}.')
        state = "normal"
    if state is not None:
        orders.groups.append(getattr(config.sg_ready, state))


def _heating(orders: Orders, reply: Reply, lever: str, config: Config, samples: Samples) -> None:
    """Without leave to block, a pause is the lowest safe value; or, where that is "off", the unit's own."""
    key, name = LEVERS[lever]
    value, point, may_block = getattr(reply, key), config.points[name], config.file.unit.allow_blocks
    if lever in ("curve_offset", "flow_temp") and reply.heating is False:
        switch = samples.get("heating")
        if may_block and switch and (switch.waiting or not switch.problem):
            orders.groups.append({"heating": 0.0} | config.points["heating"].also)
        else:
            value = point.min
    stops = (
        lever in ("modulation", "power_cap")
        and value is not None
        and point.within_range(value, STEPS[name]) <= 0
    )
    if stops and not may_block:
        orders.remarks.append(f"A stop hands {name} back to the unit: {_NO_BLOCK}.")
        return
    _number(orders, name, value, config, samples)


def unblocked(name: str, config: Config) -> tuple[float, float] | None:
    """The value by which the bridge stops the heating at this point, and one that lets it heat again."""
    point, states = config.points[name], config.sg_ready
    if "curve_offset_k" in (name, point.follows) and point.min is not None and point.min < 0:
        return point.min, 0
    if not config.file.unit.allow_blocks:
        return None
    if name == "heating":
        return 0, 1
    if name in ("modulation", "power_cap_kw") and point.max is not None:
        return 0, point.max
    if (
        states
        and name in states.blocked
        and states.blocked[name] != states.normal.get(name, states.blocked[name])
    ):
        return states.blocked[name], states.normal[name]
    return None


def after_expiry(reply: Reply, steps_late: int) -> Reply | None:
    """What the site wants in force once no new command has come; None to release. It is never a block."""
    dropped = dict.fromkeys(("heating", "hot_water", "tank_setpoint_c", "backup_kw"))
    if reply.after_valid_until == "hold":
        held = reply.heating is not False and reply.sg_ready != "blocked" and reply.modulation != 0
        return reply.model_copy(update=dropped) if held else None
    plan, step = reply.plan, steps_late + 1
    if reply.after_valid_until == "release" or step >= len(plan.modulation):
        return None

    def at(series: list[float] | list[float | None] | None) -> float | None:
        return series[step] if series and step < len(series) else None

    planned = {"room_setpoint_c": at(plan.indoor_temp_c)}
    if plan.modulation[step] > 0:
        planned |= {
            "modulation": plan.modulation[step],
            "flow_temp_c": at(plan.flow_temp_c),
            "power_cap_kw": at(plan.power_kw),
        }
    return Reply(valid_until=reply.valid_until).model_copy(update=planned)
