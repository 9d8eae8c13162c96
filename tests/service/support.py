"""A small house whose arithmetic can be done by hand, and ways to serve it."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta

import httpx
from fastapi.testclient import TestClient

from quietheat.control.solve.planner import solve_here
from quietheat.service.app import create_app
from quietheat.service.settings import ServiceSettings

START = datetime.fromisoformat("2027-01-17T06:00:00+01:00")
STEPS = 8

# T[k+1] = 0.99 T[k] + 0.35 u + 0.01 outdoor: at 2 °C outdoors, 20 °C takes u = 0.514.
MODEL = {
    "format_version": 1,
    "kind": "arx",
    "step_minutes": 15,
    "a": [0.99],
    "b": [0.35],
    "c": [0.01],
    "d": [0.0001],
}
TABLES = {
    "timezone": "Europe/Berlin",
    "comfort": {"min_c": 20, "max_c": 24},
    "heat_pump": {"min_modulation": 0, "power_kw": [[0, 0], [1, 3.5]], "sound_dba": [[0, 30], [1, 60]]},
    "noise": {"cost": "excess", "weight": 0.02},
    "control": {"horizon_hours": STEPS / 4, "exact": True, "deadline_seconds": 120},
}


def tables(**changes):
    """The house's settings, with keys of its tables replaced."""
    merged = {
        name: TABLES[name] | table for name, table in changes.items() if isinstance(TABLES.get(name), dict)
    }
    return TABLES | changes | merged


def write_site(folder, model=MODEL, **changes):
    settings = {"model": "model.json"} | tables(**changes)
    lines = [
        f"{name} = {json.dumps(value)}" for name, value in settings.items() if not isinstance(value, dict)
    ]
    for name, table in settings.items():
        if isinstance(table, dict):
            lines += [
                f"[{name}]",
                *(f"{key} = {json.dumps(value)}" for key, value in table.items() if value is not None),
            ]
    (folder / "model.json").write_text(json.dumps(model))
    (folder / "site.toml").write_text("\n".join(lines))
    return folder / "site.toml"


def at(step):
    return (START + timedelta(minutes=15 * step)).isoformat()


def body(step=0, indoor_temp_c=20.1, steps=STEPS, forecast=(), **readings):
    """A call that raises no warning. A series given as None is left out."""
    series = {
        "outdoor_temp_c": [2] * steps,
        "solar_w_m2": [0] * steps,
        "price_per_kwh": [0.3] * steps,
        "ambient_noise_dba": [45] * steps,
    } | dict(forecast)
    series = {name: values for name, values in series.items() if values is not None}
    return {"time": at(step), "indoor_temp_c": indoor_temp_c, "forecast": series} | readings


def warmer(indoor_c, modulation, outdoor_c=2):
    """The house, one step later."""
    return 0.99 * indoor_c + 0.35 * modulation + 0.01 * outdoor_c


def codes(reply):
    return {warning["code"] for warning in reply["warnings"]}


def message(reply, code):
    return next(warning["message"] for warning in reply["warnings"] if warning["code"] == code)


@dataclass
class Caller:
    """The routes of one site."""

    client: httpx.Client
    prefix: str = ""

    def send(self, method, path, content=None, **options):
        """`content` may hold NaN, as Python's clients send it."""
        if content is not None:
            headers = {"Content-Type": "application/json"} | options.get("headers", {})
            options |= {"content": json.dumps(content), "headers": headers}
        return self.client.request(method, self.prefix + path, **options)

    def ok(self, method, path, content=None, **options):
        response = self.send(method, path, content, **options)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def setpoint(self, *arguments, **keywords):
        return self.ok("POST", "/setpoint", body(*arguments, **keywords))

    def plan(self, *arguments, **keywords):
        return self.ok("POST", "/plan", body(*arguments, **keywords))

    def history(self, **query):
        return self.ok("GET", "/history", params=query)

    def run(self, steps, indoor_c=20.1, **keywords):
        """Close the loop over those steps. Returns the replies, and the temperature after the last."""
        replies = []
        for step in steps:
            replies.append(self.setpoint(step, indoor_c, **keywords))
            indoor_c = warmer(indoor_c, replies[-1]["modulation"])
        return replies, indoor_c


@contextmanager
def serving(folder, config=None, *, solver=solve_here, clock=time.time, **settings):
    """The service in this process, solving in this process."""
    settings = ServiceSettings(config=config, data_dir=folder / "data", **settings)
    with TestClient(create_app(settings, solver=solver, clock=clock)) as client:
        yield Caller(client)


def clean_environment(**variables):
    return {
        name: value for name, value in os.environ.items() if not name.startswith("QUIETHEAT_")
    } | variables


class Server:
    """`quietheat serve` as a process of its own, on a free port."""

    def __init__(self, folder, *flags, **variables):
        self.log = folder / f"serve-{time.monotonic_ns()}.log"
        command = [
            sys.executable,
            "-m",
            "quietheat",
            "serve",
            "--port",
            "0",
            "--workers",
            "1",
            *map(str, flags),
        ]
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                command, stderr=log, cwd=folder, env=clean_environment(**variables)
            )
        self.client = httpx.Client(
            timeout=180, trust_env=False, limits=httpx.Limits(max_keepalive_connections=0)
        )

    def events(self):
        return [json.loads(line) for line in self.log.read_text().split("\n")[:-1] if line.startswith("{")]

    def ready(self):
        for _ in range(1800):
            assert self.process.poll() is None, self.log.read_text()
            if started := [event for event in self.events() if event["event"] == "start"]:
                self.client.base_url = started[0]["url"]
                if self.client.get("/readyz").is_success:
                    return Caller(self.client)
            time.sleep(0.1)
        raise AssertionError(f"not ready: {self.log.read_text()}")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self.kill()
