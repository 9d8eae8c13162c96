"""Hum and tones in an averaged spectrum of Hann windows, whose line k lies at k times the line spacing.

A tone's audibility is that of ISO/TS 20065, from the tone's level L_T and the mean level L_S of the noise's lines in
its critical band of width B:

    ΔL = L_T − L_S − 10 lg(B / Δf) + 2 + lg(1 + (f / 502 Hz)^2.5)

The standard averages the audibility of 3-second spectra. Here it is taken once, of the spectrum that is given.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from quietheat.acoustics.levels import energy, level_dba
from quietheat.units import Floats

HUM_RANGE_HZ, HUM_OVER_DB = (20.0, 260.0), 12.0
TONE_RANGE_HZ = (50.0, 5000.0)
_AROUND_LINES = 21
# A Hann window's noise bandwidth is one and a half lines.
_HANN_DB = float(10 * np.log10(1.5))
_OVER_NOISE_DB, _WITHIN_PEAK_DB, _LEAST_SIDE_LINES, _LEAST_FLANK_DB_PER_OCTAVE = 6.0, 10.0, 5, 24.0


@dataclass(frozen=True)
class Line:
    hz: float
    db: float
    """Of a hum, over its surroundings; of a tone, its audibility."""


def _decibels(spectrum: Floats) -> Floats:
    return level_dba(np.maximum(spectrum, 1e-30))


def _peaks(levels_db: Floats, step_hz: float, range_hz: tuple[float, float]) -> list[int]:
    lines = np.arange(round(range_hz[0] / step_hz), min(round(range_hz[1] / step_hz) + 1, len(levels_db) - 1))
    return list(lines[(levels_db[lines] > levels_db[lines - 1]) & (levels_db[lines] >= levels_db[lines + 1])])


def hum(spectrum: Floats, step_hz: float, least_energy: float = 0.0) -> Line | None:
    """The low line that stands highest over the median of its neighbours, in an unweighted spectrum of 1 Hz lines."""
    levels_db = _decibels(spectrum[: round(HUM_RANGE_HZ[1] / step_hz) + _AROUND_LINES])
    over_db = levels_db - median_filter(levels_db, _AROUND_LINES, mode="nearest")
    peaks = [line for line in _peaks(levels_db, step_hz, HUM_RANGE_HZ) if spectrum[line] > least_energy]
    if not peaks or over_db[line := max(peaks, key=over_db.__getitem__)] < HUM_OVER_DB:
        return None
    below, top, above = levels_db[line - 1 : line + 2]
    return Line(
        float(step_hz * (line + (below - above) / (2 * (below - 2 * top + above)))), float(over_db[line])
    )


def _critical_band_hz(hz: float) -> tuple[float, float]:
    width_hz = 25 + 75 * (1 + 1.4 * (hz / 1000) ** 2) ** 0.69
    low_hz = (np.hypot(width_hz, 2 * hz) - width_hz) / 2
    return float(low_hz), float(low_hz + width_hz)


@dataclass(frozen=True)
class _Tone:
    hz: float
    lines: range
    masking_db: float
    """The level at which it would just be heard."""

    def audibility_db(self, spectrum: Floats, lines: list[int]) -> float:
        return float(level_dba(spectrum[lines].sum())) - _HANN_DB * (len(lines) > 1) - self.masking_db


def _noise_db(spectrum: Floats, peak: int, step_hz: float) -> float:
    """The mean of the band's other lines, again and again without those that stand out of it."""
    low_hz, high_hz = _critical_band_hz(peak * step_hz)
    lines = np.arange(int(np.ceil(low_hz / step_hz)), min(int(high_hz / step_hz) + 1, len(spectrum)))
    lines = lines[lines != peak]
    while True:
        noise_db = float(_decibels(spectrum[lines].mean())) - _HANN_DB
        kept = lines[spectrum[lines] <= energy(noise_db + _OVER_NOISE_DB)]
        if len(kept) == len(lines) or min((kept < peak).sum(), (kept > peak).sum()) < _LEAST_SIDE_LINES:
            return noise_db
        lines = kept


def _tone_at(spectrum: Floats, levels_db: Floats, peak: int, step_hz: float) -> _Tone | None:
    hz, noise_db, top_db = peak * step_hz, _noise_db(spectrum, peak, step_hz), levels_db[peak]
    least_db = max(noise_db + _OVER_NOISE_DB, top_db - _WITHIN_PEAK_DB)
    if top_db <= least_db:
        return None
    first = last = peak
    while first > 1 and least_db < levels_db[first - 1] <= top_db:
        first -= 1
    while last < len(levels_db) - 2 and least_db < levels_db[last + 1] <= top_db:
        last += 1
    flanks_db = (
        peak / 2 * (top_db - levels_db[first - 1]) / (peak - first + 1),
        peak * (top_db - levels_db[last + 1]) / (last + 1 - peak),
    )
    if (last - first + 1) * step_hz > 26 * (1 + hz / 1000) or min(flanks_db) < _LEAST_FLANK_DB_PER_OCTAVE:
        return None
    low_hz, high_hz = _critical_band_hz(hz)
    masking_db = noise_db + 10 * np.log10((high_hz - low_hz) / step_hz) - 2 - np.log10(1 + (hz / 502) ** 2.5)
    return _Tone(hz, range(first, last + 1), float(masking_db))


def _heard_apart(tones: list[_Tone], loudest: _Tone) -> bool:
    """The ear resolves two low tones that share a band, if they are far enough apart."""
    if len(tones) != 2 or max(tone.hz for tone in tones) >= 1000:
        return False
    return bool(abs(tones[0].hz - tones[1].hz) > 21 * 10 ** (1.2 * abs(np.log10(loudest.hz / 212)) ** 1.8))


def most_audible_tone(spectrum: Floats, step_hz: float) -> Line | None:
    """In an A-weighted spectrum with lines of 1.9 to 4 Hz. Tones that share a critical band count together."""
    levels_db = _decibels(spectrum)
    standing_out = levels_db > median_filter(levels_db, 2 * _AROUND_LINES - 1, mode="nearest") + 2
    peaks = [peak for peak in _peaks(levels_db, step_hz, TONE_RANGE_HZ) if standing_out[peak]]
    found = filter(None, (_tone_at(spectrum, levels_db, peak, step_hz) for peak in peaks))
    alone_db = {tone: db for tone in found if (db := tone.audibility_db(spectrum, list(tone.lines))) > 0}
    rated = []
    for tone in alone_db:
        low_hz, high_hz = _critical_band_hz(tone.hz)
        together = [other for other in alone_db if low_hz <= other.hz <= high_hz]
        loudest = max(together, key=alone_db.__getitem__)
        if _heard_apart(together, loudest):
            together, loudest = [tone], tone
        lines = sorted({line for each in together for line in each.lines})
        rated.append(Line(float(loudest.hz), loudest.audibility_db(spectrum, lines)))
    return max(rated, key=lambda line: line.db, default=None)
