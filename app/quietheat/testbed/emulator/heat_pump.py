"""The air-to-water heat pump: its map, its auxiliaries and its protection."""

from dataclasses import dataclass

FAN_W = 510.204
PUMP_W = 20.4986
WATER_FLOW_W_K = 2092.0  # 0.5 kg/s
AIR_FLOW_W_K = 3018.0  # 3 kg/s
CONDENSER_J_K = 250e3  # with the pump stopped, BOPTEST's 10 kW warm it by 2.4 K a minute
STARTS_ABOVE = 0.01
STOPS_BELOW = 0.005
# BOPTEST trips at 43.5 °C with standing water. No recording reaches the other limits: they are assumed.
HOTTEST_STANDING_C = 43.5
HOTTEST_FLOWING_C = 60.0
COLDEST_EXHAUST_C = -20.0
RESET_K = 5.0


@dataclass(frozen=True)
class HeatPump:
    """With speed y from 0 to 1, outdoor air To and supply water Ts in °C:

    compressor  P = p0 + y (p1 + p2 To + p3 (Ts - 30))
    from air    Q = y (q0 + q1 To + q2 (Ts - 30) + q3 y)

    The water receives P + Q.
    """

    power_w: tuple[float, ...]
    source_w: tuple[float, ...]

    def running_w(self, speed: float, outdoor_c: float, supply_c: float) -> tuple[float, float]:
        """P and Q. The map is held at 20 °C outdoors, as the recordings end well below that."""
        p0, p1, p2, p3 = self.power_w
        q0, q1, q2, q3 = self.source_w
        air_c, lift_k = min(outdoor_c, 20.0), supply_c - 30
        return (
            p0 + speed * max(p1 + p2 * air_c + p3 * lift_k, 0.0),
            speed * max(q0 + q1 * air_c + q2 * lift_k + q3 * speed, 0.0),
        )
