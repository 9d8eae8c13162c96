"""A home, its wiring and its faults, from one seed."""

from dataclasses import dataclass
from random import Random
from typing import get_args

from quietheat.control.site import Lever
from quietheat.units import STEPS_PER_DAY
from tests.bridge.closed_loop import WIRING

SENSORS = (
    "indoor_temp_c", "outdoor_temp_c", "solar_w_m2", "flow_temp_c", "return_temp_c", "tank_temp_c",
    "applied_modulation", "power_kw", "heat_kw", "hot_water_share",
)  # fmt: skip
READINGS = {
    "all": (*SENSORS, "defrost_share", "backup_kw"),
    "few": ("indoor_temp_c", "outdoor_temp_c", "flow_temp_c", "tank_temp_c", "power_kw"),
}
SENSOR_FAULTS = ("dead", "frozen", "flickering", "displaced", "spiking", "wrong unit")
# Each kind of fault: its weight in a draw, and its variants.
KINDS = {
    "room sensor": (5, SENSOR_FAULTS),
    "other sensor": (7, SENSOR_FAULTS),
    "house": (2, ("stove", "open window")),
    "tank": (2.5, ("off", "deaf")),
    "unit": (4.5, ("off", "off, untold", "fault", "away", "cooling", "deaf", "rounding")),
    "init": (2, ("heat loss", "unit size", "emitter")),
    "prices": (1.5, ("zero tail", "cents", "negative", "missing")),
    "forecast": (1.5, ("too warm", "too cold", "false sun", "missing")),
    "override": (1.5, ("off", "full")),
    "write limit": (1.5, ("alone", "spent on overrides")),
    "outage": (1, ("service",)),
}
BRIDGED_FACES = ("heishamon", "heishamon-direct", "luxtronik", "daikin-homehub", "nibe-s", "homeassistant")
FIRST_DAY_STEPS = range(32, 32 + STEPS_PER_DAY)
FAULTLESS_EVERY, BRIDGED_EVERY = 8, 9


@dataclass(frozen=True)
class Fault:
    kind: str
    variant: str
    steps: range
    size: float
    """From 0 to 1: where in its range the fault's strength lies."""
    sign: int
    sensor: str = ""

    def between(self, least: float, most: float) -> float:
        return least + self.size * (most - least)

    def __str__(self) -> str:
        return f"{self.sensor or self.kind} {self.variant}"


@dataclass(frozen=True)
class Draw:
    seed: int
    home: str
    week: str
    lever: Lever
    tank: bool
    quiet_levels: bool
    night_cap: bool
    readings: str
    face: str | None
    """The posed unit that the bridge talks to; None for a caller that is wired to the plant."""
    knows_release: bool
    """False for a caller that only writes the levers."""
    days: int
    faults: tuple[Fault, ...]

    def active(self, step: int, kind: str, *variants: str) -> Fault | None:
        fitting = (each for each in self.faults if each.kind == kind and step in each.steps)
        return next((each for each in fitting if not variants or each.variant in variants), None)

    def __str__(self) -> str:
        caller = self.face or ("" if self.knows_release else "levers only")
        traits = [self.home, self.week, self.lever, "tank" * self.tank, "cap" * self.night_cap, caller]
        traits.append("few readings" * (self.readings == "few"))
        return f"{', '.join(filter(None, traits))}: {' + '.join(map(str, self.faults)) or 'no fault'}"


def _fault(random: Random, kind: str, variant: str, readings: str) -> Fault:
    first, hours = random.choice(FIRST_DAY_STEPS), random.choice((4, 12, 30, 200))
    if kind in ("house", "override", "outage") or variant in ("cooling", "off", "off, untold", "fault"):
        hours = hours if kind == "tank" else random.choice((1, 3, 6, 10))
    if kind in ("init", "write limit"):
        first, hours = 0, 200
    others = [name for name in SENSORS[1:] if name in READINGS[readings]]
    sensor = {"room sensor": SENSORS[0], "other sensor": random.choice(others)}.get(kind, "")
    return Fault(
        kind, variant, range(first, first + 4 * hours), random.random(), random.choice((-1, 1)), sensor
    )


def _faults(random: Random, readings: str, face: str | None) -> tuple[Fault, ...]:
    """Through the bridge, the first is an outage, and no other changes the site."""
    kinds = [kind for kind in KINDS if not (face and kind in ("outage", "tank", "write limit", "init"))]
    faults, count = [], random.choice((1, 2))
    if face:
        victims = ("service", "bridge", *["broker"] * 2 * face.startswith("heishamon"))
        faults.append(_fault(random, "outage", random.choice(victims), readings))
    while len(faults) < count:
        (kind,) = random.choices(kinds, [KINDS[each][0] for each in kinds])
        kinds.remove(kind)
        faults.append(_fault(random, kind, random.choice(KINDS[kind][1]), readings))
    return tuple(faults)


def draw(seed: int) -> Draw:
    """Every eighth has no fault, and every ninth goes through the bridge."""
    random, levers = Random(seed), get_args(Lever)
    face = BRIDGED_FACES[seed // BRIDGED_EVERY % len(BRIDGED_FACES)] if seed % BRIDGED_EVERY == 0 else None
    readings = "all" if face or random.random() < 0.7 else "few"
    faults = _faults(random, readings, face) if seed % FAULTLESS_EVERY else ()
    lever, night_cap = levers[seed % len(levers)], random.random() < 0.3
    levels = night_cap or lever == "quiet_level" or random.random() < 0.6
    tank = random.random() < 0.4 or any("tank" in each.kind + each.sensor for each in faults)
    if face:
        lever, ceilings, tank, _ = WIRING[face]
        levels, night_cap = bool(ceilings), night_cap and bool(ceilings)
    # The first refit comes after three days, and a wrong model must be seen past it.
    days = 5 if any(each.kind == "init" for each in faults) else 3
    return Draw(
        seed,
        random.choice(("floor", "radiators")),
        random.choice(("frosty", "frosty", "mild", "spring")),
        lever,
        tank,
        levels,
        night_cap,
        readings,
        face,
        bool(face) or random.random() < 0.85,
        days,
        faults,
    )
