"""A recording as a stream of samples: by libsndfile, or for a phone's formats by ffmpeg."""

import re
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from quietheat.acoustics.meter import Samples
from quietheat.errors import ConfigError, InputError

Warn = Callable[[str], None]

RATE_RANGE_HZ = (8_000, 192_000)
INSTALL = "install quietheat with its 'listen' extra: pip install '.[listen]'"
_FRAMES_A_READ = 16_384
_MOST_CHANNELS = 64
_CUT = "the file is cut short or damaged, so it is read only as far as it goes"
# What libsndfile notes of a header that promises more than the file holds, and of an Ogg stream with no end.
_NOTED_CUT = re.compile(r"(?im)^\s*(data|SSND)\s*: \d+ \(should be \d+\)|truncated|end-of-stream")
# ffmpeg's reader for each beginning. It is never left to guess, since some of its formats name other files.
_FORMATS = (
    (rb"(?s)....ftyp", "mov"),
    (rb"#!AMR", "amr"),
    (rb"\xff[\xf0\xf1\xf8\xf9]", "aac"),
    (rb"\x1aE\xdf\xa3", "matroska"),
)


@dataclass(frozen=True)
class Audio:
    rate_hz: int
    chunks: Iterator[Samples]
    """Of one channel, scaled to ±1."""


def _check(rate_hz: int, channels: int, channel: int) -> None:
    if not RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]:
        raise InputError(
            f"its sample rate is {rate_hz:,} Hz; record at {RATE_RANGE_HZ[0]:,} to {RATE_RANGE_HZ[1]:,}, best at 48,000"
        )
    if not channel <= channels <= _MOST_CHANNELS:
        raise InputError(
            f"it has {channels} channel(s), and --channel is {channel}; at most {_MOST_CHANNELS} are read"
        )


def from_pipe(pipe: IO[bytes], channel: int) -> Audio | None:
    """Sun's AU format with 32-bit floats, which needs no length beforehand. None if nothing comes."""
    if len(header := pipe.read(24)) < 24:
        return None
    _, offset, _, _, rate_hz, channels = struct.unpack(">4s5I", header)
    pipe.read(offset - len(header))
    _check(rate_hz, channels, channel)

    def chunks() -> Iterator[Samples]:
        while frames := len(data := pipe.read(4 * channels * _FRAMES_A_READ)) // (4 * channels):
            yield np.frombuffer(data, ">f4", frames * channels)[channel - 1 :: channels].astype(np.float32)

    return Audio(rate_hz, chunks())


@contextmanager
def opened(path: Path, channel: int, warn: Warn) -> Iterator[Audio]:
    """`channel` counts from 1."""
    if not path.is_file():
        raise InputError("is a folder, not a recording" if path.is_dir() else "there is no such file")
    with path.open("rb") as file:
        start = file.read(16)
    if not start:
        raise InputError("the file is empty")
    reader = next((name for mark, name in _FORMATS if re.match(mark, start)), None)
    with _by_ffmpeg(path, reader, channel, warn) if reader else _by_libsndfile(path, channel, warn) as audio:
        yield audio


@contextmanager
def _by_libsndfile(path: Path, channel: int, warn: Warn) -> Iterator[Audio]:
    try:
        import soundfile
    except (ImportError, OSError) as error:
        raise ConfigError(f"reading sound needs the package soundfile; {INSTALL}") from error

    def chunks(file: "soundfile.SoundFile") -> Iterator[Samples]:
        count, cut = 0, False
        try:
            while len(frames := file.read(_FRAMES_A_READ, "float32", always_2d=True)):
                count += len(frames)
                yield frames[:, channel - 1]
        except soundfile.SoundFileError:
            cut = True
        # The length of an MP3 is only a guess.
        if cut or _NOTED_CUT.search(file.extra_info) or (count < file.frames and file.format != "MP3"):
            warn(_CUT)

    with path.open("rb") as raw:
        try:
            file = soundfile.SoundFile(raw.fileno(), closefd=False)
        except soundfile.SoundFileError as error:
            raise InputError(
                "is no WAV, FLAC, Ogg, MP3 or m4a recording, or its beginning is damaged"
            ) from error
        with file:
            _check(file.samplerate, file.channels, channel)
            yield Audio(file.samplerate, chunks(file))


@contextmanager
def _by_ffmpeg(path: Path, reader: str, channel: int, warn: Warn) -> Iterator[Audio]:
    if not (ffmpeg := shutil.which("ffmpeg")):
        raise ConfigError(
            "this format, such as a phone's m4a, needs the program ffmpeg. Install it, or record as WAV"
        )
    source = ["-protocol_whitelist", "file", "-f", reader, "-i", f"file:{path.resolve()}"]
    command = [
        ffmpeg,
        "-nostdin",
        "-v",
        "error",
        *source,
        "-map",
        "0:a:0",
        "-c:a",
        "pcm_f32be",
        "-f",
        "au",
        "-",
    ]
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=complaints) as process,
    ):
        assert process.stdout
        try:
            if (audio := from_pipe(process.stdout, channel)) is None:
                raise InputError(
                    "ffmpeg finds no sound in it. An m4a that is cut short cannot be read at all"
                )
            yield audio
            if not process.stdout.read(1) and (process.wait() or complaints.seek(0, 2)):
                warn(_CUT)
        finally:
            process.kill()
