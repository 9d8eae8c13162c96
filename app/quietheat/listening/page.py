"""One page on some recordings, which loads nothing and holds no audio."""

import base64
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from quietheat import __version__
from quietheat.acoustics.levels import leq_dba, level_dba
from quietheat.acoustics.meter import Reading
from quietheat.acoustics.weighting import BANDS_HZ
from quietheat.listening.summary import PICTURE_HZ, PRIVACY, RELATIVE, Spectrogram, in_words, length_words

_RANGE_DB = 50
# From quiet to loud: white, yellow, red, near black. Their lightness falls evenly, so they print in grey too.
_COLOURS = np.array([[255, 255, 255], [250, 214, 110], [214, 72, 44], [30, 12, 50]])
_MARKED_HZ = (25, 50, 100, 250, 500, 1000, 2000, 4000)


@dataclass(frozen=True)
class Heard:
    name: str
    readings: Sequence[Reading]
    picture: Spectrogram
    warnings: Sequence[str]


def _png(shares: np.ndarray[Any, Any]) -> str:
    """Rows of values from 0 to 1, as a data address."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    stops = np.linspace(0, 255, len(_COLOURS))
    palette = np.transpose([np.interp(np.arange(256), stops, channel) for channel in _COLOURS.T]).astype(
        np.uint8
    )
    rows = np.pad((255 * shares).astype(np.uint8), ((0, 0), (1, 0)))
    header = struct.pack(">2I5B", shares.shape[1], len(shares), 8, 3, 0, 0, 0)
    parts = {
        b"IHDR": header,
        b"PLTE": palette.tobytes(),
        b"IDAT": zlib.compress(rows.tobytes()),
        b"IEND": b"",
    }
    content = b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*part) for part in parts.items())
    return f"data:image/png;base64,{base64.b64encode(content).decode()}"


def _section(heard: Heard, full_scale_db: float | None) -> dict[str, Any]:
    seconds = [each.seconds for each in heard.readings]
    bands_db = np.array(
        [leq_dba(band, seconds) for band in np.transpose([each.bands_db for each in heard.readings])]
    )
    known, picture = np.isfinite(bands_db), None
    if heard.picture.columns and np.max(heard.picture.columns) > 0:
        levels_db = level_dba(np.transpose(heard.picture.columns)[::-1])
        picture = _png(np.clip(1 + (levels_db - levels_db.max()) / _RANGE_DB, 0, 1))
    shares = np.clip(1 + (bands_db - bands_db[known].max(initial=-200)) / _RANGE_DB, 0.01, 1)
    return {
        "name": heard.name,
        "length": length_words(sum(seconds)),
        "words": list(in_words(heard.readings, full_scale_db)),
        "warnings": heard.warnings,
        "picture": picture,
        "bands": [
            (f"{hz:g}", f"{db + (full_scale_db or 0):.0f}", round(100 * share))
            for hz, db, share, shown in zip(BANDS_HZ, bands_db, shares, known, strict=True)
            if shown
        ],
    }


def as_page(recordings: Sequence[Heard], full_scale_db: float | None) -> str:
    source = files(__package__).joinpath("listen.html.j2").read_text(encoding="utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True).from_string(source)
    span = np.log(PICTURE_HZ[-1] / PICTURE_HZ[0])
    return template.render(
        sections=[_section(heard, full_scale_db) for heard in recordings],
        marks=[(hz, round(100 * np.log(hz / PICTURE_HZ[0]) / span, 1)) for hz in _MARKED_HZ],
        notes=[*[RELATIVE] * (full_scale_db is None), PRIVACY],
        range_db=_RANGE_DB,
        version=__version__,
    )
