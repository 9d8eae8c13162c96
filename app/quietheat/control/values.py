"""What goes into one control step, and what comes out.

N is the number of steps in the horizon, n of zones and m of units. Step k covers the 15 minutes that
start k steps after ``Observation.time``. The level of a unit that is off is -inf.
"""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from quietheat.units import Floats


@dataclass(frozen=True)
class Observation:
    """Raw readings: the controller screens them. None is "not sent", NaN is "sent, with no value"."""

    time: datetime
    """Start of the step, with an offset."""
    indoor_temp_c: tuple[float, ...]
    outdoor_temp_c: float | None = None
    solar_w_m2: float | None = None
    ambient_noise_dba: float | None = None
    applied_modulation: tuple[float, ...] | None = None
    """Like power and heat: a mean over the step that just ended, for each unit."""
    power_kw: tuple[float, ...] | None = None
    heat_kw: tuple[float, ...] | None = None
    """Negative during a defrost."""


@dataclass(frozen=True)
class Forecast:
    """Finite series of N steps. Comfort bounds are (N, n); left out, they follow the site's schedule."""

    outdoor_temp_c: Floats
    solar_w_m2: Floats
    price_per_kwh: Floats
    ambient_noise_dba: Floats
    comfort_min_c: Floats | None = None
    comfort_max_c: Floats | None = None
    guessed: frozenset[str] = frozenset()
    """Names of the series that are mere defaults, which no reading is held against."""


@dataclass(frozen=True)
class Override:
    """A person's order, which outranks everything but the unit's running range."""

    modulation: tuple[float, ...]
    steps: int
    """How many steps it still holds for, this one included."""


class Status(StrEnum):
    OPTIMAL = "optimal"
    """Proven within the gap."""
    FEASIBLE = "feasible"
    """Checked, not proven."""
    FALLBACK = "fallback"
    """Made without a solver."""


@dataclass(frozen=True)
class Remark:
    """A warning or a reason: a stable code, and a message in plain words."""

    code: str
    message: str


@dataclass(frozen=True)
class Plan:
    modulation: Floats
    """(N, m)."""
    power_kw: Floats
    """(N, m)."""
    noise_dba: Floats
    """(N,): the energy sum of the units."""
    indoor_temp_c: Floats
    """(N, n), at the end of each step."""
    comfort_min_c: Floats
    """(N, n): the band that holds at the end of each step."""
    comfort_max_c: Floats
    noise_cap_dba: Floats
    """(N,), +inf where there is none."""


@dataclass(frozen=True)
class Costs:
    """Over the horizon, in the money of the prices."""

    bill: float
    noise_cost: float
    """Σ h · noise_cost, before the weight."""
    weight: float
    """The η in force, whether given, named or found from the budget."""
    starts: int
    discomfort_kh: float
    comfort_margin_k: float
    quiet_cost: float | None
    """How much of the bill the cheapest plan would save; None when there was no solver to ask."""
    quiet_cost_percent: float | None
    """The same, as a share of the cheapest plan's bill."""
    step_quiet_cost: float | None
    """This step's bill less that of the same house run for cheapness all along. Sums to what quiet has cost."""


@dataclass(frozen=True)
class Accepted:
    """The readings that passed screening, NaN for the rest: what a history should record."""

    indoor_temp_c: tuple[float, ...]
    outdoor_temp_c: float
    solar_w_m2: float
    ambient_noise_dba: float
    applied_modulation: tuple[float, ...]
    """Over the step that just ended: as reported, else as assumed."""
    applied_noise_dba: float
    """The units' own level at that modulation."""
    power_kw: tuple[float, ...]
    heat_kw: tuple[float, ...]
    learnable: bool
    """False if the step that just ended must stay out of model fitting."""


@dataclass(frozen=True)
class Decision:
    """The command is the plan's first step."""

    time: datetime
    plan: Plan
    room_setpoint_c: tuple[float, ...]
    indoor_estimate_c: tuple[float, ...]
    status: Status
    reason: Remark
    warnings: tuple[Remark, ...]
    costs: Costs
    accepted: Accepted
    solve_ms: float

    @property
    def modulation(self) -> tuple[float, ...]:
        return tuple(self.plan.modulation[0].tolist())
