"""What a unit did, row by row, from the service's history or from any log.

Its level is always worked out afresh from its speed, so that an edit of the sound curve cannot pass for a change.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quietheat.acoustics.assessment import SoundCurve
from quietheat.acoustics.levels import OFF_DBA
from quietheat.control.pose.curves import Conditions, Curves, unit_models
from quietheat.evidence.noise_log import STREET, tank_shares, unit_columns, unit_level_dba, unix_seconds
from quietheat.evidence.source import Source
from quietheat.languages import tr
from quietheat.sources.tables.catalogue import MODES
from quietheat.units import STEP, STEP_SECONDS, Bools, Floats, Ints

Control = Literal["quietheat", "override", "paused", "released", "advisory"]
_State = Literal["still", "heating", "hot_water", "defrost", "other_mode", "unknown"]

_USUAL_OUTDOOR_C = 5.0
# Of the draw at the lowest speed. Less is standby and the circulation pump.
_IDLE_SHARE = 0.25
_NUMBERS = (
    "indoor_temp_c", "outdoor_temp_c", "solar_w_m2", "modulation", "heat_kw", "power_kw", "price_per_kwh", STREET,
    "planned_ambient_dba", "flow_temp_c", "tank_temp_c", "hot_water_share", "defrost_share", "backup_kw", "reported",
)  # fmt: skip


@dataclass(frozen=True)
class Record:
    """Evenly spaced rows of 15 minutes or less. NaN is unknown."""

    unix_s: Ints
    zone: tzinfo
    unit_dba: Floats
    """-inf while the units stand."""
    planned: Bools
    """Where the speed is only what was commanded."""
    heard_dba: Floats
    """A microphone's reading: units and street together."""
    outdoor_c: Floats
    solar_w_m2: Floats
    metered_kw: Floats
    calculated_kw: Floats
    """From the speed, by the model's maps."""
    price_per_kwh: Floats
    hot_water_share: Floats
    defrost_share: Floats
    heating: Bools
    """False where the unit is known to be in another mode."""
    control: NDArray[np.str_]
    """A `Control`, or "unknown"."""

    @property
    def step_s(self) -> int:
        return int(np.diff(self.unix_s).min(initial=STEP_SECONDS))


def history_frame(rows: Iterable[Mapping[str, Any]], zones: int, units: int) -> pd.DataFrame:
    """Rows of the service's history as a tidy table. Those of another number of zones or units are left out."""
    cells = {}
    for row in rows:
        if (np.size(row["indoor_temp_c"]), np.size(row["modulation"])) != (zones, units):
            continue
        flat = {"mode": MODES.index(row["mode"] or "heating"), "control": row["control"]}
        for name in _NUMBERS:
            if isinstance(value := row[name], list):
                flat |= {f"{name}_{number}": each for number, each in enumerate(value, 1)}
            elif value is not None:
                flat[name] = value
        cells[row["time"]] = flat
    frame = pd.DataFrame.from_dict(cells, orient="index").set_axis(pd.to_datetime(list(cells), utc=True))
    frame = frame.astype({name: float for name in frame.columns if name != "control"})
    return frame.reindex(pd.date_range(frame.index[0], frame.index[-1], freq=STEP)) if cells else frame


def _column(frame: pd.DataFrame, name: str) -> Floats:
    return frame[name].to_numpy(dtype=np.float64) if name in frame else np.full(len(frame), np.nan)


def _steady(source: Source, frame: pd.DataFrame) -> list[Curves]:
    """Each unit at each row's weather, with its water as warm as lasting running would make it."""
    if source.model is None:
        return []
    outdoor_c = np.nan_to_num(_column(frame, "outdoor_temp_c"), nan=_USUAL_OUTDOOR_C)
    room_c = np.full(len(frame), max(source.site.comfort.min_c))
    return [
        unit.curves(outdoor_c, Conditions(room_c + unit.water.offset_k, unit.water.steady_k_per_kw))
        for unit in unit_models(source.site, source.model)
    ]


def _lacks_speed(frame: pd.DataFrame) -> bool:
    """Whether a tenth or more of the metered rows have none."""
    no_speed, no_power = (
        np.isnan(unit_columns(frame, name)).all(axis=0) for name in ("modulation", "power_kw")
    )
    return bool(np.sum(no_speed & ~no_power) > 0.1 * np.sum(~no_power))


def with_speed_from_power(frame: pd.DataFrame, source: Source, *, everywhere: bool = False) -> pd.DataFrame:
    """Where no speed was logged, or else in its place. That needs a model, and a meter for each unit."""
    steady, power_kw, logged = (
        _steady(source, frame),
        *(unit_columns(frame, name) for name in ("power_kw", "modulation")),
    )
    if not steady or len(steady) != len(power_kw):
        return frame
    speeds = np.array(
        [
            curves.modulation_for(curves.knot_power_kw, draw_kw[:, None])[:, 0]
            * ~(draw_kw < _IDLE_SHARE * curves.knot_power_kw[:, 0])
            for curves, draw_kw in zip(steady, power_kw, strict=True)
        ]
    )
    if logged.shape == speeds.shape and not everywhere:
        speeds = np.where(np.isnan(logged), speeds, logged)
    names = ["modulation"] if len(speeds) == 1 else [f"modulation_{unit + 1}" for unit in range(len(speeds))]
    others = frame.drop(columns=frame.filter(regex=r"^modulation(_\d+)?$").columns)
    return others.assign(**dict(zip(names, speeds, strict=True)))


