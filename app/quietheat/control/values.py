"""What goes into one control step, and what comes out.

N is the number of steps in the horizon, n of zones and m of units. Step k covers the 15 minutes that
start k steps after ``Observation.time``. The level of a unit that is off is -inf.
"""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from math import nan
from typing import Literal

from quietheat.units import Bools, Floats

SgReady = Literal["blocked", "normal", "raised"]
Mode = Literal["heating", "cooling", "off", "away", "fault"]
"""The unit's own. Hot water and standby count as heating."""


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
    flow_temp_c: tuple[float, ...] | None = None
    """Like the return: the water at each unit at ``time``, whichever circuit it serves."""
    return_temp_c: tuple[float, ...] | None = None
    tank_temp_c: float | None = None
    hot_water_share: tuple[float, ...] | None = None
    """Of the step that just ended, for each unit. Modulation, power and heat include the tank's part."""
    defrost_share: tuple[float, ...] | None = None
    backup_kw: float | None = None
    """Mean power of an electric heater over that step; no part of ``power_kw``."""
    mode: Mode | None = None
    """At ``time``. None counts as heating."""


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
    hot_water_kw: Floats | None = None
    """Heat drawn from the tank; left out, the learned pattern."""
    humidity_percent: Floats | None = None
    pv_surplus_kw: Floats | None = None
    """Own generation less the rest of the house. Power up to it costs the export price, or nothing."""
    export_price_per_kwh: Floats | None = None


@dataclass(frozen=True)
class Override:
    """A person's order, which outranks everything but the unit's running range."""

    modulation: tuple[float, ...]
    steps: int
    """How many steps it still holds for, this one included."""
    release: bool = False
    """A pause: the unit runs on its own settings, and ``modulation`` is ignored."""


@dataclass(frozen=True)
class Away:
    """Nobody is at home. House and tank rest, and are to be ready on return. Times are Unix seconds."""

    since_s: int
    until_s: int
    min_c: float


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
    flow_temp_c: Floats | None = None
    """(N, m): the water leaving each unit, NaN while it is off. None where the site cannot know it."""
    tank_temp_c: Floats | None = None
    """(N,), at the end of each step. None unless the tank is planned."""
    hot_water: Bools | None = None
    """(N,): the steps in which the first unit serves the tank. Its modulation and power are then the tank's."""
    backup_kw: Floats | None = None
    """(N,). None unless the site lets plans use its heater."""


@dataclass(frozen=True)
class Levers:
    """The command in every form that a unit takes, one entry a unit. None where the site cannot know it."""

    modulation: tuple[float, ...]
    power_cap_kw: tuple[float, ...]
    room_setpoint_c: tuple[float, ...]
    """One entry a zone."""
    quiet_level: tuple[int, ...] | None = None
    flow_temp_c: tuple[int, ...] | None = None
    curve_offset_k: tuple[int, ...] | None = None
    heating: tuple[bool, ...] | None = None
    sg_ready: tuple[SgReady, ...] | None = None
    hot_water: bool | None = None
    tank_setpoint_c: float | None = None
    backup_kw: float | None = None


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
    """Over the step that just ended: as reported or metered, else the command that an obedient unit had; else NaN."""
    applied_noise_dba: float
    """The units' own level at that modulation; NaN where that is unknown."""
    power_kw: tuple[float, ...]
    heat_kw: tuple[float, ...]
    learnable: bool
    """False if the step that just ended must stay out of model fitting."""
    flow_temp_c: tuple[float, ...] = ()
    """Like the return and the tank: at the start of this step."""
    return_temp_c: tuple[float, ...] = ()
    tank_temp_c: float = nan
    hot_water_share: tuple[float, ...] = ()
    """Like the next two: over the step that just ended."""
    defrost_share: tuple[float, ...] = ()
    backup_kw: float = nan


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
    levers: Levers | None = None
    """Always there in a decision that the controller made."""
    gap: float | None = None
    """How far, as a share, the plan can be from the best, by the bound in hand. None for a fallback."""
    release: bool = False
    """The unit is to get its own settings back. The levers then hold what comes nearest to them."""
    release_hot_water: bool = False
    """The tank is to get its own settings back: alone, or with the rest."""
    silent_until: datetime | None = None
    """If the units stand now: when one is next planned to run, or else the horizon's end."""

    @property
    def modulation(self) -> tuple[float, ...]:
        return tuple(self.plan.modulation[0].tolist())
