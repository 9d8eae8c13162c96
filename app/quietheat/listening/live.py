"""A microphone's minutes, through any number of interruptions."""

import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import IO

from quietheat.acoustics.meter import Samples
from quietheat.errors import ConfigError, InputError
from quietheat.listening.audio import Audio, Warn, from_pipe
from quietheat.listening.capture import HOPELESS

_OPENING_S, _STALL_S, _RETRY_S, _POLL_S = 60.0, 5.0, 3.0, 0.2
# Between the clock and the count of samples. Past it, minutes would no longer match the unit's.
_MOST_DRIFT_S = 10.0


def _command(device: str, channel: int) -> list[str]:
    return [sys.executable, "-P", "-m", "quietheat.listening.capture", device, str(channel)]


def _last_line(text: bytes) -> str:
    return (text.decode(errors="replace").strip().splitlines() or ["it gives no sound"])[-1]


def microphones() -> str:
    done = subprocess.run(_command("list", 1), capture_output=True, timeout=_OPENING_S, check=False)
    if done.returncode:
        raise ConfigError(_last_line(done.stderr))
    return done.stdout.decode(errors="replace").strip()


class _Watched:
    """Ends the capture when its sound stops coming, or the listener is to stop."""

    def __init__(self, process: subprocess.Popen[bytes], stopping: Callable[[], bool]) -> None:
        self.process, self._stopping, self._due_s = process, stopping, time.monotonic() + _OPENING_S
        self.drifted = False
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        while self.process.poll() is None and time.monotonic() < self._due_s and not self._stopping():
            time.sleep(_POLL_S)
        self.process.kill()

    def chunks(self, audio: Audio, start: datetime) -> Iterator[Samples]:
        count = 0
        for chunk in audio.chunks:
            count += len(chunk)
            self._due_s = time.monotonic() + _OPENING_S  # the listener's own work is no stall
            yield chunk
            self._due_s = time.monotonic() + _STALL_S
            ahead = start + timedelta(seconds=count / audio.rate_hz) - datetime.now(UTC)
            if abs(ahead.total_seconds()) > _MOST_DRIFT_S:
                self.drifted = True
                return


@contextmanager
def _capturing(
    device: str, channel: int, stopping: Callable[[], bool]
) -> Iterator[tuple[_Watched, IO[bytes]]]:
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(
            _command(device, channel), stdout=subprocess.PIPE, stderr=complaints, start_new_session=True
        ) as process,
    ):
        try:
            yield _Watched(process, stopping), complaints
        finally:
            process.kill()


def stretches(
    device: str, channel: int, warn: Warn, stopping: Callable[[], bool]
) -> Iterator[tuple[datetime, Audio]]:
    """Each unbroken stretch of sound, with its start. A microphone that has never been heard is an error."""
    heard = lost = False
    while not stopping():
        with _capturing(device, channel, stopping) as (watched, complaints):
            assert watched.process.stdout
            if audio := from_pipe(watched.process.stdout, channel):
                if lost:
                    warn("the microphone is back")
                heard, lost, start = True, False, datetime.now(UTC)
                yield start, Audio(audio.rate_hz, watched.chunks(audio, start))
            elif not (heard or stopping()):
                kind = ConfigError if watched.process.wait() == HOPELESS else InputError
                complaints.seek(0)
                raise kind(f"--device {device}: {_last_line(complaints.read())}")
        if watched.drifted or stopping():
            continue
        if not lost:
            warn("the microphone gives no sound; is it unplugged? Listening resumes when it is back")
        lost, until_s = True, time.monotonic() + _RETRY_S
        while time.monotonic() < until_s and not stopping():
            time.sleep(_POLL_S)
