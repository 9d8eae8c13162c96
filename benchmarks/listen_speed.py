"""`quietheat listen` on hours of audio, beside PyOctaveBand's third octaves alone.

    pip install PyOctaveBand==2.0.0
    python -m benchmarks.listen_speed [--hours 8] [--peer-minutes 10]

The recording is street-traffic.ogg, repeated as a WAV of 16 bits at 48 kHz, which takes 350 MB an hour in the
temporary folder. Each program is a process of its own with one thread, and its start counts.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import machine

RATE_HZ = 48_000


def write(path, minutes):
    import numpy as np
    import soundfile
    from scipy.signal import resample_poly

    from benchmarks import study

    sound, rate_hz = soundfile.read(study.reference_data() / "sound/street-traffic.ogg", always_2d=True)
    minute = np.resize(resample_poly(sound[:, 0], RATE_HZ, rate_hz), 60 * RATE_HZ)
    with soundfile.SoundFile(path, "w", RATE_HZ, 1, "PCM_16", format="RF64") as file:
        for _ in range(int(minutes)):
            file.write(minute)


def peer(path, minutes):
    import soundfile
    from pyoctaveband import OctaveFilterBank

    bank = OctaveFilterBank(RATE_HZ, fraction=3, limits=[20, 10_000])
    for minute in soundfile.blocks(path, 60 * RATE_HZ, frames=60 * RATE_HZ * int(minutes)):
        bank.filter(minute)


def cost(*arguments):
    """Processor seconds, and the peak of memory in MB. A child's peak starts at its parent's, so keep that small."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    command = [sys.executable, "-m", *map(str, arguments)]
    process = subprocess.Popen(command, env=os.environ | threads, stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    assert status == 0, command
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--peer-minutes", type=int, default=10)
    parser.add_argument("--part", nargs=3, help=argparse.SUPPRESS)
    flags = parser.parse_args()
    if flags.part:
        return {"write": write, "peer": peer}[flags.part[0]](*flags.part[1:])
    minutes, part = round(60 * flags.hours), ("benchmarks.listen_speed", "--part")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "night.wav"
        cost(*part, "write", path, minutes)
        rows = {
            "quietheat listen": (
                minutes,
                cost("quietheat", "listen", path, "--csv", "--out", f"{path}.html"),
            ),
            "PyOctaveBand": (flags.peer_minutes, cost(*part, "peer", path, flags.peer_minutes)),
        }
    print(f"{machine.describe()}\n\n| | Minutes of audio | Times real time | Peak, MB |\n|---|---|---|---|")
    for name, (length, (seconds, peak_mb)) in rows.items():
        print(f"| {name} | {length} | {60 * length / seconds:.0f} | {peak_mb:.0f} |")
    return None


if __name__ == "__main__":
    main()
