"""`quietheat run` as a process, a posed unit beside it, and an owner at the set-up page."""

import re
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, closing

import httpx

from quietheat.testbed.posing.faces import FACES
from quietheat.testbed.posing.posed import Posed
from quietheat.testbed.posing.stage import play, serve
from tests.bridge.support import cold_plant, free_port, listening, until
from tests.service.support import clean_environment

ANSWERS = {
    "town": "Utrecht",
    "weather": "no",
    "heat_use": "1500 m3 gas",
    "emitter": "floor",
    "unit_kw": "8",
    "sound_power_dba": "58",
    "distance_m": "6",
    "price_per_kwh": "0,30",
}


class Run(ExitStack):
    def __init__(self, folder, *flags, port=None, **variables):
        super().__init__()
        self.folder, self.port, self._log = (
            folder,
            port or free_port(),
            folder.with_name(f"{folder.name}.log"),
        )
        self.url = f"http://127.0.0.1:{self.port}"
        command = [
            "run",
            "--data-dir",
            folder,
            "--port",
            str(self.port),
            "--workers",
            "1",
            "--log-format",
            "text",
        ]
        self.process = subprocess.Popen(
            [sys.executable, "-m", "quietheat", *command, *flags],
            env=clean_environment(**variables),
            stderr=self.enter_context(self._log.open("w")),
        )
        self.callback(self.stop)
        self.client = self.enter_context(httpx.Client(base_url=self.url, trust_env=False, timeout=120))
        until(lambda: listening(self.port) or self.process.poll() is not None, 120)

    @property
    def log(self):
        return self._log.read_text()

    def post(self, call, status=200, **answers):
        response = self.client.post(f"/setup/{call}", json={"answers": answers})
        assert response.status_code == status, response.text
        return response.json() if response.content else None

    def stop(self, how=signal.SIGTERM):
        if self.process.poll() is None:
            self.process.send_signal(how)
        return self.process.wait(120)


class Unit(ExitStack):
    """A posed unit in real time. `held` is what its settings are, and `own` what they were at first."""

    def __init__(self, face, broker=None):
        super().__init__()
        self.posed, stopped = Posed(cold_plant(), FACES[face]), threading.Event()
        self.held, self.own, self.said = self.posed.held, dict(self.posed.held), []
        self.server = self.enter_context(closing(serve(self.posed, broker=broker.url if broker else "")))
        self.url = self.server.url
        thread = threading.Thread(target=play, args=(self.server, self.said.append, stopped.is_set))
        thread.start()
        self.callback(thread.join)
        self.callback(stopped.set)

    @property
    def writes(self):
        return [line for line in self.said if "is set to" in line]


class Owner:
    """Counts what the set-up takes."""

    def __init__(self, page):
        self.page, self.answered, self.clicks, self.errors = page, 0, 0, []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: self.errors.append(str(error)))

    def type(self, question, text):
        self.answered += 1
        self.page.get_by_label(question).fill(text)
        self.page.keyboard.press("Tab")

    def pick(self, question, words):
        self.answered += 1
        field = self.page.get_by_label(question)
        option = field.locator("option", has_text=words)
        option.wait_for(state="attached")
        field.select_option(option.get_attribute("value"))

    def press(self, name):
        self.clicks += 1
        self.page.get_by_role("button", name=name, exact=True).click()

    def sees(self, text):
        self.page.get_by_text(re.compile(r"\s".join(text.split()))).locator("visible=true").first.wait_for()

    def describes_the_home(self):
        self.type("How large is the heat pump", "8")
        self.type("How loud is it", "58")
        self.type("Which town", "Amsterdam")
        self.sees("Amsterdam, NL")
        self.type("How much heat", "1.500")
        self.sees(r"about 6\.0 kW at -10 °C")
        self.pick("What heats the rooms", "Both")
        self.type("What does a kWh", "0,30")
        self.type("How many metres", "7")
        # An owner would leave it on. A test may not call Open-Meteo.
        self.page.get_by_text("More: temperatures").click()
        self.page.get_by_label("Fetch the weather forecast").select_option("no")
        self.page.get_by_text("More: temperatures").click()
