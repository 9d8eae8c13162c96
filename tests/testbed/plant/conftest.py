import pytest

from quietheat.testbed.emulator.case import EmulatedCase
from quietheat.testbed.emulator.conditions import load_conditions


@pytest.fixture(scope="session")
def recordings(reference_data):
    return reference_data / "boptest/reference"


@pytest.fixture(scope="session")
def brussels(reference_data):
    """BOPTEST's own weather and prices."""
    return load_conditions(reference_data / "boptest/weather.mos", reference_data / "boptest/prices.csv")


@pytest.fixture
def real_case(brussels):
    return EmulatedCase(conditions=brussels)


@pytest.fixture
def case():
    return EmulatedCase()
