from contextlib import ExitStack

import pytest

for library in ("paho", "pymodbus", "serial", "bacpypes3"):
    pytest.importorskip(library, reason="the extra `bridge` is not installed")

from quietheat.testbed.posing.faces import FACES  # noqa: E402
from tests.bridge.support import Mosquitto, Rig, Stub  # noqa: E402


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    for name in ("QUIETHEAT_DATA_DIR", "QUIETHEAT_API_KEY", "QUIETHEAT_API_KEY_FILE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def broker(tmp_path):
    started = Mosquitto(tmp_path)
    yield started
    started.kill()


@pytest.fixture
def stub():
    started = Stub()
    yield started
    started.close()


@pytest.fixture
def rig(tmp_path, request):
    """`rig(face, reply)`: a bridge that has made its first call. With `start=False`, one that is yet to start."""
    with ExitStack() as stack:

        def made(face, reply=(), lever=None, start=True, **options):
            broker = None
            if FACES[face].protocol == "mqtt":
                broker = Mosquitto(tmp_path)
                stack.callback(broker.kill)
            built = stack.enter_context(Rig(tmp_path, face, broker, **options))
            built.service.reply, built.service.lever = dict(reply), lever
            if start:
                built.start_bridge()
            return built

        yield made
