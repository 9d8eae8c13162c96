"""The faults in what the service is told: readings, forecasts, and the answers that made its first model."""

from random import Random
from typing import Any

from benchmarks.campaign.draws import Draw, Fault
from quietheat.building.model import BuildingModel
from quietheat.testbed.inverter.trial import Trial
from quietheat.units import STEPS_PER_DAY

# For each reading: its last digit, the range by which it is displaced, a spike, and its wrong unit.
_TEMPERATURE = (0.1, (3, 9), 25, lambda value: 1.8 * value + 32)
_POWER = (0.01, (0.3, 1.5), 3, lambda value: 1000 * value)
_SHARE = (0.01, (0.1, 0.3), 1, lambda value: 100 * value)
_SENSORS = {
    "indoor_temp_c": (0.1, (1, 4), 6, _TEMPERATURE[3]),
    "solar_w_m2": (1, (100, 300), 700, lambda value: 120 * value),
    "power_kw": _POWER,
    "heat_kw": _POWER,
    "applied_modulation": _SHARE,
    "hot_water_share": _SHARE,
}
_PRICES_OUT_HOUR = 13


class Inputs:
    def __init__(self, draw: Draw) -> None:
        self._draw, self._frozen, self._random = draw, dict[str, float](), Random(draw.seed)

    def readings(self, step: int, true: dict[str, Any]) -> dict[str, Any]:
        faults = [
            each for each in self._draw.faults if step in each.steps and true.get(each.sensor) is not None
        ]
        return true | {each.sensor: self._read(each, step, true[each.sensor]) for each in faults}

    def _read(self, fault: Fault, step: int, value: float) -> float | None:
        digit, displaced, spike, wrong_unit = _SENSORS.get(fault.sensor, _TEMPERATURE)
        frozen = self._frozen.setdefault(fault.sensor, value)
        return {
            "dead": None,
            "frozen": frozen,
            "flickering": frozen + digit * (step % 7 == 0),
            "displaced": value + fault.sign * round(fault.between(*displaced), 1),
            "spiking": value + fault.sign * spike * (self._random.random() < 0.1),
            "wrong unit": wrong_unit(value),
        }[fault.variant]

    def forecast(self, step: int, true: dict[str, list[float]]) -> dict[str, list[float]]:
        series = dict(true)
        if fault := self._draw.active(step, "prices"):
            prices, today = series.pop("price_per_kwh"), STEPS_PER_DAY - step % STEPS_PER_DAY
            known = today + STEPS_PER_DAY * (step % STEPS_PER_DAY >= 4 * _PRICES_OUT_HOUR)
            series |= {
                "zero tail": {
                    "price_per_kwh": [price * (ahead < known) for ahead, price in enumerate(prices)]
                },
                "cents": {"price_per_kwh": [100 * price for price in prices]},
                "negative": {"price_per_kwh": [price - 0.35 for price in prices]},
                "missing": {},
            }[fault.variant]
        if fault := self._draw.active(step, "forecast"):
            outdoor_c, solar, wrong_k = (
                series.pop("outdoor_temp_c"),
                series.pop("solar_w_m2"),
                fault.between(5, 12),
            )
            series |= {
                "too warm": {"outdoor_temp_c": [each + wrong_k for each in outdoor_c], "solar_w_m2": solar},
                "too cold": {"outdoor_temp_c": [each - wrong_k for each in outdoor_c], "solar_w_m2": solar},
                "false sun": {
                    "outdoor_temp_c": outdoor_c,
                    "solar_w_m2": [500.0 * (each > 5) for each in solar],
                },
                "missing": {},
            }[fault.variant]
        return series


def first_model(draw: Draw, trial: Trial) -> BuildingModel:
    fault, home = draw.active(0, "init"), trial.home
    if fault is None:
        return trial.first_model()
    factor = 1 + fault.sign * fault.between(0.25, 0.45)
    answers: dict[str, Any] = {
        "heat loss": {"design_heat_loss_kw": factor * home.heat_loss_kw},
        "unit size": {"unit_heat_kw": factor * home.unit_kw, "unit_design_heat_kw": None},
        "emitter": {
            "emitter": "floor" if home.emitter == "radiators" else "radiators",
            "design_flow_c": None,
        },
    }[fault.variant]
    return trial.first_model(**answers)
