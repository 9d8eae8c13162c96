"""Today's bridge starts from the files of a release's, which was killed while the unit held its values."""

import re
import signal

import pytest

from tests.release import unit
from tests.release.surface import FIXTURES, RELEASES, recorded
from tests.service.support import Server

pytest.importorskip("pymodbus")


@pytest.fixture(params=RELEASES[1:])
def release(request):
    return request.param


@pytest.fixture
def holding(release):
    return {int(address): word for address, word in recorded(release, "registers.json").items()}


@pytest.fixture
def service(release, tmp_path):
    answers = recorded(release, "answers.json")
    body = answers["GET /sites/tank/settings"] | {"model": answers["GET /sites/tank/model"]}
    with Server(tmp_path, "--data-dir", tmp_path / "served") as server:
        caller = server.ready()
        caller.ok("PUT", "/sites/home", body)
        yield caller


@pytest.fixture
def bridge(release, holding, service, tmp_path):
    service_url = str(service.client.base_url.join("/sites/home"))
    with unit.serving_registers(holding) as url:
        yield lambda *flags: unit.running_bridge(
            FIXTURES / release / "bridge", tmp_path / "bridge", url, service_url, *flags
        )


def test_a_profile_of_ones_own_reads_the_unit_and_writes_nothing_when_checked(bridge, holding, tmp_path):
    before = dict(holding)
    with bridge("--check") as process:
        status, printed = process.wait(180), (tmp_path / "bridge" / "bridge.log").read_text()
    assert status == 0, printed
    # By hand, from the registers and the profile's scales.
    for name, value in {
        "indoor_temp_c": 20.3,
        "outdoor_temp_c": -3.5,
        "power_kw": 1.05,
        "flow_temp_c": 31.5,
    }.items():
        assert re.search(rf"^{name} +{value}\b", printed, re.MULTILINE), printed
    assert holding == before


def test_the_owners_settings_come_back_from_the_state_file(bridge, holding, service, tmp_path):
    assert holding != unit.OWNERS
    with bridge() as process:
        unit.wait_until(lambda: service.ok("GET", "/sites/home/latest"), process, tmp_path / "bridge")
        process.send_signal(signal.SIGTERM)
        assert process.wait(180) == 0
    assert holding == unit.OWNERS
    assert service.ok("GET", "/sites/home/latest")["request"]["tank_temp_c"] == 45.5
