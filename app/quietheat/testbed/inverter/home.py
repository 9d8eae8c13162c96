"""What a home with an inverter unit is made of, and how its installer has set the unit."""

from dataclasses import dataclass, field
from typing import Literal

from quietheat.building.templates import EmitterName
from quietheat.control.site import Points
from quietheat.testbed.inverter.maps import rated_kw
from quietheat.testbed.inverter.regulators import DegreeMinutes, Regulator

HomeName = Literal["floor", "radiators"]

DESIGN_OUTDOOR_C, DESIGN_INDOOR_C = -10.0, 20.0
DESIGN_SPAN_K = DESIGN_INDOOR_C - DESIGN_OUTDOOR_C
TABLE_UNIT_KW = rated_kw(1.0, 7.0, 35.0)[0]


@dataclass(frozen=True)
class Settings:
    """The unit's own, which hold wherever no control is written."""

    room_c: float = 20.5
    curve_shift_k: float = 0.0
    """From the curve that gives the design flow temperature at the design outdoor temperature."""
    room_influence: float = 1.0
    """Kelvin of flow temperature for each kelvin that the room is short."""
    tank_c: float = 50.0
    tank_hysteresis_k: float = 6.0
    tank_setback_k: float = 0.0
    """Its own timer: how much lower the tank's set point is outside 13:00 to 15:00."""
    legionella_c: float | None = 60.0
    """Its own weekly cycle, on Sundays at 14:00."""
    backup_below_c: float = 0.0
    """The outdoor temperature above which the backup heater is locked out."""


@dataclass(frozen=True)
class Home:
    emitter: EmitterName
    heat_loss_kw: float
    """At the design temperatures, with no sun and nobody in."""
    mass_hours: float
    """The heat capacity of walls, ceilings and furniture over the heat loss."""
    design_flow_c: float
    unit_kw: float = TABLE_UNIT_KW
    """At full speed, with air at 7 °C and water at 35. The table's unit is scaled to it."""
    cop_factor: float = 1.0
    """The unit's COP over that of the table's."""
    min_speed: float = 0.25
    sound_dba: Points = ((0.25, 38.0), (1.0, 52.0))
    """At the neighbour's: a sound power of 51 to 65 dB(A), 2.5 m away with a wall behind it."""
    quiet_levels: tuple[float, ...] = (1.0, 0.75, 0.55, 0.4)
    backup_kw: float = 3.0
    tank_l: float = 200.0
    hot_water_kwh: float = 5.6
    """Drawn on a mean day: the median of 158 monitored homes."""
    panels_kw: float = 0.0
    airing_above_c: float = 24.0
    """The residents open windows above it, and draw the blinds a kelvin sooner."""
    settings: Settings = field(default_factory=Settings)
    regulator: Regulator = field(default_factory=DegreeMinutes)
    circulation: float = 1.0
    """The pump's flow, like the next one over what is usual."""
    water_factor: float = 1.0
    """The volume of the heating water."""

    @property
    def loss_kw_per_k(self) -> float:
        return self.heat_loss_kw / DESIGN_SPAN_K

    @property
    def size(self) -> float:
        """Of the unit, as a multiple of the table's."""
        return self.unit_kw / TABLE_UNIT_KW

    @property
    def circulation_kw_per_k(self) -> float:
        """The pump's flow: 860 L/h for the table's unit, which takes 5 kW to 5 K."""
        return self.circulation * self.size

    def rated_kw(self, speed: float, outdoor_c: float, flow_c: float) -> tuple[float, float]:
        """Heat and electrical power, as its datasheet would give them."""
        heat_kw, power_kw = rated_kw(speed, outdoor_c, flow_c)
        return heat_kw * self.size, power_kw * self.size / self.cop_factor

    def describe(self) -> str:
        weight = "heavy" if self.mass_hours >= 50 else "light"
        panels = f", {self.panels_kw:g} kW of solar panels" if self.panels_kw else ""
        return (
            f"a {weight} house with {'floor heating' if self.emitter == 'floor' else 'radiators'} that needs "
            f"{self.heat_loss_kw:.1f} kW at {self.design_flow_c:.0f} °C flow when it is −10 °C, an inverter unit "
            f"of {self.unit_kw:.1f} kW at A7/W35, a {self.tank_l:.0f} L tank{panels}"
        )


HOMES: dict[HomeName, Home] = {
    "floor": Home("floor", heat_loss_kw=4.8, mass_hours=75.0, design_flow_c=35.0),
    "radiators": Home("radiators", heat_loss_kw=4.5, mass_hours=25.0, design_flow_c=45.0),
}
