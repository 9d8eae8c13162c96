import pytest

for library in ("paho", "pymodbus"):
    pytest.importorskip(library, reason="the extra `bridge` is not installed")

from tests.bridge.conftest import broker  # noqa: E402, F401
