"""`quietheat enrol` against a service in a process of its own."""

import stat
from datetime import datetime, timedelta
from pathlib import Path

import httpx
import pytest

from tests.service.support import MODEL, Server, body, write_site

KEY = "the-installers-key-of-some-length"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("fleet"), "--workers", "1", QUIETHEAT_API_KEY=KEY) as started:
        started.ready()
        yield started


@pytest.fixture
def operator(server):
    with httpx.Client(
        base_url=server.client.base_url, headers={"X-API-Key": KEY}, trust_env=False, timeout=60
    ) as client:
        yield client


@pytest.fixture
def enrol(server, run, monkeypatch):
    monkeypatch.setenv("QUIETHEAT_API_KEY", KEY)
    return lambda *flags, **expected: run(
        "enrol", "homes", "--service", server.client.base_url, *flags, **expected
    )


def home(name, **changes):
    Path("homes", name).mkdir(parents=True, exist_ok=True)
    return write_site(Path("homes", name), **changes)


def test_each_home_gets_a_site_and_a_key_and_a_second_run_loses_nothing(enrol, operator, server):
    home("Müller, Straße 4")
    home("flat").rename("homes/flat/upstairs.toml")
    Path("homes/flat/bridge.toml").write_text('[unit]\nprofile = "lambda"\n')
    assert enrol("--dry-run").out.count("would be enrolled") == 2
    assert operator.get("/sites/upstairs").status_code == 404

    enrol()
    key_file = Path("homes/Müller, Straße 4/site-key")
    own = {"X-API-Key": key_file.read_text().strip()}
    assert stat.S_IMODE(key_file.stat().st_mode) == 0o600
    assert operator.post("/sites/Muller-Strasse-4/setpoint", json=body(), headers=own).status_code == 200
    assert operator.get("/sites/upstairs", headers=own).status_code == 401
    assert operator.get("/sites/Muller-Strasse-4").json()["name"] == "Müller, Straße 4"

    operator.put("/sites/Muller-Strasse-4/model", json=MODEL | {"b": [0.4]}).raise_for_status()
    home("Müller, Straße 4", comfort={"min_c": 21})
    assert enrol().out.count("is there already") == 2
    assert enrol("--update").out.splitlines() == [
        "Muller-Strasse-4 has changed in comfort.min_c",
        "upstairs is up to date",
    ]
    kept = operator.get("/sites/Muller-Strasse-4", headers=own).json()
    assert (kept["model"]["b"], kept["comfort"]["min_c"]) == ([0.4], [21])


def test_a_home_with_a_fault_is_named_and_the_others_are_enrolled(enrol, operator):
    home("sound")
    home("typo", comfort={"minimum": 20})
    home("north/twin")
    home("south/Twin")
    home("no-model").with_name("model.json").unlink()
    printed = enrol(code=2)
    for words in (
        "typo/site.toml: comfort.minimum",
        "no-model/site.toml: model",
        "would both be the site twin",
    ):
        assert words in printed.err
    assert [operator.get(f"/sites/{name}").status_code for name in ("sound", "twin", "typo")] == [
        200,
        404,
        404,
    ]


def test_a_recording_travels_as_a_profile(enrol, operator):
    home("recorded", ambient={"recording": "street.csv"})
    times = [datetime(2026, 11, 2) + timedelta(minutes=15 * step) for step in range(14 * 96)]
    lines = [f"{time:%Y-%m-%d %H:%M},{55 if 8 <= time.hour < 20 else 35}" for time in times]
    Path("homes/recorded/street.csv").write_text("\n".join(["time,ambient_noise_dba", *lines]))
    assert "hourly profile" in enrol().out
    profile = dict(operator.get("/sites/recorded").json()["ambient"]["profile_dba"])
    assert (profile[3.5], profile[13.5]) == pytest.approx((35, 55), abs=2)


def test_a_wrong_key_or_an_empty_folder_is_one_error(enrol, monkeypatch):
    Path("homes").mkdir()
    assert "holds no site file" in enrol(code=2).err
    home("any")
    monkeypatch.setenv("QUIETHEAT_API_KEY", "another-key-of-the-same-length-xx")
    assert "needs the service's own key" in enrol(code=1).err
