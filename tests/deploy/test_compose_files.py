import re
import subprocess
import sys

import pytest
import yaml

from tests.deploy.files import BOPTEST_STACK, EMULATOR_STACK, OWN_IMAGE, ROOT, compose, image_setting

both_stacks = pytest.mark.parametrize("file", [BOPTEST_STACK, EMULATOR_STACK], ids=lambda file: file.name)


def test_both_pass_the_compose_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*command, BOPTEST_STACK, EMULATOR_STACK], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@both_stacks
def test_every_image_is_a_variable_and_only_ours_is_built_once(file):
    services = yaml.safe_load(file.read_text())["services"]
    assert all(re.fullmatch(r"\$\{\w+_IMAGE:-\S+:\S+\}", service["image"]) for service in services.values())
    (build,) = [service["build"] for service in compose(file)["services"].values() if "build" in service]
    assert (file.parent / build["context"]).resolve() == ROOT
    assert f"ARG BASE_IMAGE={build['args']['BASE_IMAGE']}\n" in (ROOT / "Dockerfile").read_text()


@both_stacks
def test_ports_are_published_on_loopback_only(file):
    ports = [port for service in compose(file)["services"].values() for port in service.get("ports", [])]
    assert ports
    assert all(port.startswith("127.0.0.1:") for port in ports)


@both_stacks
def test_what_is_waited_for_can_come_true(file):
    services = compose(file)["services"]
    for service in services.values():
        for name, wait in service.get("depends_on", {}).items():
            if wait["condition"] == "service_healthy":
                assert services[name]["healthcheck"]["test"]
            elif wait["condition"] == "service_completed_successfully":
                assert "restart" not in services[name]
            else:
                assert name == "worker"


@both_stacks
def test_our_services_are_locked_down_and_use_no_check_meant_for_another(file):
    for name, service in compose(file)["services"].items():
        if service["image"] == OWN_IMAGE:
            assert (service["read_only"], service["cap_drop"], service["pull_policy"]) == (
                True,
                ["ALL"],
                "never",
            )
            assert service["healthcheck"].keys() & {"test", "disable"}
            assert "user" not in service or (name, service["network_mode"]) == ("report-folder", "none")


@both_stacks
def test_each_volume_of_ours_covers_a_folder_that_the_user_owns(file):
    stack = compose(file)
    owned = image_setting("RUN").partition("install -d -o 10001 -g 10001")[2].split()
    for service in stack["services"].values():
        for source, target, *_ in (mount.split(":") for mount in service.get("volumes", [])):
            if source.startswith("."):
                assert source.endswith("compose-report") or (file.parent / source).is_dir()
            else:
                assert source in stack["volumes"]
                assert service["image"] != OWN_IMAGE or target in owned


@both_stacks
def test_calls_within_the_stack_bypass_a_proxy(file):
    called = set(re.findall(r"http://([a-z]+):", file.read_text())) | {"noise"}
    for name in ("quietheat", "runner"):
        environment = compose(file)["services"][name]["environment"]
        assert called <= set(environment["NO_PROXY"].split(",")) == set(environment["no_proxy"].split(","))


def test_boptest_gets_one_store_one_version_and_a_redis_that_forgets():
    services = compose(BOPTEST_STACK)["services"]
    store, fmu = services["store"]["environment"], services["fmu"]["environment"]
    assert (fmu["AWS_ACCESS_KEY_ID"], fmu["AWS_SECRET_ACCESS_KEY"]) == (
        store["MINIO_ROOT_USER"],
        store["MINIO_ROOT_PASSWORD"],
    )
    assert len(store["MINIO_ROOT_PASSWORD"]) >= 8
    for name in ("web", "worker"):
        environment = services[name]["environment"]
        assert fmu.items() <= environment.items()
        assert environment["BOPTEST_REDIS_HOST"] in services
        assert int(environment["BOPTEST_TIMEOUT"]) > 0
        assert services[name]["image"].endswith(":v0.9.0")
        assert services[name]["platform"] == "linux/amd64"
    assert "/v0.9.0/" in services["fmu"]["command"][2]
    assert services["redis"]["command"][1:3] == ["--save", ""]
    assert "volumes" not in services["redis"]


def test_the_two_stacks_differ_only_in_the_plant():
    def shared(file):
        services = compose(file)["services"]
        kept = {name: services[name] for name in ("key", "report-folder", "noise", "quietheat", "runner")}
        for service in kept.values():
            for name in ("NO_PROXY", "no_proxy", "QUIETHEAT_BOPTEST_URL"):
                service.get("environment", {}).pop(name, None)
            for name in ("web", "worker", "emulator"):
                service.get("depends_on", {}).pop(name, None)
            mounts = (mount.split(":", 1) for mount in service.get("volumes", []))
            service["volumes"] = [
                ((file.parent / s).resolve() if s[0] == "." else s, rest) for s, rest in mounts
            ]
        del kept["quietheat"]["build"]["context"], kept["key"]["command"][-1]
        return kept

    assert shared(BOPTEST_STACK) == shared(EMULATOR_STACK)
    assert {service["image"] for service in compose(EMULATOR_STACK)["services"].values()} == {OWN_IMAGE}
