"""What quietheat would have changed in the days that it only watched."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from quietheat.acoustics.levels import energy, leq_dba, level_dba, level_sum_dba
from quietheat.acoustics.periods import Window
from quietheat.building.errands import space_heating
from quietheat.errors import InputError
from quietheat.evidence.comparison import usable
from quietheat.evidence.nights import NEARLY_ALL, Night, nights_of
from quietheat.evidence.noise_log import house_and_tank_speeds, tank_shares, unit_columns
from quietheat.evidence.record import Record, record_of, with_speed_from_power
from quietheat.evidence.replay import Recorded, Replay, Run
from quietheat.evidence.source import Source
from quietheat.languages import tr
from quietheat.sources.logs import log_from_frame
from quietheat.units import DAY_S, STEP_HOURS, STEPS_PER_DAY, Bools, Floats

LEAST_NIGHTS, MOST_NIGHTS = 3, 7
# A night that is silent all through counts as this much quieter than it was.
_SILENT_DB = -20.0
_FILLED = r"^(indoor_temp_c|outdoor_temp_c|solar_w_m2|modulation|price_per_kwh|planned_ambient_dba)(_\d+)?$"


class TooEarly(InputError):
    """The record holds too little."""


@dataclass(frozen=True)
class Range:
    low: float
    likely: float
    high: float

    def within(self, least: float, most: float) -> "Range":
        return Range(*np.clip([self.low, self.likely, self.high], least, most).tolist())

    def times(self, factor: float) -> "Range":
        return Range(*sorted(factor * each for each in (self.low, self.likely, self.high)))


# A replay flatters: its unit obeys at once, and a house that is held steady does not show how fast it cools. These are
# the shares of its figures that closed loops gave, on seeds 1 to 12 of the population: a tenth, half and nine tenths.
_SILENCE_SHARES, _CHANGE_SHARES = Range(0.3, 0.8, 1.0), Range(0.25, 0.6, 1.2)
_LEAST_HOURS, _LEAST_DB, _LEAST_PERCENT = 0.5, 0.5, 2.0


@dataclass(frozen=True)
class Estimate:
    nights: int
    silence_before_hours: float
    silence_hours: Range
    """Of the median night: from bedtime, or for a site without one, the longest."""
    level_db: Range
    bill_percent: Range
    bill_per_day: Range | None
    """None if no prices were known."""
    room_k: float
    """The rooms' mean under quietheat, less what it was."""


def watched_nights(record: Record, source: Source) -> list[Night]:
    """The latest that follow one another, each with a day of readings before its own to settle in."""
    site, chosen = source.site, list[Night]()
    for night in reversed(nights_of(record, Window.parse(site.noise.limit.night), site.noise.bedtime)):
        rows = (record.unix_s >= night.end_s - 2 * DAY_S) & (record.unix_s < night.end_s)
        watched = (
            (record.control[rows] == "advisory") & ~np.isnan(record.unit_dba[rows]) & record.heating[rows]
        )
        if usable(night) and watched.sum() >= 0.75 * 2 * STEPS_PER_DAY:
            chosen.insert(0, night)
        elif chosen:
            break
    if len(chosen) < LEAST_NIGHTS:
        raise TooEarly(
            tr(
                "{count} of {needed} nights have been watched, after a first day. They count only if the "
                "heat pump's speed or power is reported.",
                count=len(chosen),
                needed=LEAST_NIGHTS,
            )
        )
    return chosen[-MOST_NIGHTS:]


def estimate(frame: pd.DataFrame, source: Source) -> Estimate:
    """From a tidy table of history. It plans every step again, so it takes some seconds."""
    assert source.model
    site, window = source.site, Window.parse(source.site.noise.limit.night)
    frame = with_speed_from_power(frame, source)
    nights = watched_nights(record_of(frame, source, site.zone), source)
    first, end = (
        pd.Timestamp(time_s, unit="s", tz="UTC") for time_s in (nights[0].end_s - 2 * DAY_S, nights[-1].end_s)
    )
    frame = frame[(frame.index >= first) & (frame.index < end)]
    record, recorded = record_of(frame, source, site.zone), _recorded(frame)
    replay = Replay(site, source.model, recorded)
    before = replay.as_it_ran()
    after = replay.in_control(before)

    levels_dba = [
        curve.mean_dba(speeds) for curve, speeds in zip(source.curves, after.modulation.T, strict=True)
    ]
    unit_dba = level_sum_dba([*levels_dba, *(() if site.hot_water else _tank_dba(frame, source))])
    would = nights_of(replace(record, unit_dba=unit_dba), window, site.noise.bedtime)[-len(nights) :]
    silence = "bedtime_silence_hours" if site.noise.bedtime else "silence_hours"
    hours, hours_before = (
        np.nan_to_num([getattr(night, silence) for night in each]) for each in (would, nights)
    )
    scored = record.unix_s >= nights[0].end_s - DAY_S
    percent, day_bill = _bill(record, recorded.price_per_kwh, scored, (before, after), replay.k_per_drive)
    return Estimate(
        len(nights),
        float(np.median(hours_before)),
        _range(float(np.median(hours)), _SILENCE_SHARES, _LEAST_HOURS, hours).within(0, window.hours),
        _level_change(nights, would),
        percent,
        percent.times(day_bill / 100) if np.isfinite(record.price_per_kwh).mean() >= NEARLY_ALL else None,
        float((after.room_c - before.room_c)[scored].mean()),
    )


