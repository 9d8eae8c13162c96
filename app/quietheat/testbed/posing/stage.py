"""Putting a posed unit on its protocol, and running it in real time."""

import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from quietheat.bridge.drivers import needing_the_extra
from quietheat.bridge.points import Login
from quietheat.bridge.urls import endpoint
from quietheat.errors import InputError
from quietheat.testbed.inverter.home import HomeName
from quietheat.testbed.inverter.maps import TOP_SPEED_RPS
from quietheat.testbed.inverter.plant import InverterPlant, Minute
from quietheat.testbed.inverter.surroundings import DAY_MINUTES
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.posing.posed import Posed, Server

_SERVERS = {"modbus": "Registers", "bacnet": "Device", "homeassistant": "Entities"}
_REFRESH_S = 2.0
# About what tuning finds for both homes, without the seconds that it takes.
_CURVE_SHIFT_K = -2.5


def winter_plant(home: HomeName, weather: Path | None = None) -> InverterPlant:
    """On a frosty day, at this machine's time of day."""
    trial = Trial.named(home, "frosty", weather=weather, learning_days=0)
    house = trial.house(shift_k=_CURVE_SHIFT_K)
    house.start(trial.scenario)
    now = time.localtime()
    house.plant.run((60 * now.tm_hour + now.tm_min - house.plant.minute) % DAY_MINUTES)
    return house.plant


def serve(posed: Posed, host: str = "127.0.0.1", port: int = 0, broker: str = "") -> Server:
    """A unit on MQTT is a client of ``broker``, and one on a serial line gets a pseudo-terminal. The others listen."""
    protocol = posed.face.protocol
    with needing_the_extra():
        module = import_module(f"{__package__}.{protocol}")
    kind: Callable[..., Server] = getattr(module, posed.face.server or _SERVERS[protocol])
    if protocol == "mqtt":
        if not broker.startswith("mqtt"):
            raise InputError("--broker: expected mqtt://HOST:PORT")
        return kind(posed, endpoint(Login(url=broker), Path(), "--broker"))
    try:
        return kind(posed, host, port)
    except OSError as error:
        raise InputError(f"cannot listen on --host {host} --port {port}: {error}") from error


def play(server: Server, say: Callable[[str], None], stopped: Callable[[], bool]) -> None:
    """A minute of the plant for each minute of the clock."""
    posed, began_s = server.posed, time.monotonic()
    first_minute, refreshed_s, problem = posed.plant.minute, began_s, None
    posed.written = lambda key, value: say(f"{key} is set to {value:g}")
    while not stopped():
        time.sleep(0.1)
        now_s = time.monotonic()
        while posed.plant.minute < first_minute + (now_s - began_s) // 60:
            say(_described(posed.step()))
        if now_s >= refreshed_s + _REFRESH_S:
            refreshed_s, before, problem = now_s, problem, server.problem()
            server.refresh(everything=True)
            if problem != before:
                say(f"{server.url}: {problem or 'connected'}")


def _described(now: Minute) -> str:
    doing = "defrosting" if now.defrosting else "heating the tank" if now.serves_tank else "heating the house"
    running = f"{doing} at {now.speed * TOP_SPEED_RPS:.0f} Hz" if now.speed else "at rest"
    return f"Room {now.room_c:.1f} °C, flow {now.flow_c:.1f} °C, tank {now.tank_c:.1f} °C; {running}"
