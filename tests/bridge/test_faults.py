"""The broker, the unit, the service and the bridge are killed in turn, mid-write too."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.bridge.support import TOKEN, flush, kill, revive, until

Z1, COMMAND = "Z1_Heat_Request_Temp", {"curve_offset_k": -3}
OFFSETS = {
    "heishamon": Z1,
    "daikin-homehub": "H53",
    "bacnet": "curve_offset_k",
    "homeassistant": "curve_offset_k",
}


@pytest.mark.parametrize("victim", ["broker", "unit", "service", "bridge"])
def test_after_an_outage_the_unit_is_under_control_again(rig, victim):
    site = rig("heishamon", COMMAND)
    kill(site, victim)
    site.service.reply = {"curve_offset_k": 2}
    site.run(20)
    assert site.held[Z1] == (0 if victim == "service" else -3)
    if victim in ("broker", "unit"):
        assert site.service.calls[-1]["flow_temp_c"] is None
    revive(site, victim)
    site.run(1)
    assert site.held[Z1] == 2
    assert site.hand_back()
    assert site.held == site.own


@pytest.mark.parametrize("face", ["heishamon", "daikin-homehub", "homeassistant"])
def test_a_command_that_expires_while_the_unit_is_away_is_undone_on_its_return(rig, face):
    site = rig(face, COMMAND)
    kill(site, "unit")
    kill(site, "service")
    site.run(17)
    assert site.held[OFFSETS[face]] == -3
    revive(site, "unit")
    site.run(1)
    assert site.held == site.own


def test_a_bacnet_device_that_restarts_is_commanded_again(rig, monkeypatch):
    site = rig("bacnet", COMMAND)
    kill(site, "unit")
    with monkeypatch.context() as patch:
        patch.setattr("quietheat.bridge.drivers.bacnet.TIMEOUT_S", 0.05)  # no need to sit out the silence
        site.run(1)
    site.held |= site.own
    revive(site, "unit")
    until(lambda: site.run(1) and site.held["curve_offset_k"] == -3)
    assert site.hand_back()
    assert site.held == site.own


class Crash(BaseException):
    pass


@pytest.mark.parametrize("face", OFFSETS)
@pytest.mark.parametrize("landed", [False, True])
def test_a_bridge_that_dies_in_mid_write_restores_at_its_next_start(rig, face, landed):
    site = rig(face, COMMAND)
    write = site.bridge.unit.write

    def dying(name, raw):
        if landed:
            write(name, raw)
            until(lambda: site.held[OFFSETS[face]] == 2)
        raise Crash

    site.bridge.unit.write, site.service.reply = dying, {"curve_offset_k": 2}
    site.now_s += 900
    site.server.refresh(everything=True)
    with pytest.raises(Crash):
        site.tick()
    kill(site, "bridge")
    kill(site, "service")
    revive(site, "bridge")
    assert site.held == site.own


def test_half_of_a_pair_of_registers_is_undone_too(rig):
    site = rig("luxtronik", COMMAND, start=False)
    write = site.posed.write
    site.posed.write = lambda key, value: key != "H10000" and write(key, value)
    site.start_bridge()
    assert site.writes == [("H10002", -30)]
    kill(site, "service")
    site.run(17)
    assert site.held == site.own


def test_a_write_that_the_dying_broker_took_is_neither_believed_nor_replayed(rig):
    site = rig("heishamon", {"curve_offset_k": 0})
    write = site.bridge.unit.write
    site.bridge.unit.write = lambda *order: (site.broker.kill(), write(*order))
    site.service.reply = COMMAND
    site.run(15)
    site.bridge.unit.write = write
    kill(site, "service")
    site.run(17)
    revive(site, "broker")
    site.run(2)
    assert site.writes == [(Z1, 0)]  # the bridge cannot know that its write was lost, so it restores
    assert site.bridge.keeper.held == {}


def test_a_write_that_lands_after_the_stop_began_is_waited_for(rig):
    site = rig("heishamon", COMMAND, start=False)
    write, site.posed.write = site.posed.write, lambda *_: False
    site.start_bridge()
    assert not site.hand_back()
    site.posed.write = write
    write(Z1, -3)
    site.server.refresh()
    assert site.hand_back()
    assert site.held == site.own


def test_settings_from_home_assistant_are_checked(rig, caplog):
    site = rig("heishamon", COMMAND, start=False)
    site.broker.publish("quietheat/quietheat/boost/set", "ON", retain=True)
    site.start_bridge()
    panel = site.bridge._panel._connection
    until(lambda: panel.problem is None)
    flush(panel)
    for name, text in [
        ("quietness", "loud"),
        ("quietness", '{"weight": 9}'),
        ("boost", "9999"),
        ("quietness", "quiet"),
    ]:
        site.broker.publish(f"quietheat/quietheat/{name}/set", text)
    flush(panel)
    site.tick()
    assert site.service.others == [("PATCH", "/quietness", {"level": "quiet"})]
    assert caplog.text.count("is not one that exists") == 3
    assert len(site.service.calls) == 2


def test_the_cost_of_quiet_adds_up_over_steps_and_restarts(rig):
    site = rig("heishamon", COMMAND | {"costs": {"step_quiet_cost": 0.25}})
    site.run(15)
    kill(site, "bridge")
    revive(site, "bridge")  # plans the same step again
    site.run(15)
    flush(site.bridge._panel._connection)
    (state,) = site.broker.retained("quietheat/quietheat/state").values()
    assert json.loads(state)["quiet_cost"] == 0.75


@contextmanager
def process(site, log):
    command = [sys.executable, "-m", "quietheat", "bridge", "--config", site.config]
    with log.open("a") as file, subprocess.Popen(command, stderr=file) as running:
        try:
            yield running
        finally:
            running.kill()


def test_the_program_restores_after_sigkill_and_on_sigterm_through_an_outage(rig, tmp_path, monkeypatch):
    monkeypatch.setenv("QUIETHEAT_API_KEY", TOKEN)
    site, log = rig("heishamon", COMMAND, start=False), tmp_path / "log"

    def offsets_are(*offsets):
        until(
            lambda: (
                site.server.refresh(everything=True) or tuple(value for _, value in site.writes) == offsets
            )
        )

    with process(site, log):
        offsets_are(-3)
    until(lambda: "offline" in site.broker.retained("quietheat/quietheat/availability").values())
    with process(site, log) as running:
        offsets_are(-3, 0, -3)
        kill(site, "broker")
        running.send_signal(signal.SIGTERM)
        revive(site, "broker")
        offsets_are(-3, 0, -3, 0)
        assert running.wait(60) == 0
    assert "did not hand back curve_offset_k" in log.read_text()
    assert log.read_text().endswith("The unit is on its own settings.\n")
    assert TOKEN not in log.read_text()


def test_a_stop_does_not_wait_for_a_hung_service_and_says_what_it_could_not_restore(rig, tmp_path):
    site, log = rig("daikin-homehub", COMMAND), tmp_path / "log"
    kill(site, "bridge")
    ended, site.posed.write = [], lambda *_: False
    site.service.reply = lambda: until(lambda: ended, 120) and {}
    with process(site, log) as running:
        until(lambda: len(site.service.calls) == 2)
        running.send_signal(signal.SIGTERM)
        running.send_signal(signal.SIGINT)
        assert running.wait(30) == 1
    ended.append(True)
    assert "has not confirmed its own curve_offset_k = 0" in log.read_text()
