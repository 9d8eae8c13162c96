"""The compose file and the systemd unit for a real home."""

import re
import shlex
import signal
import subprocess
import sys

import pytest

from quietheat.bridge.loop import STOP_S
from tests.deploy.files import DEPLOY, compose, image_environment
from tests.running.support import Run
from tests.service.support import Server, clean_environment, write_site

STACK = DEPLOY / "compose.home.yml"
UNIT = (DEPLOY / "systemd" / "quietheat-bridge.service").read_text()


def setting(name):
    return re.search(rf"^{name}=(.*)", UNIT, re.MULTILINE)[1]


@pytest.mark.parametrize("stack", [STACK, DEPLOY / "compose.run.yml"])
def test_the_stack_passes_the_compose_schema_and_is_locked_down(stack):
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", stack]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    for service in compose(stack)["services"].values():
        assert (service["read_only"], service["cap_drop"]) == (True, ["ALL"])
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))


def test_the_bridge_gets_time_to_hand_back_and_a_disk_that_lasts():
    bridge = compose(STACK)["services"]["bridge"]
    assert int(bridge["stop_grace_period"].removesuffix("s")) > STOP_S < int(setting("TimeoutStopSec"))
    assert f"bridge:{image_environment()['QUIETHEAT_DATA_DIR']}" in bridge["volumes"]
    assert setting("Environment") == f"QUIETHEAT_DATA_DIR=/var/lib/{setting('StateDirectory')}"
    assert "quietheat" not in bridge["depends_on"]


def test_both_commands_control_a_unit_through_a_service_with_a_key(tmp_path):
    pytest.importorskip("pymodbus", reason="the extra `bridge` is not installed")
    from tests.bridge.support import Rig, until, write_config

    commands = [shlex.split(setting("ExecStart"))[1:], compose(STACK)["services"]["bridge"]["command"]]
    folders = re.compile(r"^(/etc/quietheat|\$\{CREDENTIALS_DIRECTORY\}|/site|/keys)")
    (tmp_path / "api-key").write_text("secret\n")
    site_file = write_site(tmp_path, command={"lever": "sg_ready"})
    with (
        Server(tmp_path, "--config", site_file, QUIETHEAT_API_KEY="secret") as server,
        Rig(tmp_path, "nibe-s") as site,
    ):
        write_config(tmp_path, str(server.ready().client.base_url), "nibe-s", site.url)
        for command in commands:
            arguments = [folders.sub(str(tmp_path), argument) for argument in command]
            variables = clean_environment(QUIETHEAT_DATA_DIR=str(tmp_path / "state"))
            with subprocess.Popen([sys.executable, "-m", "quietheat", *arguments], env=variables) as bridge:
                try:
                    until(lambda: site.held != site.own, 120)
                finally:
                    bridge.send_signal(signal.SIGTERM)
            assert (bridge.returncode, site.held) == (0, site.own)
    assert (tmp_path / "state" / "bridge.state.json").exists()


def test_the_one_command_gets_time_to_hand_back_and_starts_on_its_setup_page(tmp_path):
    (service,) = compose(DEPLOY / "compose.run.yml")["services"].values()
    unit = (DEPLOY / "systemd" / "quietheat-run.service").read_text()
    grace_s = (service["stop_grace_period"].removesuffix("s"), re.search(r"TimeoutStopSec=(\d+)", unit)[1])
    assert min(map(int, grace_s)) > STOP_S + 30
    assert (service["command"], service["volumes"]) == (["run"], ["home:/data"])
    assert re.search(r"(?m)^ExecStart=\S+/quietheat run\n", unit)
    with Run(tmp_path / "home", **service["environment"]) as run:
        probe = service["healthcheck"]["test"][-1].replace(":8000", f":{run.port}")
        until_healthy = (
            subprocess.run([sys.executable, DEPLOY / "healthcheck.py", probe]) for _ in range(20)
        )
        assert any(done.returncode == 0 for done in until_healthy)
