"""A measuring microphone's calibration file, as miniDSP gives one for each UMIK-1."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quietheat.acoustics.levels import energy
from quietheat.errors import InputError
from quietheat.files import read_text
from quietheat.units import Floats

# The sensitivity is what 100 dB would read, in dB of full scale, after 24 dB of digital gain.
_UMIK_FULL_SCALE_DB = 124.0
_MAX_BYTES, _LEAST_ROWS, _MOST_CORRECTION_DB = 2**20, 3, 40.0
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Calibration:
    hz: tuple[float, ...]
    over_db: tuple[float, ...]
    """What the microphone reads too much."""
    full_scale_db: float | None
    """None if the file gives no sensitivity."""

    def __call__(self, hz: Floats) -> Floats:
        return energy(-np.interp(np.log(np.maximum(hz, 1e-3)), np.log(self.hz), self.over_db))


def _cells(line: str) -> list[str]:
    """Commas part the cells only if nothing else does; else they are decimal marks."""
    line = re.sub(r'^[\s";,]+|[\s";,]+$', "", line.replace("−", "-")).replace('"', "")
    cells = re.split(r",?[\s;]+", line)
    return [cell.replace(",", ".") for cell in cells] if len(cells) > 1 else line.split(",")


def read_calibration(path: Path) -> Calibration:
    text, rows = read_text(path, _MAX_BYTES), {}
    for number, line in enumerate(text.splitlines(), 1):
        cells = _cells(line)
        if re.fullmatch(_NUMBER, cells[0]):
            if (
                len(cells) < 2
                or not re.fullmatch(_NUMBER, cells[1])
                or abs(float(cells[1])) > _MOST_CORRECTION_DB
            ):
                raise InputError(
                    f"--calibration {path}, line {number}: expected hertz, then a correction of a few dB"
                )
            rows[float(cells[0])] = float(cells[1])
    hz = sorted(each for each in rows if 0 < each < 1e6)
    if len(hz) < _LEAST_ROWS:
        raise InputError(
            f"--calibration {path}: not a calibration file, which has lines of hertz and decibels"
        )
    found = re.search(r"(?i)sens\s*factor\s*=\s*([-+]?\d*[.,]?\d+)", text.replace("−", "-"))
    full_scale_db = _UMIK_FULL_SCALE_DB - float(found[1].replace(",", ".")) if found else None
    return Calibration(tuple(hz), tuple(rows[each] for each in hz), full_scale_db)
