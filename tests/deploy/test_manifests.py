"""Kubernetes, systemd and Prometheus: each file against its schema, or against the service that it describes."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import kubernetes_validate
import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from quietheat import __version__
from quietheat.errors import ConfigError
from quietheat.service.settings import ServiceSettings
from quietheat.service.store.database import database_url
from tests.deploy.files import DEPLOY, image_setting
from tests.service.support import Server, clean_environment, serving, write_site

KUBERNETES = DEPLOY / "kubernetes"
KUSTOMIZATION = yaml.safe_load((KUBERNETES / "kustomization.yaml").read_text())
MANIFESTS = {
    manifest["kind"]: manifest
    for name in [*KUSTOMIZATION["resources"], "secret.example.yaml"]
    for manifest in yaml.safe_load_all((KUBERNETES / name).read_text())
}
TEMPLATE = MANIFESTS["Deployment"]["spec"]["template"]
(MIGRATE,), (SERVE,) = TEMPLATE["spec"]["initContainers"], TEMPLATE["spec"]["containers"]
CONFIG_MAP = dict(literal.split("=", 1) for literal in KUSTOMIZATION["configMapGenerator"][0]["literals"])
VARIABLES = {f"QUIETHEAT_{name.upper()}" for name in ServiceSettings.model_fields}


@pytest.mark.parametrize("version", ["1.27", kubernetes_validate.utils.latest_version()])
@pytest.mark.parametrize("kind", MANIFESTS)
def test_each_manifest_passes_the_strict_schema(kind, version):
    assert kubernetes_validate.validate(MANIFESTS[kind], version, strict=True)


def test_the_manifests_find_each_other():
    files = {file.name for file in KUBERNETES.glob("*.yaml")}
    assert files == {*KUSTOMIZATION["resources"], "kustomization.yaml", "secret.example.yaml"}
    labels = TEMPLATE["metadata"]["labels"]
    assert MANIFESTS["Service"]["spec"]["selector"] == labels
    for kind in ("Deployment", "PodDisruptionBudget"):
        assert MANIFESTS[kind]["spec"]["selector"]["matchLabels"] == labels
    autoscaler = MANIFESTS["HorizontalPodAutoscaler"]["spec"]
    assert autoscaler["scaleTargetRef"]["name"] == MANIFESTS["Deployment"]["metadata"]["name"]
    assert autoscaler["minReplicas"] > MANIFESTS["PodDisruptionBudget"]["spec"]["maxUnavailable"]
    for container in (MIGRATE, SERVE):
        assert container["image"] == KUSTOMIZATION["images"][0]["name"]
        assert (
            container["envFrom"][0]["configMapRef"]["name"] == KUSTOMIZATION["configMapGenerator"][0]["name"]
        )
        for variable in container["env"]:
            reference = variable["valueFrom"]["secretKeyRef"]
            assert reference["name"] == MANIFESTS["Secret"]["metadata"]["name"]
            assert MANIFESTS["Secret"]["stringData"][reference["key"]] == ""


def test_the_pod_fits_the_image():
    context = TEMPLATE["spec"]["securityContext"]
    assert f"{context['runAsUser']}:{context['runAsGroup']}" == image_setting("USER")
    assert SERVE["ports"][0]["containerPort"] == int(image_setting("EXPOSE"))
    assert KUSTOMIZATION["images"][0]["newTag"] == __version__
    assert CONFIG_MAP["QUIETHEAT_WORKERS"] == SERVE["resources"]["limits"]["cpu"]
    assert {*CONFIG_MAP, *(variable["name"] for variable in SERVE["env"])} <= VARIABLES


def test_the_pods_commands_migrate_and_then_pass_its_probes(tmp_path):
    variables = CONFIG_MAP | {
        "QUIETHEAT_DATABASE_URL": f"sqlite:///{tmp_path}/db",
        "QUIETHEAT_API_KEY": "key",
    }
    command = [sys.executable, "-m", "quietheat", *MIGRATE["args"]]
    subprocess.run(command, env=clean_environment(**variables), check=True, capture_output=True)
    assert (tmp_path / "db").exists()
    assert SERVE["args"] == ["serve"]
    with Server(tmp_path, **variables) as server:
        client = server.ready().client
        for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
            assert client.get(SERVE[probe]["httpGet"]["path"]).status_code == 200


def test_a_pod_without_a_database_url_does_not_keep_a_store_of_its_own(monkeypatch):
    def read_only(*_, **__):
        raise OSError(30, "Read-only file system")

    folder = CONFIG_MAP["QUIETHEAT_DATA_DIR"]
    assert SERVE["securityContext"]["readOnlyRootFilesystem"]
    assert not folder.startswith((image_setting("VOLUME"), *(m["mountPath"] for m in SERVE["volumeMounts"])))
    monkeypatch.setattr(Path, "mkdir", read_only)
    monkeypatch.setenv("QUIETHEAT_DATABASE_URL", MANIFESTS["Secret"]["stringData"]["database-url"])
    with pytest.raises(ConfigError, match="QUIETHEAT_DATABASE_URL"):
        database_url(ServiceSettings(data_dir=folder))


def test_the_systemd_units_command_serves_the_site_behind_its_key(tmp_path):
    text = (DEPLOY / "systemd" / "quietheat.service").read_text()
    state = re.search(r"^StateDirectory=(.*)", text, re.MULTILINE)[1]
    credential = re.search(r"^LoadCredential=([^:]*)", text, re.MULTILINE)[1]
    for inside in ("/etc/quietheat", f"/var/lib/{state}", "${CREDENTIALS_DIRECTORY}"):
        text = text.replace(inside, str(tmp_path))
    variables = dict(re.findall(r"^Environment=(\w+)=(.*)", text, re.MULTILINE))
    _, command, *flags = shlex.split(re.search(r"^ExecStart=(.*)", text, re.MULTILINE)[1])
    assert command == "serve"
    assert variables.keys() <= VARIABLES
    write_site(tmp_path)
    (tmp_path / credential).write_text("secret\n")
    with Server(tmp_path, *flags, **variables | {"QUIETHEAT_LOG_FORMAT": "json"}) as server:
        caller = server.ready()
        assert caller.send("GET", "/settings").status_code == 401
        assert caller.ok("GET", "/settings", headers={"X-API-Key": "secret"})["timezone"] == "Europe/Berlin"
    assert list(tmp_path.glob("*.sqlite3"))


def test_every_selector_of_the_alert_rules_finds_a_real_series(tmp_path):
    with serving(tmp_path, write_site(tmp_path)) as caller:
        caller.setpoint()
        caller.send("POST", "/setpoint", {"indoor": 20})
        text = caller.send("GET", "/metrics").text
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    groups = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"]
    expressions = " ".join(rule["expr"] for group in groups for rule in group["rules"])
    selectors = re.findall(r"(quietheat_\w+)(?:\{([^}]*)\})?", expressions)
    assert len(selectors) > 10
    for name, matchers in selectors:
        series = [sample.labels for sample in samples if sample.name == name]
        assert series, name
        for label, values in re.findall(r'(\w+)[=!~]+"([^"]*)"', matchers):
            known = {labels[label] for labels in series}
            # A series of requests exists only once there has been such a request.
            if name != "quietheat_requests_total":
                assert set(values.split("|")) <= known, name
