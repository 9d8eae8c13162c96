"""What a closed loop needs of a simulated house, in BOPTEST's names and units (K, W, s).

Time is in seconds since 1 January 00:00 of a 365-day year. `BoptestClient` speaks this over HTTP and
`EmulatedCase` in the same process. Both raise `PlantError` when a call is refused.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from quietheat.errors import PlantError
from quietheat.units import DAY_S

TEST_CASE = "bestest_hydronic_heat_pump"
EMULATOR_HEADER = "X-Quietheat-Emulator"  # on the emulator's replies, so that reports can say what ran
FLOOR_AREA_M2 = 192.0
PERIOD_S = 14 * DAY_S
PERIOD_WARMUP_S = 7 * DAY_S
PERIOD_STARTS_S = {"peak_heat_day": 16 * DAY_S, "typical_heat_day": 108 * DAY_S}
POWER_POINTS = ("reaPHeaPum_y", "reaPFan_y", "reaPPumEmi_y")
HEAT_POINT = "reaQHeaPumCon_y"

State = dict[str, float]
Series = dict[str, list[float]]
Kpis = dict[str, float | None]


class Plant(Protocol):
    def initialize(self, start_time: float, warmup_period: float, final_time: float | None = None) -> State:
        """Start afresh, run the house's own thermostat through the warm-up, and give the state after it."""

    def set_scenario(
        self,
        *,
        electricity_price: str | None = None,
        time_period: str | None = None,
        temperature_uncertainty: str | None = None,
        solar_uncertainty: str | None = None,
        seed: int | None = None,
    ) -> dict[str, Any]:
        """Choose tariff, period and forecast error. The reply's `time_period` holds the first state.

        An omitted tariff or period is kept; an omitted uncertainty or seed is cleared.
        """

    def set_step(self, step: float) -> None:
        """Set the seconds that each `advance` covers; 3600 at first."""

    def advance(self, overwrites: Mapping[str, float] | None = None) -> State:
        """Run one step and give the instantaneous state at its end, or `{}` once the period is over."""

    def forecast(self, point_names: Sequence[str], horizon: float, interval: float) -> Series:
        """Point samples from now to the horizon, both included. Refused once the period is over."""

    def results(self, point_names: Sequence[str], start_time: float, final_time: float) -> Series:
        """The history at 30 s, both bounds included."""

    def kpis(self) -> Kpis:
        """BOPTEST's key figures since the start time, most of them per m² of floor."""


@dataclass(frozen=True)
class Metered:
    """Means over a span of time: electricity of compressor, fan and pump, and heat into the water."""

    power_kw: float
    heat_kw: float


def metered(plant: Plant, start_time: float, final_time: float) -> Metered:
    """What meters would show for a step. A state's power is instantaneous, so this reads the history.

    The sample at `start_time` still belongs to the previous command, so each sample stands for the
    interval that it ends: a step with the unit off reads exactly 0.
    """
    history = plant.results([*POWER_POINTS, HEAT_POINT], start_time, final_time)
    spans_s = np.diff(history["time"])
    if spans_s.sum() <= 0:
        raise PlantError(f"the plant has no history between {start_time:.0f} s and {final_time:.0f} s")
    weights = spans_s / spans_s.sum() / 1000
    return Metered(
        power_kw=sum(float(weights @ history[point][1:]) for point in POWER_POINTS),
        heat_kw=float(weights @ history[HEAT_POINT][1:]),
    )
