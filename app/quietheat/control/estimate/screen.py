"""Screens single readings: is there a value, is it in the right unit, and does it move when it should?"""

from dataclasses import dataclass, field
from math import isnan, nan

from quietheat.control.state import Flat
from quietheat.control.values import Remark
from quietheat.units import STEPS_PER_DAY, ZERO_CELSIUS_K

_STUCK_STEPS = 24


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


_TEMPERATURE_UNITS = (
    ("°F", -32.0, 5 / 9),
    ("kelvin", -ZERO_CELSIUS_K, 1.0),
    ("tenths of a degree", 0.0, 0.1),
)

INDOOR = Sensor("indoor_temp", "indoor_temp_c", "°C", -5, 45, _TEMPERATURE_UNITS)
OUTDOOR = Sensor("outdoor_temp", "outdoor_temp_c", "°C", -60, 55, _TEMPERATURE_UNITS, stuck_span=4)
SOLAR = Sensor("solar", "solar_w_m2", "W/m²", -20, 1500, (("lux", 0, 1 / 120),), stuck_span=200)
AMBIENT = Sensor("ambient_noise", "ambient_noise_dba", "dB(A)", 10, 120, (("tenths of a dB", 0, 0.1),), 10)
APPLIED = Sensor("applied_modulation", "applied_modulation", "0 to 1", -0.001, 1.05, (("%", 0, 0.01),), 0.3)
FLOW = Sensor("flow_temp", "flow_temp_c", "°C", 1, 85, _TEMPERATURE_UNITS, stuck_span=8)
RETURN = Sensor("return_temp", "return_temp_c", "°C", 1, 85, _TEMPERATURE_UNITS, stuck_span=8)
TANK = Sensor("tank_temp", "tank_temp_c", "°C", 1, 90, _TEMPERATURE_UNITS)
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
        """With nothing to hold it against (``expected`` None), a sensor is stuck after a whole flat day."""
        if isnan(value):
            return False
        name, reference = sensor.field + place, value if expected is None else expected
        flat = self.before.get(name)
        if flat is None or flat.value != value:
            self.after[name] = Flat(value=value, expected_low=reference, expected_high=reference)
            return False
        flat = self.after[name] = Flat(
            value=value,
            steps=flat.steps + 1,
            expected_low=min(flat.expected_low, reference),
            expected_high=max(flat.expected_high, reference),
        )
        if expected is None:
            stuck = flat.steps >= STEPS_PER_DAY and value != 0
        else:
            stuck = flat.steps >= _STUCK_STEPS and flat.expected_high - flat.expected_low >= sensor.stuck_span
        if stuck:
            self.warn(
                f"{sensor.code}_stuck", f"{name} has been exactly {value:g} for {flat.steps / 4:g} hours."
            )
        return stuck

    def is_unanswered(self, sensor: Sensor, value: float, owed: float, most: float) -> bool:
        """Stuck, for a sensor that must move by what is ``owed`` since it last did, or at all within a day."""
        if isnan(value):
            return False
        flat = self.before.get(sensor.field)
        steps = flat.steps + 1 if flat and flat.value == value else 0
        self.after[sensor.field] = Flat(
            value=value, steps=steps, expected_low=0, expected_high=owed * bool(steps)
        )
        stuck = steps >= STEPS_PER_DAY or (steps > 0 and owed > most)
        if stuck:
            self.warn(
                f"{sensor.code}_stuck", f"{sensor.field} has been exactly {value:g} for {steps / 4:g} hours."
            )
        return stuck


# What Modbus registers and loggers hold when they have no value.
_NO_VALUE = frozenset({999, 9999, -999, -9999, 32766, 32767, -32768, 65535})
_SPELLED = {"°F": " (Fahrenheit)", "kelvin": " (K)", "W": " (watts)", "%": " (percent)"}
