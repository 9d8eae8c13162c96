"""Heat and electrical power of the running unit: a smooth fit to a maker's table.

The table is that of a Vaillant aroTHERM plus 5 kW: 390 points, by flow temperature, outdoor temperature and
compressor speed. `scripts/fit_inverter.py` makes the coefficients. With s the speed as a share of the highest,
a = (outdoor − 2 °C) / 10 K and w = (flow − 45 °C) / 10 K:

    heat = HEAT · terms(s, a, w)
    COP  = carnot(outdoor, flow) · exp(EFFICIENCY · terms(s, a, w))

Outside the table the terms stay at its edge and only Carnot's factor goes on, so that water under 35 °C gains
what physics allows and no more. Like the table, these are means that include the defrosts of a standard test.
"""

from math import exp
from operator import mul

from quietheat.units import ZERO_CELSIUS_K

TOP_SPEED_RPS = 120
HEAT = (-0.4125, 8.1762, 0.2771, -0.1724, -0.4435, -0.032, 0.0005, 1.3243, -0.1525, -0.0547)
EFFICIENCY = (-0.7909, 0.5344, 0.0573, -0.232, -0.5161, 0.0029, -0.0011, -0.0609, 0.2754, 0.0193)

_OUTDOOR_RANGE_C = (-20.0, 20.0)
_FLOW_RANGE_C = (35.0, 65.0)
_APPROACH_K = 12.0
"""Of evaporator and condenser together, which the lift exceeds the difference of air and water by."""
_LEAST_LIFT_K = 22.0
"""A compressor needs some difference of pressure, and keeps it up in warm weather."""
_LEAST_HEAT_KW = 0.3


def terms(speed: float, outdoor_c: float, flow_c: float) -> tuple[float, ...]:
    air = (min(max(outdoor_c, _OUTDOOR_RANGE_C[0]), _OUTDOOR_RANGE_C[1]) - 2) / 10
    water = (min(max(flow_c, _FLOW_RANGE_C[0]), _FLOW_RANGE_C[1]) - 45) / 10
    return (
        1.0, speed, air, water,
        speed * speed, air * air, water * water, speed * air, speed * water, air * water,
    )  # fmt: skip


def carnot_cop(outdoor_c: float, flow_c: float) -> float:
    return (flow_c + ZERO_CELSIUS_K) / max(flow_c - outdoor_c + _APPROACH_K, _LEAST_LIFT_K)


def rated_kw(speed: float, outdoor_c: float, flow_c: float) -> tuple[float, float]:
    """Heat and electrical power of the table's unit. `speed` runs from 0 to 1."""
    at = terms(speed, outdoor_c, flow_c)
    heat_kw = max(sum(map(mul, HEAT, at)), _LEAST_HEAT_KW)
    return heat_kw, heat_kw / max(carnot_cop(outdoor_c, flow_c) * exp(sum(map(mul, EFFICIENCY, at))), 1.0)
