"""All that the controller remembers from one step to the next, in a form that is stored as JSON."""

from typing import Literal

from pydantic import AwareDatetime, Field

from quietheat.control.learned import Learned, Stored, Vector


class Flat(Stored):
    """How long a sensor has shown about one value, and how far what it should follow has moved meanwhile."""

    value: float
    steps: int = 0
    expected: float = 0.0
    expected_low: float
    expected_high: float
    first: bool = False
    """It has shown nothing else."""
    flickered: bool = False


class Room(Stored):
    """One indoor sensor."""

    value: float | None = None
    """The last reading that was believed."""
    resolution_k: float = 1.0
    """The smallest move that it has been seen to make."""
    stuck: bool = False
    shift_k: float = 0.0
    """The sum of its lasting jumps: it may read too high by this much."""
    shift_steps: int = 0
    """Since the last of them."""
    unshifted_c: float = 0.0
    """The reading before the first."""
    doubted_steps: int = 0
    """For how many steps there has been no reading to believe."""
    sudden_c: Vector = ()
    """The latest readings, while they agree with each other and lie too far from the estimate to believe."""
    sudden_steps: int = 0
    """Since the first of them."""
    earlier_c: float | None = None
    """The level before a jump that was believed: a return to it needs no waiting."""


class Belief(Stored):
    """The state estimate at the start of the step."""

    model_key: str
    mean: Vector
    covariance: tuple[Vector, ...]
    indoor_temp_c: Vector
    rooms: tuple[Room, ...]
    unchecked_mean: Vector
    """The state as the model alone has carried it, since the indoor readings last all changed."""


class Probe(Stored):
    """A prediction that runs on the forecast of its own start, so that its errors are those of a plan."""

    mean: Vector
    weather: tuple[tuple[float, float], ...]
    """Outdoor temperature and sun of the steps still to come."""
    steps: int = 0
    error_k: Vector
    """Root mean square of recent errors, for each zone, scaled to the probe's full length."""
    counts: bool
    """False if it began from a fresh estimate, whose errors say nothing of the model."""


class Compressor(Stored):
    running: bool
    steps: int
    """For how many whole steps it had been so when this step began."""


class TwinUnit(Stored):
    compressor: Compressor
    """When the twin's plan has run out."""
    stored_k: float
    """When that plan began."""
    heat_kw: Vector


class Ledger(Stored):
    """The twin house, which is run for cheapness, at the end of the step."""

    state: Vector
    """Its forced state less the real house's."""
    credit: float
    rounding_share: float
    budget_share: float | None
    weight: float
    bill: float = 0.0
    """Of its last plan, whole."""
    bills: Vector = ()
    """Like ``drives``: for the steps of that plan that it follows, from the one that is booked."""
    drives: tuple[Vector, ...] = ()
    units: tuple[TwinUnit, ...] = ()


class Asked(Stored):
    """What a command holds the units to, for the guard to compare with what they then do."""

    least: Vector
    """The speed at which it is to heat the house, or over; 0 if the lever cannot make it."""
    most: Vector
    obeyed: bool = False
    """The unit is to run at just that speed, and does not regulate itself."""
    heating: bool
    """The house is heated by quietheat's choice."""
    standing: bool
    """All are planned to stand."""
    charge_to_c: float | None
    """The tank's set point, if it was told to charge."""
    cap_dba: float | None
    cap_speed: float | None
    """The highest speed that a noise cap allowed, if that was under full speed."""


class Hold(Stored):
    """A hand-back."""

    code: str
    until_s: int
    """The earliest that it ends, or when it did."""
    failures: int = 0
    active: bool = True


class Watch(Stored):
    """The guard's memory. It outlasts a fresh estimate and a new model."""

    now_s: int = 0
    unit: Hold | None = None
    tank: Hold | None = None
    asked: Asked | None = None
    """None while the unit is on its own control."""
    hours: dict[str, float] = Field(default_factory=dict)
    """How long each reason to hand back has shown."""
    reached_c: Vector = ()
    """The warmest that each room has been, up to its band."""
    capped_s: int | None = None
    """When a noise cap last held the unit back."""
    from_speed: Vector = ()
    """Each unit's speed before it was told to slow."""
    from_tank_c: float | None = None
    """The tank's lowest since it was told to charge."""

    @property
    def released(self) -> bool:
        return self.unit is not None and self.unit.active

    @property
    def tank_released(self) -> bool:
        return self.tank is not None and self.tank.active


class State(Stored):
    format_version: Literal[1] = 1
    time: AwareDatetime
    """Start of the step that made this state."""
    belief: Belief
    probe: Probe
    compressors: tuple[Compressor, ...]
    weather: tuple[tuple[float, float], ...]
    """Outdoor temperature and sun from this step on, for bridging missed calls."""
    modulation_plan: tuple[Vector, ...]
    weight: float
    searched_gap: float = 0.0
    sensors: dict[str, Flat] = Field(default_factory=dict)
    recovery_steps: int = 0
    """Steps still to be kept out of model fitting after a defrost."""
    ledger: Ledger | None = None
    learned: Learned = Learned()
    watch: Watch = Watch()

    @property
    def command(self) -> Vector:
        return self.modulation_plan[0]