def _recorded(frame: pd.DataFrame) -> Recorded:
    filled = frame.drop(columns="control").fillna(
        frame.filter(regex=_FILLED).interpolate(limit_direction="both")
    )
    if np.isnan(unit_columns(filled, "indoor_temp_c")).any() or not len(
        unit_columns(filled, "indoor_temp_c")
    ):
        raise TooEarly(tr("The room's temperature has not been reported."))
    price_per_kwh = filled["price_per_kwh"].to_numpy() if "price_per_kwh" in filled else np.ones(len(frame))
    log = space_heating(log_from_frame(filled.dropna(axis="columns", how="all")))
    unix_s = frame.index.to_numpy(dtype="datetime64[s]").astype(np.int64)
    return Recorded(unix_s, log, price_per_kwh, filled["planned_ambient_dba"].to_numpy())


def _tank_dba(frame: pd.DataFrame, source: Source) -> list[Floats]:
    """A tank that is left to the unit is heated when it was."""
    speeds = np.nan_to_num(unit_columns(frame, "modulation"))
    return [
        curve.mean_dba(house_and_tank_speeds(mean, share)[1]) + level_dba(share)
        for curve, mean, share in zip(source.curves, speeds, tank_shares(frame), strict=True)
    ]


def _range(value: float, shares: Range, least: float, by_night: Floats) -> Range:
    """The replay's own miss, and one standard error of the swings from night to night, or the least that is claimed."""
    found, swings = shares.times(value), max(float(by_night.std(ddof=1) / np.sqrt(len(by_night))), least)
    below, above = (float(np.hypot(end - found.likely, swings)) for end in (found.low, found.high))
    return Range(found.likely - below, found.likely, found.likely + above)


def _level_change(nights: list[Night], would: list[Night]) -> Range:
    before_dba, after_dba = (np.array([night.level_dba for night in each]) for each in (nights, would))
    if np.isinf(mean_dba := leq_dba(before_dba)):
        return Range(0.0, 0.0, 0.0)
    change_db = max(leq_dba(after_dba) - mean_dba, _SILENT_DB)
    by_night = energy(after_dba - mean_dba - change_db) - energy(before_dba - mean_dba)
    return _range(change_db, _CHANGE_SHARES, _LEAST_DB, 10 / np.log(10) * by_night)


def _bill(
    record: Record, price_per_kwh: Floats, scored: Bools, runs: tuple[Run, Run], k_per_drive: float
) -> tuple[Range, float]:
    """The change in per cent, and a day's bill as it was. Heat that is still stored at the end is not charged."""
    before, after = (STEP_HOURS * (price_per_kwh * run.power_kw.sum(axis=1))[scored] for run in runs)
    drive = runs[1].drive[scored].sum()
    lost = (
        runs[0].drive[scored].sum()
        + (runs[1].room_c - runs[0].room_c)[scored].mean(axis=1).sum() / k_per_drive
    )
    extra = after * (max(lost, 0) / drive if drive > 0 else 1.0) - before
    # The house's share of the electricity, by the same maps.
    whole = STEP_HOURS * price_per_kwh[scored] * np.nan_to_num(record.calculated_kw[scored])
    tank = float(whole @ record.hot_water_share[scored])
    day_bill = max((before.sum() + tank) * STEPS_PER_DAY / scored.sum(), 1e-9)
    by_day = (
        100
        * np.array([each.sum() for each in np.array_split(extra, round(scored.sum() / STEPS_PER_DAY))])
        / day_bill
    )
    metered = STEP_HOURS * STEPS_PER_DAY * (price_per_kwh * record.metered_kw)[scored]
    known = np.isfinite(metered)
    paid = float(metered[known].mean()) if known.mean() >= NEARLY_ALL else day_bill
    return _range(float(by_day.mean()), _CHANGE_SHARES, _LEAST_PERCENT, by_day), paid