def with_like_speeds(frames: Sequence[pd.DataFrame], source: Source) -> tuple[list[pd.DataFrame], bool]:
    """And whether they come from the meter. If one period needs that, all take it, so that its error cancels."""
    metered = all(len(unit_columns(frame, "power_kw")) for frame in frames)
    from_power = metered and source.model is not None and any(map(_lacks_speed, frames))
    return [with_speed_from_power(frame, source, everywhere=from_power) for frame in frames], from_power


def record_of(frame: pd.DataFrame, source: Source, zone: tzinfo) -> Record:
    """Of a tidy table whose step is 15 minutes or less."""
    unknown, speeds = np.full(len(frame), np.nan), unit_columns(frame, "modulation")
    power_kw, defrosts = unit_columns(frame, "power_kw"), unit_columns(frame, "defrost_share")
    backup_kw, rows = np.nan_to_num(_column(frame, "backup_kw")), np.arange(len(frame))
    drawn_kw = [
        curves.power_kw(rows, np.nan_to_num(speed)) + 0 * speed
        for curves, speed in zip(_steady(source, frame) if len(speeds) else (), speeds, strict=False)
    ]
    control = frame["control"] if "control" in frame else pd.Series(None, frame.index, dtype=object)
    return Record(
        unix_s=unix_seconds(frame),
        zone=zone,
        unit_dba=_unit_dba(frame, source.curves),
        planned=_column(frame, "reported") == 0,
        heard_dba=_column(frame, STREET),
        outdoor_c=_column(frame, "outdoor_temp_c"),
        solar_w_m2=_column(frame, "solar_w_m2"),
        metered_kw=power_kw.sum(axis=0) + backup_kw if len(power_kw) else unknown,
        calculated_kw=np.sum(drawn_kw, axis=0) + backup_kw if drawn_kw else unknown,
        price_per_kwh=_column(frame, "price_per_kwh"),
        hot_water_share=tank_shares(frame).max(axis=0, initial=0),
        defrost_share=np.nan_to_num(defrosts).max(axis=0, initial=0),
        heating=~(np.abs(_column(frame, "mode") - MODES.index("heating")) > 0),
        control=control.fillna("unknown").to_numpy(dtype=str),
    )


def _unit_dba(frame: pd.DataFrame, curves: Sequence[SoundCurve]) -> Floats:
    """A meter alone shows only the rests, which would make every night look silent."""
    level_dba = unit_level_dba(frame, curves) if len(unit_columns(frame, "modulation")) else None
    return np.full(len(frame), np.nan) if level_dba is None else level_dba


@dataclass(frozen=True)
class Moment:
    """What the units did in the row that holds some time."""

    state: _State
    level_dba: float = np.nan
    planned: bool = False
    ran_nearby: bool = False
    """Whether they ran in the quarter hour before or after."""
    control: str = "unknown"

    def __str__(self) -> str:
        if self.state == "unknown":
            return tr("Not known: nothing was reported for that time.")
        if self.state == "still":
            stood = (
                tr("It was told to stand still, and reported nothing")
                if self.planned
                else tr("It stood still")
            )
            return f"{stood}{tr(', but ran within a quarter of an hour') * self.ran_nearby}."
        if self.planned:
            return tr("It was told to run at {db:.0f} dB(A), and reported nothing.", db=self.level_dba)
        doing = {
            "heating": tr("It was heating the house"),
            "hot_water": tr("It was heating hot water"),
            "defrost": tr("It was defrosting"),
            "other_mode": tr("It was running, but not to heat"),
        }[self.state]
        return tr("{doing}, at a calculated {db:.0f} dB(A).", doing=doing, db=self.level_dba)


def moment_at(record: Record, time_s: float) -> Moment:
    row = int(np.searchsorted(record.unix_s, time_s, side="right")) - 1
    if row < 0 or time_s >= record.unix_s[row] + record.step_s or np.isnan(level_dba := record.unit_dba[row]):
        return Moment("unknown")
    near = (np.abs(record.unix_s - record.unix_s[row]) <= STEP_SECONDS) & ~record.planned
    state: _State = (
        "still" if level_dba == OFF_DBA
        else "other_mode" if not record.heating[row]
        else "defrost" if record.defrost_share[row] > 0
        else "hot_water" if record.hot_water_share[row] > 0
        else "heating"
    )  # fmt: skip
    ran_nearby = bool(np.isfinite(record.unit_dba[near]).any())
    return Moment(state, float(level_dba), bool(record.planned[row]), ran_nearby, str(record.control[row]))
