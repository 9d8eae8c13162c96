"""What a site's microphone has taught: the unit's own curve, its hums, and the street without it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from quietheat.acoustics.assessment import SoundCurve
from quietheat.acoustics.heard import MOST_WIND_M_S, Minutes
from quietheat.acoustics.hums import Hum, hums_of
from quietheat.acoustics.metrics import grouped_leq_dba
from quietheat.acoustics.own_curve import DATASHEET_UNCERTAINTY_DB, OwnCurve, learn
from quietheat.control.site import Site
from quietheat.evidence.noise_log import sound_curves
from quietheat.languages import marked, tr
from quietheat.units import STEP_MINUTES, STEP_SECONDS, Bools, Floats, Ints

AnySite = TypeVar("AnySite", bound=Site)

# A speed counts as measured if it was heard for so long, and that has halved the doubt.
_LEAST_MINUTES, _MOST_UNCERTAINTY_DB = 5, DATASHEET_UNCERTAINTY_DB / 2
# Each point of a curve slows a plan down, so the measured one is followed only this closely.
_CLOSELY_DB, _MOST_POINTS = 0.3, 12
_SAME_DB = 1.5


@dataclass(frozen=True)
class Steps:
    """The microphone's quarter hours."""

    unix_s: Ints
    heard_dba: Floats
    own_dba: Floats
    """The unit's part, by the measured curve: -inf if it stood, NaN if its speed is not known."""


@dataclass(frozen=True)
class Hearing:
    curve: OwnCurve
    hums: tuple[Hum, ...]
    full_speed_hz: float | None
    steps: Steps
    notes: tuple[str, ...]
    """In English, with their fields open."""

    @property
    def measured(self) -> Bools:
        return (self.curve.minutes >= _LEAST_MINUTES) & (self.curve.uncertainty_db <= _MOST_UNCERTAINTY_DB)

    def applied_to(self, site: AnySite) -> AnySite:
        """The site with the measured curve in place of its own, once any speed has been measured."""
        if not self.measured.any():
            return site
        speeds, dba = self.curve.speeds, self.curve.dba.clip(0, 140)
        kept = {0, len(speeds) - 1}
        while len(kept) < _MOST_POINTS:
            misses_db = np.abs(np.interp(speeds, speeds[sorted(kept)], dba[sorted(kept)]) - dba)
            if misses_db.max() <= _CLOSELY_DB:
                break
            kept.add(int(misses_db.argmax()))
        (unit,), (datasheet,) = site.heat_pump, sound_curves(site)
        points = {datasheet.min_modulation: dba[0]} | {speeds[index]: dba[index] for index in sorted(kept)}
        update = {"sound_dba": tuple((float(speed), round(float(db), 2)) for speed, db in points.items())}
        return site.model_copy(update={"heat_pump": (unit.model_copy(update=update),)})

    def in_place_of(self, datasheet_dba: Floats) -> Floats:
        """The measured level at the speed for which the site's own curve gives this one."""
        curve = self.curve
        if not self.measured.any():
            return datasheet_dba
        more_db = np.interp(
            datasheet_dba, np.maximum.accumulate(curve.datasheet_dba), curve.dba - curve.datasheet_dba
        )
        return np.asarray(datasheet_dba + more_db)

    def surely_dba(self, speed: float) -> float:
        """The least that the unit makes at this speed; -inf if it stands, or that was not measured."""
        curve = self.curve
        if speed <= 0 or not self.measured[np.abs(curve.speeds - speed).argmin()]:
            return -np.inf
        return float(np.interp(speed, curve.speeds, curve.dba - curve.uncertainty_db))

    @property
    def summary(self) -> str:
        curve, measured = self.curve, self.measured
        if not measured.any():
            if curve.minutes.any():
                return tr(
                    "The heat pump has not been heard clearly over the street, so its levels are the datasheet's."
                )
            return tr("No microphone has measured the heat pump, so its levels are the datasheet's.")
        more_db = float(
            np.average((curve.dba - curve.datasheet_dba)[measured], weights=curve.minutes[measured])
        )
        how = (
            tr("about as loud as") if abs(more_db) < _SAME_DB
            else tr("{db:.0f} dB louder than", db=more_db) if more_db > 0
            else tr("{db:.0f} dB quieter than", db=-more_db)
        )  # fmt: skip
        return tr(
            "Measured over {hours:.0f} hours of running, the heat pump is {how} its datasheet says.",
            hours=curve.minutes.sum() / 60,
            how=how,
        )

    def advice(self, hum: Hum) -> str:
        speeds = tr("{low:.0f} to {high:.0f} % of full speed", low=100 * hum.low, high=100 * hum.high)
        if hz := self.full_speed_hz:
            speeds = tr(
                "{low:.0f} to {high:.0f} Hz of compressor speed", low=hz * hum.low, high=hz * hum.high
            )
        louder = tr(", and is {db:.0f} dB louder there", db=hum.louder_db) if hum.louder_db else ""
        found = (
            tr("It hums at {speeds}", speeds=speeds) + louder
            if hum.hz_per_speed
            else tr(
                "It is {db:.0f} dB louder at {speeds} than just above and below",
                db=hum.louder_db or 0,
                speeds=speeds,
            )
        )
        if hum.high - hum.low > (1 - self.curve.speeds[0]) / 3:
            return tr("{found}. That is too wide a band to block: have its mounts checked.", found=found)
        return tr("{found}: block that band in the unit, or have its mounts checked.", found=found)

    @property
    def worded_notes(self) -> list[str]:
        return [tr(note, hz=self.full_speed_hz) for note in self.notes]


