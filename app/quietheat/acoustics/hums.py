"""The speeds at which a unit hums.

A line is the unit's only if it follows the speed: it is heard at a fixed multiple of the speed in much of the quiet
time at that speed, and that pitch is gone when the unit, within the same hour, stands or runs otherwise. The mains
and next door's unit go on regardless, and an idling engine is seldom there.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from quietheat.acoustics.heard import Minutes
from quietheat.acoustics.own_curve import SPEED_STEP, OwnCurve, nearest
from quietheat.runs import runs
from quietheat.units import Bools, Floats, Ints

# A line's pitch is known to about half a hertz, and a speed to about a hundredth.
_SAME_HZ, _SAME_SHARE = 1.0, 0.025
_LEAST_MINUTES, _LEAST_OCCASIONS, _NEAR_MINUTES = 15, 3, 30
_LEAST_SHARE_AT_SPEED, _MOST_SHARE_OTHERWISE = 0.4, 0.15
# Some 30 speeds are each tried at some 30 pitches, and one home in a hundred may be told of a hum by chance.
_MOST_CHANCE = 1e-5
# Every compressor has a line. Over so much of the speed it is no resonance, unless it swells by so much somewhere.
_WIDE_SPEED, _SWELL_DB = 0.3, 3.5


@dataclass(frozen=True)
class Hum:
    low: float
    high: float
    hz_per_speed: float | None
    """None if only the level shows it."""
    louder_db: float | None
    """In dB(A), than the speeds on either side; None if it is only a line."""
    minutes: int


@dataclass(frozen=True)
class _Line:
    hz_per_speed: float
    strength_db: float


@dataclass(frozen=True)
class _Plain:
    place: Ints
    speed: Floats
    hum_hz: Floats
    hum_db: Floats
    laeq_db: Floats
    """Zeros if there are no levels."""

    def line_at(self, here: Bools, curve_dba: float) -> _Line | None:
        """Of the minutes at one speed."""
        ratios = np.sort((self.hum_hz[here] / self.speed[here])[np.isfinite(self.hum_hz[here])])
        if len(ratios) < _LEAST_MINUTES:
            return None
        share = max(_SAME_SHARE, _SAME_HZ / np.median(ratios * np.median(self.speed[here])))
        ends = np.searchsorted(ratios, ratios * (1 + 2 * share), side="right")
        first = int(np.argmax(ends - np.arange(len(ratios))))
        ratio = float(np.median(ratios[first : ends[first]]))
        pitch_hz = ratio * self.speed
        hits = here & (np.abs(self.hum_hz - pitch_hz) <= np.maximum(_SAME_HZ, _SAME_SHARE * pitch_hz))
        if hits.sum() < _LEAST_MINUTES:
            return None
        audible = here & (self.laeq_db <= np.median(self.laeq_db[hits]))
        if hits[audible].mean() < _LEAST_SHARE_AT_SPEED or self._may_be_chance(audible, hits, pitch_hz):
            return None
        if not self._goes_with_the_speed(hits, pitch_hz):
            return None
        levels_db = self.laeq_db[hits] - curve_dba if self.laeq_db.any() else 0.0
        return _Line(ratio, float(np.median(self.hum_db[hits] + levels_db)))

    def _occasions(self, minutes: Bools) -> int:
        return int(np.sum(np.diff(self.place[minutes], prepend=-np.inf) > _NEAR_MINUTES))

    def _may_be_chance(self, here: Bools, hits: Bools, pitch_hz: Floats) -> bool:
        """Next door's unit has the same weather and prices, and so the same pitch now and then."""
        hz = float(np.median(self.hum_hz[hits]))
        tolerance_hz = max(_SAME_HZ, _SAME_SHARE * hz)
        elsewhere = np.abs(self.hum_hz - hz)[np.abs(pitch_hz - hz) > 3 * tolerance_hz] <= tolerance_hz
        count, tries = self._occasions(hits), self._occasions(here | hits)
        usual = (elsewhere.sum() + 1) / (len(elsewhere) + 1)
        return bool(count < _LEAST_OCCASIONS or bdtrc(count - 1, tries, usual) > _MOST_CHANCE)

    def _goes_with_the_speed(self, hits: Bools, pitch_hz: Floats) -> bool:
        heard = np.flatnonzero(hits)
        last = heard[np.searchsorted((self.place[heard][1:] + self.place[heard][:-1]) / 2, self.place)]
        tolerance_hz = np.maximum(_SAME_HZ, _SAME_SHARE * self.hum_hz[last])
        otherwise = np.abs(self.place - self.place[last]) <= _NEAR_MINUTES
        otherwise &= np.abs(pitch_hz - self.hum_hz[last]) > 3 * tolerance_hz
        occasions = self._occasions(otherwise)
        still = np.abs(self.hum_hz - self.hum_hz[last]) <= tolerance_hz
        return bool(occasions >= _LEAST_OCCASIONS and still[otherwise].mean() <= _MOST_SHARE_OTHERWISE)


def _stretches(lines: list[_Line | None]) -> list[tuple[int, int]]:
    """Of speeds that have a line. One speed that was seldom heard does not part two."""
    has = np.array([line is not None for line in lines])
    has[1:-1] |= has[:-2] & has[2:]
    strengths_db = np.array([line.strength_db if line else np.nan for line in lines])
    found = runs(has)
    if has.sum() * SPEED_STEP > _WIDE_SPEED:
        return runs(strengths_db > np.nanmedian(strengths_db) + _SWELL_DB) or found
    return found


def hums_of(minutes: Minutes, curve: OwnCurve) -> list[Hum]:
    """By rising speed. A peak of the level is a hum too, whether or not a line was heard."""
    speeds = curve.speeds
    plain = minutes.plain(float(speeds[0])) if len(minutes) else np.zeros(0, dtype=bool)
    plain &= np.isfinite(minutes.laeq_db) | ~np.isfinite(minutes.laeq_db).any()
    columns = (minutes.speed, minutes.hum_hz, np.nan_to_num(minutes.hum_db), np.nan_to_num(minutes.laeq_db))
    heard = _Plain(minutes.place[plain], *(column[plain] for column in columns))
    at = np.where(heard.speed > 0, nearest(speeds, heard.speed), -1)
    lines = [heard.line_at(at == index, float(curve.dba[index])) for index in range(len(speeds))]

    def hum(low: float, high: float, louder_db: float | None) -> Hum:
        ratios = [
            line.hz_per_speed
            for line, speed in zip(lines, speeds, strict=True)
            if line and low <= speed <= high
        ]
        count = int(np.sum((heard.speed >= low) & (heard.speed <= high)))
        return Hum(
            low, high, float(np.quantile(ratios, 0.5, method="lower")) if ratios else None, louder_db, count
        )

    bands: list[tuple[float, float, float | None]] = [
        (peak.low, peak.high, peak.louder_db) for peak in curve.peaks
    ]
    for first, end in _stretches(lines):
        low, high = max(speeds[first] - SPEED_STEP / 2, speeds[0]), min(speeds[end - 1] + SPEED_STEP / 2, 1)
        if not any(peak.low < high and low < peak.high for peak in curve.peaks):
            bands.append((float(low), float(high), None))
    return [hum(*band) for band in sorted(bands, key=lambda band: band[0])]
