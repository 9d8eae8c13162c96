import csv
import io

import numpy as np
import soundfile


def sine(hz, seconds, amplitude=0.1, rate_hz=48_000):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)


def noise(seconds, amplitude=0.01, rate_hz=48_000):
    return np.random.default_rng(1).normal(0, amplitude, round(seconds * rate_hz))


def saved(name, sound, rate_hz=48_000, **options):
    soundfile.write(name, sound, rate_hz, **options)
    return name


def rows(text):
    """Numbers as numbers, and blanks as None."""

    def value(cell):
        try:
            return float(cell) if cell else None
        except ValueError:
            return cell

    return [{name: value(cell) for name, cell in row.items()} for row in csv.DictReader(io.StringIO(text))]