def _full_speed_hz(columns: Mapping[str, Floats], site: Site) -> tuple[float | None, bool]:
    """And whether it is only the highest that was seen."""
    hz, speed = columns["compressor_hz"], columns["modulation"]
    if (both := (hz > 0) & (speed > 0)).any():
        return float(np.median(hz[both] / speed[both])), False
    if given := site.heat_pump[0].full_speed_hz:
        return given, False
    return (float(np.quantile(hz[hz > 0], 0.999)), True) if (hz > 0).any() else (None, False)


def _steps(minutes: Minutes, curve: OwnCurve) -> Steps:
    """Those of which most was heard."""
    labels, own = (
        minutes.unix_s // STEP_SECONDS,
        SoundCurve(list(zip(curve.speeds, curve.dba, strict=True)), curve.speeds[0]),
    )
    steps, heard_dba, counts = grouped_leq_dba(labels, np.where(minutes.weather, np.nan, minutes.laeq_db))
    with_speed, own_dba, speeds = grouped_leq_dba(labels, own.mean_dba(minutes.speed))
    known = dict(
        zip(with_speed[speeds > STEP_MINUTES / 2].tolist(), own_dba[speeds > STEP_MINUTES / 2], strict=True)
    )
    steps, heard_dba = steps[counts > STEP_MINUTES / 2], heard_dba[counts > STEP_MINUTES / 2]
    return Steps(
        steps * STEP_SECONDS, heard_dba, np.array([known.get(step, np.nan) for step in steps.tolist()])
    )


def _notes(minutes: Minutes, guessed: bool, units: int) -> Iterator[str]:
    levels, heard = np.isfinite(minutes.laeq_db), np.isfinite(np.fmax(minutes.laeq_db, minutes.hum_hz))
    if units > 1:
        yield marked(
            "The sound of several units cannot be told apart, so nothing is learned. The curve is the first unit's."
        )
    elif heard.any() and not np.isfinite(minutes.speed[heard]).any():
        yield marked(
            "No minute of sound has a speed. Post modulation or compressor_hz too, and check both clocks."
        )
    if heard.any() and not levels.any():
        yield marked("The microphone is not calibrated, so only hums are looked for.")
    if guessed:
        yield marked(
            "Full speed is taken as {hz:.0f} Hz, the highest that was seen. Give heat_pump.full_speed_hz."
        )


def hear(columns: Mapping[str, Floats], site: Site, units: int) -> Hearing:
    """From the stored minutes, by column."""
    full_speed_hz, guessed = _full_speed_hz(columns, site)
    speed = np.where(
        np.isnan(columns["modulation"]),
        columns["compressor_hz"] / (full_speed_hz or 1),
        columns["modulation"],
    )
    minutes = Minutes(
        columns["time"].astype(np.int64),
        np.where((columns["laeq_db"] > 0) & (columns["laeq_db"] < 140), columns["laeq_db"], np.nan),
        speed.clip(0, 1) if units == 1 else np.full(len(speed), np.nan),
        columns["hum_hz"],
        columns["hum_db"],
        (columns["hot_water"] > 0) | (columns["defrost"] > 0),
        (columns["wind_m_s"] > MOST_WIND_M_S) | (columns["rain"] > 0),
    )
    curve = learn(minutes, sound_curves(site)[0], site.zone)
    notes = tuple(_notes(minutes, guessed, units))
    return Hearing(curve, tuple(hums_of(minutes, curve)), full_speed_hz, _steps(minutes, curve), notes)
