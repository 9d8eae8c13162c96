"""Screens single readings: is there a value, is it in the right unit, and does it move when it should?"""

from dataclasses import dataclass, field
from math import isnan, nan

from quietheat.control.state import Flat
from quietheat.control.values import Remark
from quietheat.units import STEPS_PER_DAY, ZERO_CELSIUS_K


@dataclass(frozen=True)
class Sensor:
    code: str
    field: str
    unit: str
    low: float
    high: float
    other_units: tuple[tuple[str, float, float], ...] = ()
    """Name, offset and factor of the units that people send instead: right = (sent + offset) · factor."""
    stuck_span: float = float("inf")
    """A flat reading is stuck once what it should follow has moved by this much."""
    stuck_steps: int = 24
    """But no sooner than this."""
    flicker: float = 0.0
    """A reading that stays this near one value is flat."""
    restless: bool = False
    """It is also stuck after a whole flat day."""
    may_be_held: bool = False
    """But then only if it has not even flickered."""


_TEMPERATURE_UNITS = (
    ("°F", -32.0, 5 / 9),
    ("kelvin", -ZERO_CELSIUS_K, 1.0),
    ("tenths of a degree", 0.0, 0.1),
)

INDOOR = Sensor("indoor_temp", "indoor_temp_c", "°C", -5, 45, _TEMPERATURE_UNITS, stuck_steps=8, flicker=0.15)
OUTDOOR = Sensor("outdoor_temp", "outdoor_temp_c", "°C", -60, 55, _TEMPERATURE_UNITS, stuck_span=4)
SOLAR = Sensor("solar", "solar_w_m2", "W/m²", -20, 1500, (("lux", 0, 1 / 120),), stuck_span=200)
AMBIENT = Sensor("ambient_noise", "ambient_noise_dba", "dB(A)", 10, 120, (("tenths of a dB", 0, 0.1),), 10)
APPLIED = Sensor("applied_modulation", "applied_modulation", "0 to 1", -0.001, 1.05, (("%", 0, 0.01),), 0.3)
FLOW = Sensor("flow_temp", "flow_temp_c", "°C", 1, 85, _TEMPERATURE_UNITS, stuck_span=8)
RETURN = Sensor("return_temp", "return_temp_c", "°C", 1, 85, _TEMPERATURE_UNITS, stuck_span=8)
# What it should follow is the heat that the tank gets, in kelvins of a mixed tank.
TANK = Sensor("tank_temp", "tank_temp_c", "°C", 1, 90, _TEMPERATURE_UNITS, 20, 1, 0.15, restless=True)
HOT_WATER_SHARE = Sensor("hot_water_share", "hot_water_share", "0 to 1", -0.001, 1.05, (("%", 0, 0.01),))
DEFROST_SHARE = Sensor("defrost_share", "defrost_share", "0 to 1", -0.001, 1.05, (("%", 0, 0.01),))
BACKUP = Sensor("backup", "backup_kw", "kW", -0.1, 100, (("W", 0, 0.001),))


def meter(code: str, full_kw: float, *, signed: bool) -> Sensor:
    """A power or heat meter on a unit of this size, with room for an electric back-up heater."""
    most_kw = 3 * full_kw + 12
    return Sensor(
        code, f"{code}_kw", "kW", -most_kw if signed else -0.1, most_kw, (("W", 0, 0.001),), full_kw / 3
    )


@dataclass
class Screen:
    """One call's screening: gathers warnings, and what to remember of each sensor."""

    before: dict[str, Flat]
    after: dict[str, Flat] = field(default_factory=dict)
    warnings: list[Remark] = field(default_factory=list)
    elapsed_steps: int = 1

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Remark(code, message))

    def plausible(self, sensor: Sensor, value: float | None, place: str = "") -> float:
        """The value, or NaN with a warning. One that was not sent is no fault, unless it came last time."""
        name = sensor.field + place
        if value is None or isnan(value):
            if value is not None or name in self.before:
                self.warn(f"{sensor.code}_missing", f"{name} has no value; an estimate stands in.")
            return nan
        if sensor.low <= value <= sensor.high:
            return value
        for unit, offset, factor in sensor.other_units:
            if sensor.low <= (right := (value + offset) * factor) <= sensor.high and value not in _NO_VALUE:
                self.warn(
                    f"{sensor.code}_wrong_unit",
                    f"{name} is {value:g}, which looks like {unit}{_SPELLED.get(unit, '')}: that would be "
                    f"{right:.3g} ({sensor.unit}). It counts as no reading.",
                )
                return nan
        self.warn(
            f"{sensor.code}_implausible",
            f"{name} is {value:g}, outside {sensor.low:.3g} to {sensor.high:.3g} ({sensor.unit}). "
            "It counts as no reading.",
        )
        return nan

    def is_stuck(self, sensor: Sensor, value: float, expected: float | None, place: str = "") -> bool:
        """Whether a reading has stayed flat while ``expected``, which it should follow, has moved.

        With nothing to hold it against, any reading but 0 is stuck after a whole flat day.
        """
        if isnan(value):
            return False
        name, level = sensor.field + place, value if expected is None else expected
        flat = self.before.get(name)
        if flat is None or abs(flat.value - value) > sensor.flicker:
            self.after[name] = Flat(
                value=value, expected=level, expected_low=level, expected_high=level, first=flat is None
            )
            return False
        flat = self.after[name] = Flat(
            value=flat.value,
            steps=flat.steps + self.elapsed_steps,
            expected=level,
            expected_low=min(flat.expected_low, level),
            expected_high=max(flat.expected_high, level),
            first=flat.first,
            flickered=flat.flickered or value != flat.value,
        )
        moved = (
            flat.steps >= sensor.stuck_steps and flat.expected_high - flat.expected_low >= sensor.stuck_span
        )
        restless = sensor.restless or (expected is None and value != 0)
        restless &= not (sensor.may_be_held and flat.flickered)
        stuck = moved or (restless and flat.steps >= STEPS_PER_DAY)
        if stuck:
            message = f"{name} has stayed at {flat.value:g} for {flat.steps / 4:g} hours, though it must have changed."
            self.warn(f"{sensor.code}_stuck", message)
        return stuck

    def moved_by(self, name: str, change: float) -> float:
        """``expected``, for a sensor of which only the change since the last call is known."""
        return change + (self.before[name].expected if name in self.before else 0.0)


# What Modbus registers and loggers hold when they have no value.
_NO_VALUE = frozenset({999, 9999, -999, -9999, 32766, 32767, -32768, 65535})
_SPELLED = {"°F": " (Fahrenheit)", "kelvin": " (K)", "W": " (watts)", "%": " (percent)"}
