"""The points that the bridge knows by name. Any other serves one of these."""

from collections.abc import Iterable

MOMENTS = (
    "indoor_temp_c",
    "outdoor_temp_c",
    "flow_temp_c",
    "return_temp_c",
    "tank_temp_c",
    "solar_w_m2",
    "ambient_noise_dba",
)
"""Sent as they read at the call."""

MEANS = ("applied_modulation", "power_kw", "heat_kw", "backup_kw", "hot_water_share", "defrost_share")
"""Sent as their mean over the step that has ended."""

HEATING_ONLY = ("power_kw", "heat_kw")
"""Of those, the ones that the service would take for heating while the unit cools."""

MODES = ("fault", "off", "away", "cooling")
"""The first of these that is not 0 is sent as the unit's mode; with none, it is heating."""

WEATHER = ("wind_m_s", "rain")
"""Sent with each minute's speed, so that the service can leave such minutes of sound out."""

SPEED = "compressor_hz"
RUNNING = "compressor_on"
HYSTERESIS = "tank_hysteresis_k"
BACKUP = "backup_setpoint_kw"

LEVERS = {
    "curve_offset": ("curve_offset_k", "curve_offset_k"),
    "sg_ready": ("sg_ready", "sg_ready"),
    "flow_temp": ("flow_temp_c", "flow_setpoint_c"),
    "room_setpoint": ("room_setpoint_c", "room_setpoint_c"),
    "power_cap": ("power_cap_kw", "power_cap_kw"),
    "modulation": ("modulation", "modulation"),
    "quiet_level": ("quiet_level", "quiet_level"),
}
"""A lever's field in the reply, and its point. First come those whose field only their own site fills."""

STEPS = {
    "curve_offset_k": 1.0,
    "flow_setpoint_c": 1.0,
    "room_setpoint_c": 0.5,
    "power_cap_kw": 0.01,
    "modulation": 0.01,
    "quiet_level": 1.0,
    "tank_setpoint_c": 1.0,
    BACKUP: 0.1,
}
"""The numbers that are written, each with its usual resolution."""

TEMPERATURES = ("curve_offset_k", "flow_setpoint_c", "room_setpoint_c", "tank_setpoint_c")
"""Of those, the ones that a resident moves with "warmer" and "cooler"."""

SWITCHES = ("heating", "hot_water")
"""Written 0 to block space heating, and 1 to start a charge."""


def levers_among(points: Iterable[str], sg_ready: bool) -> list[str]:
    has = {*points, *["sg_ready"] * sg_ready}
    return [lever for lever, (_, point) in LEVERS.items() if point in has]
