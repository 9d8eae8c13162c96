"""A microphone through PortAudio, ALSA and a PulseAudio of the test's own, whose null sink plays a sine."""

import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from quietheat.errors import QuietheatError
from quietheat.listening.posting import MOST_WAITING, Poster
from tests.bridge.support import Stub, program, until
from tests.listening.support import rows
from tests.service.support import clean_environment


class Pulse:
    def __init__(self, folder):
        self.socket, self.process = folder / "socket", None
        (folder / ".asoundrc").write_text("pcm.!default { type pulse }\nctl.!default { type pulse }\n")
        self.environment = clean_environment(
            HOME=str(folder), XDG_RUNTIME_DIR=str(folder), PULSE_SERVER=f"unix:{self.socket}"
        )

    def plug(self):
        modules = [
            f"module-native-protocol-unix socket={self.socket} auth-anonymous=1",
            "module-null-sink rate=48000 channels=1 norewinds=1",
            "module-sine frequency=100",
        ]
        flags = ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--realtime=no", "--high-priority=no"]
        command = [program("pulseaudio"), *flags, *(f"--load={module}" for module in modules)]
        self.process = subprocess.Popen(command, env=self.environment, stderr=subprocess.DEVNULL)
        until(self.socket.exists)

    def unplug(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        self.socket.unlink(missing_ok=True)


@pytest.fixture
def pulse():
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        pulse = Pulse(Path(folder))
        pulse.plug()
        yield pulse
        pulse.unplug()


@pytest.fixture
def stub():
    stub = Stub()
    yield stub
    stub.close()


def test_it_hears_a_device_and_outlasts_its_loss_and_the_services(pulse, stub, tmp_path):
    """The module's sine has half of full scale, and so a mean square of −9.03 dB."""
    out, err, stub.status = tmp_path / "out", tmp_path / "err", 503
    command = [
        sys.executable,
        "-m",
        "quietheat",
        "listen",
        "--device",
        "default",
        "--csv",
        "--service",
        stub.url,
    ]
    with ExitStack() as stack:
        streams = {
            name: stack.enter_context(path.open("w")) for name, path in (("stdout", out), ("stderr", err))
        }
        process = stack.enter_context(subprocess.Popen(command, env=pulse.environment, **streams))
        stack.callback(process.kill)

        def hear_for(seconds):
            listed = [program("pactl"), "list", "short", "source-outputs"]
            until(lambda: subprocess.run(listed, env=pulse.environment, capture_output=True).stdout)
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(seconds)

        hear_for(8)
        pulse.unplug()
        until(lambda: "is it unplugged?" in err.read_text() and "are kept until" in err.read_text())
        before, stub.status = len(rows(out.read_text())), 200
        stub.others.clear()
        pulse.plug()
        until(lambda: "the microphone is back" in err.read_text())
        hear_for(8)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0, err.read_text()
    heard = rows(out.read_text())
    for part in (heard[:before], heard[before:]):
        longest = max(part, key=lambda row: row["seconds"])
        assert (longest["band_100_db"], longest["hum_hz"]) == pytest.approx((-9.03, 100), abs=1)
    posted = {sample["time"] for _, _, body in stub.others for sample in body["samples"]}
    assert posted == {row["time"] for row in heard}


def test_a_device_that_is_not_there_is_named_with_those_that_are(pulse):
    command = [sys.executable, "-m", "quietheat", "listen", "--device", "no such thing"]
    done = subprocess.run(command, env=pulse.environment, capture_output=True, text=True, timeout=120)
    assert (done.returncode, "no such thing" in done.stderr, "default" in done.stderr) == (2, True, True)


def test_the_latest_minutes_wait_for_the_service(stub):
    poster, stub.status = Poster(stub.url, None), 503
    for minute in range(MOST_WAITING + 5):
        poster.add({"time": minute})
    with pytest.raises(QuietheatError):
        poster.flush()
    stub.others, stub.status = [], 200
    poster.flush()
    assert [each["time"] for _, _, body in stub.others for each in body["samples"]] == [
        *range(5, MOST_WAITING + 5)
    ]
