"""What the controller learns of the units and the tank from call to call: a part of the stored state.

Every field has a default or lies under one, so that a state from before it still opens.
"""

from pydantic import BaseModel, ConfigDict

from quietheat.control.values import Levers

Vector = tuple[float, ...]


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Fit(Stored):
    """The coefficients of a regression that is updated one reading at a time."""

    mean: Vector
    covariance: tuple[Vector, ...]


class UnitRecord(Stored):
    model_key: str = ""
    """Of the maps and the water that the corrections below belong to."""
    stored_k: float = 0.0
    """The emitter's lead over the room: see ``building.water``."""
    bias_k: float = 0.0
    """By how much the water is lastingly warmer than modelled."""
    heat: Fit | None = None
    """The heat as a share of the map's, and the share of it that typical frost takes."""
    power: Fit | None = None
    """The power as a share of the map's, and a fixed draw on top in kW."""
    lever: str = "modulation"
    answer: Fit | None = None
    """The flow temperature that the unit chases under that lever: see ``pose.lever``."""
    house_kw: float = 0.0
    """The heat that the house got in the step that just ended."""
    house_modulation: float | None = None
    """The speed at which it got it, if the step was all the house's and the speed is known."""
    trim_k: float = 0.0
    """What the target has lastingly needed on top, for the unit to reach the planned speed."""
    debt_k_minutes: float = 0.0
    """By how much the flow has stayed under its target since the unit last stood."""
    planned_kw: Vector = ()
    """What the plan gives it in each step."""
    told_to_run: bool | None = None
    """Whether the command has space heating on. A step at the tank leaves it as it was."""
    unheeded_steps: int = 0
    """For how long the unit has stood when told to run, or run when told to stand."""
    tank_steps: int = 0
    """For how long it has served the tank without a break."""
    blocked_steps: int = 0
    """For how long SG Ready has been blocked; negative, how long ago it last was."""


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
    writes_s: tuple[int, ...] = ()
    """When it changed within the last day, if the site limits that."""
    cold_kh: float = 0.0
    """How long and how far the house has lately slipped below its band."""
    other_plans: tuple[Vector, ...] = ()
    """The plan's columns for the backup heater and the tank."""
