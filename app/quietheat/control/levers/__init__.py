"""One file a lever, behind ``Lever``. No other part of the controller asks which one a site has."""

from quietheat.control.levers.base import Lever
from quietheat.control.levers.curve_offset import CurveOffset
from quietheat.control.levers.flow_temp import FlowTemp
from quietheat.control.levers.modulation import Modulation
from quietheat.control.levers.power_cap import PowerCap
from quietheat.control.levers.quiet_level import QuietLevel
from quietheat.control.levers.room_setpoint import RoomSetpoint, Thermostat
from quietheat.control.levers.sg_ready import SgReadyLever
from quietheat.control.site import Command

__all__ = ["Lever", "lever_of"]


def lever_of(command: Command, knows_water: bool = True) -> Lever:
    return {
        "modulation": Modulation,
        "flow_temp": FlowTemp,
        "curve_offset": CurveOffset,
        "room_setpoint": RoomSetpoint if knows_water else Thermostat,
        "power_cap": PowerCap,
        "quiet_level": QuietLevel,
        "sg_ready": SgReadyLever,
    }[command.lever](command)
