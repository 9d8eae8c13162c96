"""The process that holds a microphone open, and writes its sound to a pipe.

A driver may hang when its device is pulled, and PortAudio lists devices only once. A process can begin anew.
"""

import queue
import struct
import sys
from typing import Any

import numpy as np

from quietheat.listening.audio import INSTALL

HOPELESS = 2
"""The exit code if trying again cannot help."""
_RATE_HZ, _FLOATS, _UNKNOWN_LENGTH = 48_000, 6, 0xFFFF_FFFF
_MOST_WAITING = 600
_BLOCK_S = 0.1


def _stop(message: str, code: int = 1) -> None:
    print(message, file=sys.stderr)
    raise SystemExit(code)


def capture(sounddevice: Any, name: str, channels: int) -> None:
    device = None if name == "default" else int(name) if name.isdecimal() else name
    inputs = [
        f"{each['index']}: {each['name']}"
        for each in sounddevice.query_devices()
        if each["max_input_channels"]
    ]
    if name == "list":
        print("\n".join(inputs) or "No microphone was found.")
        return
    waiting: queue.Queue[bytes] = queue.Queue(_MOST_WAITING)
    try:
        try:
            sounddevice.check_input_settings(device, channels, samplerate=(rate_hz := _RATE_HZ))
        except sounddevice.PortAudioError:
            rate_hz = round(sounddevice.query_devices(device, "input")["default_samplerate"])
        stream = sounddevice.InputStream(
            rate_hz,
            round(_BLOCK_S * rate_hz),
            device,
            channels,
            "float32",
            "high",
            callback=lambda frames, *_: waiting.put_nowait(np.asarray(frames, ">f4").tobytes()),
        )
        stream.start()
    except (sounddevice.PortAudioError, ValueError) as error:
        _stop(f"{' '.join(str(error).split())}. Microphones: {'; '.join(inputs) or 'none'}")
    sys.stdout.buffer.write(struct.pack(">4s5I", b".snd", 24, _UNKNOWN_LENGTH, _FLOATS, rate_hz, channels))
    while stream.active:
        try:
            sys.stdout.buffer.write(waiting.get(timeout=1))
            sys.stdout.buffer.flush()
        except queue.Empty:
            continue


if __name__ == "__main__":
    try:
        import sounddevice
    except ImportError:
        _stop(f"a live microphone needs the package sounddevice; {INSTALL}", HOPELESS)
    except OSError as error:
        lacking = "a live microphone needs the library PortAudio; on Debian: apt install libportaudio2"
        _stop(lacking if "not found" in str(error) else str(error), HOPELESS)
    capture(sounddevice, sys.argv[1], int(sys.argv[2]))
