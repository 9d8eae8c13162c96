"""The air-to-water heat pump: its map, its auxiliaries and its protection."""

from dataclasses import dataclass
from operator import mul

FAN_W = 510.204
PUMP_W = 20.4986
WATER_FLOW_W_K = 2092.0  # 0.5 kg/s
AIR_FLOW_W_K = 3018.0  # 3 kg/s
CONDENSER_J_K = 250e3  # with the pump stopped, BOPTEST's 10 kW warm it by 2.4 K a minute
STARTS_ABOVE = 0.01
STOPS_BELOW = 0.005
# BOPTEST trips at 43.5 °C with standing water. No recording reaches the other limits: they are assumed.
HOTTEST_STANDING_C = 43.5
HOTTEST_FLOWING_C = 70.0
COLDEST_EXHAUST_C = -20.0
RESET_K = 5.0


def map_terms(speed: float, outdoor_c: float, supply_c: float) -> tuple[float, ...]:
    """The compressor's speed times a quadratic in speed, outdoor air and supply water above 30 °C.

    The recordings cover -9 to 19 °C outdoors and up to 68 °C of supply. Warmer air counts as 20 °C.
    """
    air, water = min(outdoor_c, 20.0), supply_c - 30
    by_air, by_water, by_speed = speed * air, speed * water, speed * speed
    return (
        *(speed, by_air, by_water, by_speed),
        *(by_air * air, by_water * water, by_air * water, by_speed * air, by_speed * water),
    )


@dataclass(frozen=True)
class HeatPump:
    """Coefficients of the `map_terms`. The water receives the compressor's power and the source's heat."""

    loss_w: float  # drawn whenever the compressor turns
    power_w: tuple[float, ...]
    source_w: tuple[float, ...]

    def running_w(self, speed: float, outdoor_c: float, supply_c: float) -> tuple[float, float]:
        """The compressor's power, and the heat taken from the outdoor air, at a speed from 0 to 1."""
        terms = map_terms(speed, outdoor_c, supply_c)
        return (
            self.loss_w + max(sum(map(mul, self.power_w, terms)), 0.0),
            max(sum(map(mul, self.source_w, terms)), 0.0),
        )
