"""`docker compose up` without an engine: this project's services run as local processes.

Commands, variables, health checks and start order come from the compose file. Only addresses and paths are
translated: each service gets a port on loopback, and a folder that stands for its root, with links for volumes.
The site plans one hour ahead, since a day's plans would take most of the time and show no more of the stack.
"""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from graphlib import TopologicalSorter

from tests.deploy.files import DEPLOY, OWN_IMAGE, compose, image_environment, image_setting

PATIENCE_S = 900
_QUIETHEAT = [sys.executable, "-m", "quietheat"]
_SHORT_HORIZON = ("[control]\n", "[control]\nhorizon_hours = 1\n")
_HOST_VARIABLES = ("PATH", "PYTHONPATH", "LD_LIBRARY_PATH", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return holder.getsockname()[1]


def _listens_on(service):
    """The port inside the container."""
    command = service.get("command", [])
    if "--port" in command:
        return command[command.index("--port") + 1]
    return service.get("environment", {}).get("QUIETHEAT_PORT")


class LocalCompose:
    """`stand_ins` maps another project's `service:port` to the URL of what plays its part."""

    def __init__(self, file, folder, stand_ins=None, **variables):
        self.file, self.folder = file, folder
        services = compose(file, **variables)["services"]
        self.services = {name: service for name, service in services.items() if service["image"] == OWN_IMAGE}
        self.order = list(
            TopologicalSorter({n: s.get("depends_on", {}) for n, s in services.items()}).static_order()
        )
        self.ports = {name: free_port() for name, service in self.services.items() if _listens_on(service)}
        self.addresses = {f"http://{address}": url for address, url in (stand_ins or {}).items()} | {
            f"http://{name}:{_listens_on(services[name])}": self.url(name) for name in self.ports
        }
        self.processes = {}

    def url(self, name):
        return f"http://127.0.0.1:{self.ports[name]}"

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def volume(self, source):
        """A named volume, or a copy of a folder of the repository."""
        folder = self.folder / "volumes" / source.rpartition("/")[2]
        if not folder.exists():
            folder.mkdir(parents=True)
            for file in (self.file.parent / source).glob("*") if source.endswith("-site") else ():
                (folder / file.name).write_text(self._addressed(file.read_text()).replace(*_SHORT_HORIZON))
        return folder

    def up(self, *only):
        """Start each service once its conditions hold. Returns the exit code of the last."""
        names = [name for name in self.order if name in self.services and (name in only or not only)]
        for name in names:
            for other, wait in self.services[name].get("depends_on", {}).items():
                if other in self.services:
                    self._await(other, wait["condition"])
            self._start(name)
        return self.processes[names[-1]].wait(PATIENCE_S)

    def stop(self):
        """SIGTERM, in reverse order. Returns each exit code."""
        codes = {}
        while self.processes:
            name, process = self.processes.popitem()
            process.terminate()
            try:
                codes[name] = process.wait(60)
            finally:
                process.kill()
        return codes

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def _addressed(self, text):
        for inside, outside in self.addresses.items():
            text = re.sub(re.escape(inside) + r"\b", outside, text)
        strangers = re.findall(r"\w+://(?!127\.0\.0\.1:)\S+", text)
        assert not strangers, f"nothing here listens at {strangers}"
        return text

    def _translated(self, name, word):
        inner_port = _listens_on(self.services[name])
        if word == "/opt/quietheat/bin/healthcheck.py":
            return str(DEPLOY / "healthcheck.py")
        if word.startswith("/"):
            return str(self.folder / "roots" / name / word[1:])
        if word == inner_port:
            return str(self.ports[name])
        word = word.replace(f"//127.0.0.1:{inner_port}/", f"//{name}:{inner_port}/")
        return self._addressed({"0.0.0.0": "127.0.0.1", "python3": sys.executable}.get(word, word))

    def _popen(self, name, program, words, output):
        service = self.services[name]
        variables = image_environment() | service.get("environment", {})
        environment = {key: os.environ[key] for key in _HOST_VARIABLES if key in os.environ}
        environment |= {key: self._translated(name, str(value or "")) for key, value in variables.items()}
        return subprocess.Popen(
            [*program, *(self._translated(name, word) for word in words)],
            env=environment | {"QUIETHEAT_WORKERS": "1"},
            cwd=self._translated(name, service.get("working_dir", image_setting("WORKDIR"))),
            stdout=output,
            stderr=output,
        )

    def _start(self, name):
        service, root = self.services[name], self.folder / "roots" / name
        shutil.rmtree(root, ignore_errors=True)
        root.mkdir(parents=True)
        for mount in service.get("volumes", []):
            source, target = mount.split(":")[:2]
            (root / target[1:]).symlink_to(self.volume(source))
        (root / image_setting("VOLUME")[1:]).mkdir(exist_ok=True)
        with (self.folder / f"{name}.log").open("wb") as log:
            self.processes[name] = self._popen(
                name, service.get("entrypoint", _QUIETHEAT), service["command"], log
            )

    def _await(self, name, condition):
        process = self.processes[name]
        if condition == "service_completed_successfully":
            assert process.wait(PATIENCE_S) == 0, self.log(name)
            return
        assert condition == "service_healthy"
        probe, give_up = self.services[name]["healthcheck"]["test"][1:], time.monotonic() + PATIENCE_S
        while self._popen(name, [], probe, subprocess.DEVNULL).wait() != 0:
            assert process.poll() is None, self.log(name)
            assert time.monotonic() < give_up, self.log(name)
            time.sleep(0.5)
