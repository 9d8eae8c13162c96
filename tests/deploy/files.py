"""The repository's deployment files, read as their own tools read them."""

import re
import shlex
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
DEPLOY = ROOT / "deploy"
BOPTEST_STACK = ROOT / "docker-compose.yml"
EMULATOR_STACK = DEPLOY / "compose.emulator.yml"
OWN_IMAGE = "quietheat:local"


def compose(path, **variables):
    """With each ${NAME:-default} filled in. A variable without a default would need an edit before `up`."""
    text = re.sub(r"\$\{(\w+):-([^}]*)\}", lambda found: variables.get(found[1], found[2]), path.read_text())
    assert "$" not in text
    return yaml.safe_load(text)


def image_setting(instruction):
    """The arguments of the last such instruction in the Dockerfile."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    return re.findall(rf"^{instruction} +(.*)$", text, re.MULTILINE)[-1]


def image_environment():
    pairs = (pair.split("=", 1) for pair in shlex.split(image_setting("ENV")))
    return {name: value for name, value in pairs if name != "PATH"}
