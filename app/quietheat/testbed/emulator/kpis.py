"""BOPTEST's key figures, by the trapezoid rule on the samples of a run."""

from collections.abc import Mapping

import numpy as np

from quietheat.testbed.emulator.conditions import Conditions
from quietheat.testbed.emulator.points import TARIFFS
from quietheat.testbed.plant import FLOOR_AREA_M2, POWER_POINTS, Kpis
from quietheat.units import Floats

KPI_POINTS = (*POWER_POINTS, "reaTZon_y", "reaCO2RooAir_y")
_PEAK_BLOCK_S = 900


def key_figures(run: Mapping[str, Floats], conditions: Conditions, tariff: str) -> Kpis:
    """From `time` and the `KPI_POINTS`: kWh, EUR, kg and kW for each m² of floor, K·h and ppm·h."""
    time_s, indoor_k = run["time"], run["reaTZon_y"]
    price, carbon, lower_k, upper_k, co2_limit_ppm = conditions.sample(
        [TARIFFS[tariff], "EmissionsElectricPower", "LowerSetp[1]", "UpperSetp[1]", "UpperCO2[1]"], time_s
    ).values()
    power_kw_m2 = np.sum([run[point] for point in POWER_POINTS], axis=0) / 1000 / FLOOR_AREA_M2
    _, block = np.unique((time_s - time_s[0]) // _PEAK_BLOCK_S, return_inverse=True)

    def over_hours(values: Floats) -> float:
        return float(np.trapezoid(values, time_s) / 3600)

    return {
        "tdis_tot": over_hours(np.maximum(lower_k - indoor_k, 0) + np.maximum(indoor_k - upper_k, 0)),
        "idis_tot": over_hours(np.maximum(run["reaCO2RooAir_y"] - co2_limit_ppm, 0)),
        "ener_tot": over_hours(power_kw_m2),
        "cost_tot": over_hours(price * power_kw_m2),
        "emis_tot": over_hours(carbon * power_kw_m2),
        "pele_tot": float(np.max(np.bincount(block, power_kw_m2) / np.bincount(block))),
        "pgas_tot": None,
        "pdih_tot": None,
    }
