"""The Home Assistant app against real Home Assistant core, behind a stand-in for its Supervisor.

It runs as a local process; or, from scripts/image-test.sh, in its image.
"""

import json
import os
import shlex
import subprocess
import sys
import threading
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import psutil
import yaml

from quietheat import __version__
from quietheat.bridge.loop import STOP_S
from quietheat.sources.feeds import home_assistant
from tests.bridge.support import free_port, listening, until
from tests.bridge.test_home_assistant import home, started  # noqa: F401
from tests.deploy.files import DEPLOY, ROOT
from tests.running.support import Owner
from tests.service.support import clean_environment

APP = DEPLOY / "home-assistant" / "quietheat"
CONFIG = yaml.safe_load((APP / "config.yaml").read_text())
DOCKERFILE = (APP / "Dockerfile").read_text()
TOKEN, INGRESS, PROXY_ADDRESS = "the-supervisors-token", "/api/hassio_ingress/abc123", "127.0.0.2"


class StandIn(ThreadingHTTPServer):
    """The three things that the app uses: the proxy to the core, the broker's address, and ingress."""

    def __init__(self, core, app_port):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.core, self.url = core, f"http://127.0.0.1:{self.server_port}"
        transport = httpx.HTTPTransport(local_address=PROXY_ADDRESS)
        self.app = httpx.Client(base_url=f"http://127.0.0.1:{app_port}", transport=transport, timeout=120)
        threading.Thread(target=self.serve_forever, daemon=True).start()


class _Handler(BaseHTTPRequestHandler):
    def passed_on(self):
        server, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.path.startswith(f"{INGRESS}/"):
            headers = dict(self.headers) | {"X-Ingress-Path": INGRESS, "X-Forwarded-For": "192.0.2.50"}
            return server.app.request(
                self.command, self.path.removeprefix(INGRESS), content=body, headers=headers
            )
        if self.headers["Authorization"] != f"Bearer {TOKEN}":
            return httpx.Response(401)
        if self.path == "/services/mqtt":
            login = {
                "host": "127.0.0.1",
                "port": server.core.broker.port,
                "username": "addons",
                "password": "pw",
            }
            return httpx.Response(
                200, json={"result": "ok", "data": login | {"ssl": False, "protocol": "3.1.1"}}
            )
        return server.core.hass.client.request(
            self.command, self.path.removeprefix("/core/api"), content=body
        )

    def answer(self):
        try:
            response = self.passed_on()
        except httpx.TransportError:
            response = httpx.Response(502)
        self.send_response(response.status_code)
        for name in ("Content-Type", "Content-Security-Policy"):
            self.send_header(name, response.headers.get(name, ""))
        self.end_headers()
        self.wfile.write(response.content)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = answer

    def log_message(self, *_):
        pass


def launch(folder, variables):
    arguments = json.loads(DOCKERFILE.rpartition("\nCMD ")[2])
    if not (image := shlex.split(os.environ.get("QUIETHEAT_TEST_APP_IMAGE", ""))):
        environment = clean_environment(**variables, QUIETHEAT_DATA_DIR=str(folder))
        return subprocess.Popen([sys.executable, "-m", "quietheat", *arguments], env=environment)
    flags = [f"--volume={folder}:/data", *(f"--env={name}={value}" for name, value in variables.items())]
    return subprocess.Popen(
        [*image[:-1], *flags, image[-1], "--", "dumb-init", "--single-child", "--", "quietheat", *arguments]
    )


def stop(process):
    """As the Supervisor does: a signal to the container's first process, and then its time to stop."""
    if process.poll() is None:
        inside = [each for each in psutil.Process(process.pid).children(True) if each.name() == "dumb-init"]
        (inside[0] if inside else process).terminate()
    return process.wait(CONFIG["timeout"])


def test_its_description_fits_the_image_and_is_the_only_one():
    assert (CONFIG["version"], CONFIG["init"], CONFIG["timeout"] > STOP_S + 30) == (__version__, False, True)
    assert f"QUIETHEAT_PORT={CONFIG['ingress_port']}" in DOCKERFILE
    assert f"BUILD_VERSION={__version__}" in DOCKERFILE
    folders = [each for each in ROOT.iterdir() if each.is_dir() and not each.name.startswith(".")]
    others = [
        path
        for folder in folders
        for path in folder.rglob("config.*")
        if path.suffix in (".yaml", ".yml", ".json")
    ]
    assert others == [APP / "config.yaml"]


def test_an_entitys_integration_is_found(home):  # noqa: F811
    body = {"template": home_assistant._INTEGRATION, "variables": {"entity": "sensor.meter"}}
    assert home.hass.client.post("/template", json=body).text.startswith("mqtt ")


def test_from_the_sidebar_to_a_unit_under_control_and_back(home, browser, tmp_path):  # noqa: F811
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    prices = [{"start": (hour + timedelta(hours=h)).isoformat(), "value": 27.5} for h in range(-1, 30)]
    attributes = {"raw_today": prices, "unit_of_measurement": "c/kWh", "friendly_name": "Nord Pool"}
    home.hass.client.post("/states/sensor.nordpool", json={"state": "27.5", "attributes": attributes})
    port, folder = free_port(), tmp_path / "data"
    folder.mkdir()
    with ExitStack() as stack:
        supervisor = stack.enter_context(StandIn(home, port))
        stack.callback(supervisor.shutdown)
        variables = {
            "SUPERVISOR_TOKEN": TOKEN,
            "QUIETHEAT_SUPERVISOR_URL": supervisor.url,
            "QUIETHEAT_WORKERS": "1",
        }
        variables |= {"QUIETHEAT_INGRESS_ADDRESS": PROXY_ADDRESS, "QUIETHEAT_HOST": "127.0.0.1"}
        app = launch(folder, variables | {"QUIETHEAT_PORT": str(port)})
        stack.callback(stop, app)
        until(lambda: listening(port), 180)
        owner = Owner(page := stack.enter_context(browser.new_page(locale="en-GB")))
        page.goto(f"{supervisor.url}{INGRESS}/")
        owner.pick("Which heat pump", "Home Assistant knows")
        owner.press("Connect")
        owner.pick("Which thermometer", "Living room temperature: 20.4 °C")
        owner.pick("Which of its settings", "Heat pump")
        owner.pick("Which sensor shows the power", "Meter")
        owner.sees(r"1\.2 kW")
        assert page.locator("input[type=password]:visible, #q-bridge_url").count() == 0
        owner.describes_the_home()
        page.get_by_text("More: temperatures").click()
        owner.pick("Kind of tariff", "from Home Assistant")
        owner.pick("entity for the prices", "Nord Pool")
        owner.press("Show what to expect")
        owner.sees("moving the room thermostat")
        owner.press("Start by watching")
        owner.sees("Current advice")
        owner.sees(r"0\.275")
        until(lambda: home.hass.state("switch.quietheat_in_control") == "off")
        assert home.unit.commands == []

        home.hass.act("switch/turn_on", "switch.quietheat_in_control")
        until(lambda: home.unit.target_c != 19)
        assert httpx.get(f"http://127.0.0.1:{port}/latest", trust_env=False).status_code == 401
        assert owner.errors == []
        page.goto("about:blank")
        assert (stop(app), home.unit.target_c) == (0, 19)
    assert not any(TOKEN.encode() in path.read_bytes() for path in folder.iterdir())
