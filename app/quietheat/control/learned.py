"""What the controller learns of the units and the tank from call to call: a part of the stored state.

Every field has a default or lies under one, so that a state from before it still opens.
"""

from pydantic import BaseModel, ConfigDict

from quietheat.control.values import Levers

Vector = tuple[float, ...]


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Fit(Stored):
    """The estimate of ``estimate.fits``."""

    mean: Vector
    covariance: tuple[Vector, ...]
    outliers: int = 0
    """How many readings in a row lay far over it; negative for under."""


class Order(Stored):
    """What one unit is told, whatever the lever."""

    on: bool
    """It may heat the house."""
    charging: bool
    """It is to serve the tank."""
    setting: float
    ceiling: float
    """The highest speed that it may run at."""
    power_kw: float
    """Its draw at that speed."""
    switched_s: int | None
    """When ``on`` last changed."""


class UnitRecord(Stored):
    model_key: str = ""
    """Of the maps that ``heat`` and ``power`` correct."""
    heat: Fit | None = None
    """The heat as a share of the map's, and the share of it that typical frost takes."""
    power: Fit | None = None
    """The power as a share of the map's, and a fixed draw on top in kW."""
    water_key: str = ""
    """Like ``lever``: of what ``loop`` belongs to."""
    lever: str = "modulation"
    loop: Fit | None = None
    """The water's disturbance, offset and scale; the regulator's disturbance and two leads; the curve's three terms."""
    stored_k: float = 0.0
    """The emitter's lead over the room by the model's own water."""
    integrals: Vector = (0.0, 0.0)
    house_kw: float = 0.0
    """The heat that the house got in the step that just ended."""
    planned_kw: Vector = ()
    """What the plan gives it in each step."""
    told_to_run: bool | None = None
    """Whether the command has space heating on. A step at the tank leaves it as it was."""
    tank_steps: int = 0
    """For how long it has served the tank without a break."""
    idle_steps: int = 0
    """For how long it has stood, though free to heat."""
    answer: Fit | None = None
    """Like ``bias_k``: only in a state of an earlier release, until ``loop`` has taken it over."""
    bias_k: float = 0.0

    @property
    def stalled(self) -> bool:
        """It has stood for longer than the pause of a unit that cycles, which is about half an hour."""
        return self.idle_steps > 2


class TankRecord(Stored):
    temp_c: float
    unread_steps: int = 0
    watched_steps: int = 0
    draws_k: Vector
    """What the sensor loses to draws in each hour of the week, from Monday 00:00."""
    charged_k: float
    charged_kwh: float
    """With ``charged_k``, fading sums over the charges: how far a kWh lifts the sensor."""
    cycle_done_s: int
    """When the legionella temperature was last read, or watching for it began."""
    cycle_at_s: int | None = None
    """When the next cycle is to reach it, once that is chosen."""
    cycle_tried_s: int | None = None
    standing: bool = True
    """It was not being charged in the last step."""
    ended: bool = False
    """The unit has ended a charge that is still asked for."""
    waited_steps: int = 0
    """For how long a charge has been asked for, and has not begun."""
    ignored_k: float = 0.0
    """The furthest under its set point that the tank has been without a charge beginning."""
    usual_cost: float | None = None
    """What the best hour of a day has lately cost for a cycle."""


class Learned(Stored):
    units: tuple[UnitRecord, ...] = ()
    tank: TankRecord | None = None
    levers: Levers | None = None
    """The last command."""
    orders: tuple[Order, ...] = ()
    lever: str = ""
    """That the orders are for."""
    writes_s: tuple[int, ...] = ()
    """When it changed within the last day."""
    usual_price_per_kwh: float | None = None
    cold_kh: float = 0.0
    """How long and how far the house has lately been under its band."""
    other_plans: tuple[Vector, ...] = ()
    """The plan's columns for the backup heater and the tank."""
