"""The scores' names, units and digits, for the terminal and the pages alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from quietheat.testbed.scores import Scores

NO_VALUE = "–"
_STORED_COST = "stored_cost"


@dataclass(frozen=True)
class Measure:
    key: str
    label: str
    unit: str
    digits: int
    short: bool = False
    """Whether the short table has it."""

    @property
    def heading(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label

    def value(self, scores: Scores) -> float | None:
        value: float | None = getattr(scores, self.key, scores.kpis.get(self.key))
        if self.key == _STORED_COST and scores.settled_bill is not None:
            value = round(scores.settled_bill, self.digits) - round(scores.bill, self.digits)
        return value if value is not None and math.isfinite(value) else None

    def shown(self, scores: Scores) -> float | None:
        """As a table has it. A difference is taken between these, so that a reader can check it."""
        value = self.value(scores)
        return None if value is None else round(value, self.digits)

    def text(self, scores: Scores) -> str:
        value = self.shown(scores)
        if self.key == "night_dba" and scores.night_dba == -math.inf:
            return "off"
        return NO_VALUE if value is None else f"{value + 0.0:.{self.digits}f}"


_ALL = (
    Measure("bill", "Metered bill", "€", 2, short=True),
    Measure("proxy_cost", "Proxy cost", "€", 2),
    Measure("energy_kwh", "Energy", "kWh", 1),
    Measure("seasonal_cop", "Seasonal COP", "", 2),
    Measure("discomfort_kh", "Discomfort", "K·h", 2, short=True),
    Measure("l_den_dba", "L_den", "dB", 1, short=True),
    Measure("l_quiet_dba", "L_quiet", "dB", 1, short=True),
    Measure("domination_h_per_day", "Domination time", "h/day", 1, short=True),
    Measure("real_noise_cost", "Real noise cost", "", 0, short=True),
    Measure("noise_cost_excess", "Noise cost, excess", "", 0),
    Measure("noise_cost_ratio", "Noise cost, ratio", "", 0),
    Measure("starts_per_day", "Starts", "per day", 1, short=True),
    Measure("final_indoor_temp_c", "Indoors at the end", "°C", 1),
    Measure("solve_mean_ms", "Mean solve time", "ms", 0),
    Measure("solve_worst_ms", "Worst solve time", "ms", 0),
)
_WHOLE_UNIT = (
    Measure("settled_bill", "Electricity bill", "€", 2, short=True),
    Measure("bill", "of which at the meter", "€", 2),
    Measure(_STORED_COST, "and for heat taken from house and tank", "€", 2),
    Measure("silence_hours", "Silence from bedtime", "h", 1, short=True),
    Measure("night_dba", "Heat pump at night", "dB", 1, short=True),
    Measure("domination_h_per_day", "Louder than the street", "h/day", 1, short=True),
    Measure("discomfort_kh", "Room too cold or warm", "K·h", 2, short=True),
    Measure("seasonal_cop", "COP, with hot water", "", 2, short=True),
    Measure("starts_per_day", "Compressor starts", "per day", 1, short=True),
    Measure("night_starts", "Starts at night", "", 1),
    Measure("night_loudest_dba", "Loudest quarter hour at night", "dB", 1),
    Measure("night_tank_minutes", "Tank heating at night", "min/night", 0, short=True),
    Measure("cold_water_minutes", "Taps under 37 °C", "min", 0, short=True),
    Measure("backup_kwh", "Backup heater", "kWh", 1),
    Measure("writes_per_day", "Writes to the unit", "per day", 0),
    Measure("energy_kwh", "Electricity", "kWh", 1),
    Measure("stored_kwh", "Heat gained by house and tank", "kWh", 1),
    Measure("solve_mean_ms", "Mean solve time", "ms", 0),
)
"""For the inverter plant, in an installer's words."""
KPIS = (
    Measure("cost_tot", "cost_tot", "€/m²", 4),
    Measure("ener_tot", "ener_tot", "kWh/m²", 4),
    Measure("tdis_tot", "tdis_tot", "K·h", 2),
)
MEASURES = {measure.key: measure for measure in (*_WHOLE_UNIT, *_ALL)}


def score_rows(columns: Sequence[Scores], *, short: bool = False, kpis: bool = False) -> list[list[str]]:
    """A row for each measure: its heading, then each run's figure."""
    known = _ALL if columns[0].stored_kwh is None else _WHOLE_UNIT
    measures = [measure for measure in (*known, *(KPIS if kpis else ())) if measure.short or not short]
    rows = [[measure.heading, *(measure.text(scores) for scores in columns)] for measure in measures]
    for status in () if short else sorted({name for scores in columns for name in scores.statuses}):
        counts = [str(scores.statuses.get(status, 0)) if scores.statuses else NO_VALUE for scores in columns]
        rows.append([f"Steps: {status}", *counts])
    return rows


def change(value: float | None, reference: float | None, unit: str, digits: int = 1) -> str:
    """A signed difference; in the unit "%", relative to the reference."""
    if value is None or reference is None or (unit == "%" and abs(reference) < 1e-9):
        return NO_VALUE
    difference = 100 * (value - reference) / abs(reference) if unit == "%" else value - reference
    return f"{round(difference, digits) + 0.0:+.{digits}f} {unit}".replace("-", "−").strip()
