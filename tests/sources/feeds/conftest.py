import pytest

from quietheat.sources.feeds import energy_charts, entsoe, octopus, open_meteo, settings
from quietheat.sources.feeds.hub import Feeds
from tests.sources.feeds.provider import Clock, Provider


@pytest.fixture
def provider():
    server = Provider()
    yield server
    server.stop()


@pytest.fixture
def elsewhere():
    """A second server of the test's own, which stands for another host."""
    server = Provider()
    yield server
    server.stop()


@pytest.fixture(autouse=True)
def _no_real_provider(monkeypatch, provider):
    """A test that names no URL reaches the loopback server, and none sees the developer's secrets."""
    for module in (energy_charts, entsoe, octopus):
        monkeypatch.setattr(module, "DEFAULT_URL", provider.url)
    monkeypatch.setattr(open_meteo, "FREE_URL", provider.url)
    monkeypatch.setattr(open_meteo, "CUSTOMER_URL", f"{provider.url}/customer")
    for variable in (settings.ENTSOE_TOKEN_VARIABLE, settings.OPEN_METEO_KEY_VARIABLE):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def feeds(clock):
    hub = Feeds(clock)
    yield hub
    hub.close()


@pytest.fixture
def recorded(reference_data):
    return lambda name: (reference_data / "data" / "replies" / name).read_bytes()
