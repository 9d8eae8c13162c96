"""Day-ahead error of the street forecast on real recordings, against plain baselines.

    QUIETHEAT_REFERENCE_DATA=DIR python benchmarks/forecast_noise.py [--every-hours 25] [--tuning]

Each forecast sees only the readings before its origin and covers the next 24 hours. Origins lie 25 hours
apart, so that they pass through every hour of the day and week.
"""

import argparse
import os
import time
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from quietheat.acoustics.ambient import forecast_ambient
from quietheat.public_holidays import public_holidays
from quietheat.sources.tables import ReadOptions, read_table

DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Street:
    name: str
    file: str
    header: str
    timezone: str
    country: str | None
    held_out_from: str
    """The forecaster's constants were chosen on origins before this date, and never on later ones."""

    def read(self, reference_data: Path) -> pd.Series:
        options = ReadOptions(timezone=self.timezone, columns={"ambient_noise_dba": self.header})
        table = read_table([reference_data / "data" / "noise" / self.file], options)
        levels = table.frame["ambient_noise_dba"]
        if table.step < pd.Timedelta(minutes=15):
            levels = 10 * np.log10((10 ** (levels / 10)).resample("15min").mean())
        return levels.dropna().tz_convert(self.timezone)


DUBLIN = Street("Dublin LAeq", "dublin_raheny.csv", "laeq_Raheny9", "Europe/Dublin", "IE", "2018-01-01")
LEUVEN = tuple(
    Street(
        f"Leuven LAF{n}", "leuven_parkstraat.csv", f"laf{n}_per_hour", "Europe/Brussels", "BE", "2022-08-15"
    )
    for n in (90, 50, 10)
)
SHORT = Street("noisemonitor LAeq", "noisemonitor_laeq1m.csv", "LEQ dB -A", "UTC", None, "2025-03-28")


def _unix_s(levels: pd.Series) -> np.ndarray:
    return levels.index.as_unit("s").asi8


def _hour_of_week(levels: pd.Series) -> pd.Index:
    return levels.index.day_of_week * 24 + levels.index.hour


def backtest(
    levels: pd.Series,
    street: Street,
    every_hours: int,
    *,
    holidays: bool,
    history_days: int = 112,
    tuning: bool = False,
) -> dict[str, float]:
    """Mean absolute errors in dB, and the share of readings under the low line."""
    split = pd.Timestamp(street.held_out_from, tz=street.timezone)
    first, last = (levels.index[0] + 56 * DAY, split - DAY) if tuning else (split, levels.index[-1] - DAY)
    calendar = public_holidays(street.country if holidays else None)

    def between(start: pd.Timestamp, end: pd.Timestamp) -> pd.Series:
        return levels.iloc[slice(*levels.index.searchsorted([start, end]))]

    rows = []
    for origin in pd.date_range(first, last, freq=f"{every_hours}h"):
        actual, weeks = between(origin, origin + DAY), between(origin - 56 * DAY, origin)
        past = between(origin - history_days * DAY, origin)
        if actual.empty or past.index.hour.nunique() < 20:
            continue
        forecast = forecast_ambient(_unix_s(past), past, _unix_s(actual), ZoneInfo(street.timezone), calendar)
        weekly = weeks.groupby(_hour_of_week(weeks)).median().reindex(_hour_of_week(actual))
        guesses = (forecast.median_dba, weekly.fillna(weeks.median()).to_numpy(), weeks.median())
        truth = actual.to_numpy()
        rows.append(np.column_stack([*(abs(guess - truth) for guess in guesses), truth < forecast.low_dba]))
    means = np.concatenate(rows).mean(axis=0)
    return dict(zip(("mae", "weekly_mae", "constant_mae", "below"), means, strict=True), origins=len(rows))


def _print_row(label: str, score: dict[str, float]) -> None:
    print(
        f"| {label} | {score['origins']} | {score['mae']:.2f} | {score['weekly_mae']:.2f} "
        f"| {1 - score['mae'] / score['weekly_mae']:.0%} | {score['constant_mae']:.2f} "
        f"| {score['below']:.1%} |"
    )


def _call_ms() -> float:
    unix_s = 1_800_000_000 + 900 * np.arange(57 * 96)
    readings = np.random.default_rng(0).normal(50, 3, 56 * 96)
    times_s = []
    for _ in range(21):
        started = time.process_time()
        forecast_ambient(
            unix_s[:-96], readings, unix_s[-96:], ZoneInfo("Europe/Berlin"), public_holidays("DE")
        )
        times_s.append(time.process_time() - started)
    return 1000 * float(np.median(times_s))


def main() -> None:
    from machine import describe

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference-data", type=Path, default=os.environ.get("QUIETHEAT_REFERENCE_DATA"))
    parser.add_argument("--every-hours", type=int, default=25)
    parser.add_argument("--tuning", action="store_true", help="score the spans the constants were chosen on")
    flags = parser.parse_args()
    if flags.reference_data is None:
        parser.error("give --reference-data or set QUIETHEAT_REFERENCE_DATA")

    print(f"{describe()}\n")
    print("| Recording | Forecasts | Error, dB | Weekly median | Gain | One constant | Under the low line |")
    print("|---|---|---|---|---|---|---|")
    for street in (DUBLIN, *LEUVEN):
        levels = street.read(flags.reference_data)
        variants = [("", True, 112), (", no holidays", False, 112)]
        if street in (DUBLIN, LEUVEN[0]):
            variants += [(", last 7 days only", True, 7), (", last day only", True, 1)]
        for label, holidays, days in variants:
            score = backtest(
                levels, street, flags.every_hours, holidays=holidays, history_days=days, tuning=flags.tuning
            )
            _print_row(street.name + label, score)
    _print_row(SHORT.name, backtest(SHORT.read(flags.reference_data), SHORT, 1, holidays=False))
    print(f"\nOne forecast from 8 weeks of 15-minute readings: {_call_ms():.1f} ms of CPU")


if __name__ == "__main__":
    main()
