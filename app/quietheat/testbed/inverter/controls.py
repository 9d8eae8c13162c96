"""What can be written to the unit from outside."""

from dataclasses import dataclass
from typing import Any

from quietheat.control.site import Site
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


def written(levers: Levers, site: Site, max_c: float) -> Controls:
    """What that site's BMS writes of a decision. `max_c` is the top of the comfort band."""
    lever, names = site.command.lever, site.written_fields
    if getattr(levers, names[0]) is None:
        raise PlantError(f"the controller gave no {names[0]}, which the lever {lever} needs")
    controls: dict[str, Any] = {"room_setpoint_c": max_c} if lever == "power_cap" else {}
    for name in names:
        value = getattr(levers, name)
        controls[name] = value[0] if isinstance(value, tuple) else value
    return Controls(**controls)
