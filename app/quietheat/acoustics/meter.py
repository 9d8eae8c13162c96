"""A sound level meter: levels, third octaves, hum and tones from samples of sound.

Each piece of sound is transformed whole, and weighted line by line, which is exact at any sample rate. Levels are
10 lg of the mean square of samples that are scaled to ±1, so a full-scale sine reads −3.01.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from quietheat.acoustics import tones
from quietheat.acoustics.levels import level_dba
from quietheat.acoustics.weighting import BAND_EDGES_HZ, a_weight, c_weight
from quietheat.units import Floats

Samples = NDArray[np.float32]
Response = Callable[[Floats], Floats]
"""The factor on energy that corrects a microphone, at these frequencies."""

PIECE_S = 10
"""The longest piece to add at once."""
TONE_STEP_HZ = 2.5
_BLOCK_S, _END_S = 0.125, 0.002
# Hum and tones need only the low part of the spectrum, and so a lower rate.
_HUM_RATE_HZ, _TONE_RATE_HZ = 640, 12_000
# Of the whole sound. A line that is weaker is the rounding of samples.
_LEAST_HUM_SHARE = 1e-8
_FULL_SCALE = 0.999


@dataclass(frozen=True)
class Reading:
    """Relative to full scale. Levels are -inf for digital silence, and NaN for a band above the rate's reach."""

    seconds: float
    laeq_db: float
    lceq_db: float
    la90_db: float
    bands_db: Floats
    hum: tones.Line | None
    tone: tones.Line | None
    clipped: bool


@lru_cache(maxsize=4)
def _weights(length: int, rate_hz: int, response: Response | None) -> tuple[Samples, Samples, Samples]:
    """On amplitude, for the microphone and for A; and C, on energy."""
    hz: Floats = np.arange(length // 2 + 1, dtype=np.float64) * (rate_hz / length)
    factors = np.sqrt(response(hz)) if response else np.ones(1), np.sqrt(a_weight(hz)), c_weight(hz)
    own, a, c = (each.astype(np.float32) for each in factors)
    return own, a, c


def frames(samples: Samples, length: int) -> Floats:
    """(frames, lines): the spectra of Hann windows that overlap by half. A sine's peak line is its mean square."""
    if len(samples) < length:
        return np.zeros((0, length // 2 + 1))
    window = (0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)).astype(np.float32)
    spectra = fft.rfft(sliding_window_view(samples, length)[:: length // 2] * window)
    return np.asarray((spectra.real**2 + spectra.imag**2) * (2 / window.sum() ** 2), dtype=np.float64)


def _levelled(samples: Samples, end: int) -> Samples:
    """Less the straight line from its beginning to its end. A jump there would spread a rumble over every band."""
    first, last = samples[:end].mean(dtype=np.float64), samples[-end:].mean(dtype=np.float64)
    levelled = samples - np.linspace(first, last, len(samples), dtype=np.float32)
    return np.asarray(levelled - levelled.mean(dtype=np.float64).astype(np.float32))


@dataclass
class Meter:
    """Add pieces in order, then `read`, which begins afresh."""

    rate_hz: int
    response: Response | None = None
    watch: Callable[[Floats], None] | None = None
    """Is shown each piece's unweighted spectra, with lines of `TONE_STEP_HZ`, five a second."""
    _count: int = 0
    _clipped: int = 0
    _sums: Floats = field(default_factory=lambda: np.zeros(len(BAND_EDGES_HZ) + 2))
    """Of squares: A, C, unweighted, then the bands."""
    _blocks: list[Floats] = field(default_factory=list)
    _hum: list[Floats] = field(default_factory=list)
    _tone: list[Floats] = field(default_factory=list)

    def add(self, samples: Samples) -> None:
        count, length = len(samples), fft.next_fast_len(max(len(samples), 2), real=True)
        own, a, c = _weights(length, self.rate_hz, self.response)
        flat = np.abs(samples) >= _FULL_SCALE
        spectrum = fft.rfft(_levelled(samples, round(_END_S * self.rate_hz)), length) * own
        squares = (spectrum.real**2 + spectrum.imag**2) * (2 / length)
        edges = np.minimum(np.ceil(BAND_EDGES_HZ * length / self.rate_hz).astype(int), len(squares))
        bands = [squares[low:high].sum(dtype=np.float64) for low, high in pairwise(edges)]
        totals = [(squares * weight).sum(dtype=np.float64) for weight in (a**2, c, 1)]
        self._sums += [*totals, *bands]
        self._count += count
        self._clipped += int((flat[1:] & flat[:-1] & (samples[1:] == samples[:-1])).sum())

        block = min(round(_BLOCK_S * self.rate_hz), count)
        weighted = fft.irfft(spectrum * a, length)[: count // block * block].reshape(-1, block)
        self._blocks.append(np.square(weighted).mean(axis=1, dtype=np.float64))

        def slowed(rate_hz: int) -> Samples:
            shorter = max(round(length * rate_hz / self.rate_hz), 2)
            return np.asarray(
                fft.irfft(spectrum, shorter)[: round(shorter * count / length)] * (shorter / length)
            )

        tone_frames = frames(slowed(_TONE_RATE_HZ), round(_TONE_RATE_HZ / TONE_STEP_HZ))
        self._hum.append(frames(slowed(_HUM_RATE_HZ), _HUM_RATE_HZ).sum(axis=0))
        self._tone.append(tone_frames.sum(axis=0))
        if self.watch:
            self.watch(tone_frames)

    @property
    def seconds(self) -> float:
        return self._count / self.rate_hz

    def read(self) -> Reading:
        means, hum, tone = self._sums / self._count, np.sum(self._hum, axis=0), np.sum(self._tone, axis=0)
        levels_db = level_dba(means)
        # Above the rate's reach there is nothing, and whatever lies just under it would stand out of that.
        tone = tone[: int(0.45 * self.rate_hz / TONE_STEP_HZ)]
        tone_hz: Floats = TONE_STEP_HZ * np.arange(len(tone), dtype=np.float64)
        reading = Reading(
            self.seconds,
            float(levels_db[0]),
            float(levels_db[1]),
            float(level_dba(np.quantile(np.concatenate(self._blocks), 0.1))),
            np.where(BAND_EDGES_HZ[1:] <= self.rate_hz / 2, levels_db[3:], np.nan),
            tones.hum(hum, 1.0, _LEAST_HUM_SHARE * means[2] * 2 * self.seconds),
            tones.most_audible_tone(tone * a_weight(tone_hz), TONE_STEP_HZ),
            self._clipped > 1,
        )
        self._count, self._clipped, self._sums = 0, 0, np.zeros_like(self._sums)
        self._blocks, self._hum, self._tone = [], [], []
        return reading
