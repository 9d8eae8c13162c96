"""What can be written to the unit from outside."""

from dataclasses import dataclass
from typing import Any

from quietheat.control.site import Lever, Site
from quietheat.control.values import Levers, SgReady
from quietheat.errors import PlantError


@dataclass(frozen=True)
class Controls:
    """None is released: the unit's own setting holds."""

    modulation: float | None = None
    """Takes the unit's regulator out of space heating. The tank keeps its priority."""
    flow_temp_c: float | None = None
    curve_offset_k: float | None = None
    room_setpoint_c: float | None = None
    heating: bool | None = None
    """False blocks space heating, and leaves hot water alone."""
    power_cap_kw: float | None = None
    """On the whole unit, tank and heater included. 0 is off; any other cap allows the lowest speed."""
    quiet_level: int | None = None
    sg_ready: SgReady | None = None
    hot_water: bool | None = None
    """Turning true starts one charge. It ends at the tank's set point, whatever this then says."""
    tank_setpoint_c: float | None = None
    backup_kw: float | None = None
    """The least that the heater is to give to the house."""


_WRITTEN: dict[Lever, tuple[str, ...]] = {
    "modulation": ("modulation",),
    "flow_temp": ("flow_temp_c", "heating"),
    "curve_offset": ("curve_offset_k", "heating"),
    "room_setpoint": ("room_setpoint_c",),
    "power_cap": ("power_cap_kw",),
    "quiet_level": ("quiet_level",),
    "sg_ready": ("sg_ready",),
}


def written(levers: Levers, site: Site, max_c: float) -> Controls:
    """What that site's BMS writes of a decision. `max_c` is the top of the comfort band."""
    lever = site.command.lever
    controls: dict[str, Any] = {"room_setpoint_c": max_c} if lever == "power_cap" else {}
    for name in _WRITTEN[lever]:
        if (values := getattr(levers, name)) is None:
            raise PlantError(f"the controller gave no {name}, which the lever {lever} needs")
        controls[name] = values[0]
    if site.command.quiet_levels and levers.quiet_level:
        controls["quiet_level"] = levers.quiet_level[0]
    if site.hot_water:
        controls |= {"hot_water": levers.hot_water, "tank_setpoint_c": levers.tank_setpoint_c}
    if site.backup:
        controls["backup_kw"] = levers.backup_kw
    return Controls(**controls)
