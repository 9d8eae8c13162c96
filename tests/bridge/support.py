"""A broker, a scripted service, and a bridge on a posed unit whose time the test owns."""

import json
import shutil
import socket
import subprocess
import threading
import time
import uuid
from contextlib import ExitStack
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from quietheat.bridge.config import load_config
from quietheat.bridge.loop import Bridge
from quietheat.testbed.inverter.home import HOMES
from quietheat.testbed.inverter.plant import InverterPlant
from quietheat.testbed.inverter.surroundings import Moment
from quietheat.testbed.posing.faces import FACES
from quietheat.testbed.posing.posed import Posed
from quietheat.testbed.posing.stage import serve

START_S = datetime(2027, 1, 17, 6, tzinfo=UTC).timestamp()
TOKEN = "a-long-lived-token"


def program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    return path or pytest.skip(f"{name} is not installed")


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.002 if deadline - time.monotonic() > seconds - 0.1 else 0.05)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Mosquitto:
    def __init__(self, folder, *settings):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._file = folder / f"mosquitto-{self.port}.conf"
        lines = [f"listener {self.port} 127.0.0.1", "set_tcp_nodelay true", "user root"]
        self._file.write_text("\n".join([*lines, *(settings or ["allow_anonymous true"]), ""]))
        self.start()

    def start(self):
        self._process = subprocess.Popen([program("mosquitto"), "-c", self._file], stderr=subprocess.DEVNULL)
        until(lambda: listening(self.port))

    def kill(self):
        self._process.kill()
        self._process.wait()

    def _client(self, name, *flags):
        command = [program(name), "-h", "127.0.0.1", "-p", str(self.port), *flags]
        return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout

    def publish(self, topic, text, retain=False):
        self._client("mosquitto_pub", "-q", "1", "-t", topic, "-m", text, *["-r"] * retain)

    def retained(self, topic):
        lines = self._client("mosquitto_sub", "-v", "-t", topic, "-W", "1", *["-C", "1"] * ("#" not in topic))
        return dict(line.split(" ", 1) for line in lines.splitlines())


def flush(connection):
    """Returns once all that the client has published has reached the broker, and all before that the client."""
    client, topic, back = connection._client, f"flush/{uuid.uuid4()}", threading.Event()
    client.message_callback_add(topic, lambda *_: back.set())
    while connection.problem is None and not back.is_set():
        client.socket() and client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(topic)
        client.publish(topic, "")
        back.wait(1)
    client.unsubscribe(topic)
    client.message_callback_remove(topic)


class Stub:
    """Answers `/setpoint` with `reply`, and `/settings` if it has a `lever`; or hands every call to `forward`."""

    def __init__(self):
        self.reply, self.lever, self.status, self.forward = {}, None, 200, None
        self.settings, self.calls, self.others, self.keys = {}, [], [], []
        stub = self

        class Handler(BaseHTTPRequestHandler):
            def answer(self):
                content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                stub.keys.append(self.headers.get("X-API-Key"))
                status, body = stub._answer(self.command, self.path, json.loads(content or "null"))
                self.send_response(status)
                self.send_header("Content-Type", "application/json")
                self.end_headers()
                self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

            do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = answer

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def _answer(self, method, path, body):
        if path == "/setpoint":
            self.calls.append(body)
        elif method != "GET":
            self.others.append((method, path, body))
        if self.status != 200:
            return self.status, {"detail": "out of order"}
        if self.forward:
            response = self.forward(method, path, json=body)
            return response.status_code, response.content
        if path == "/setpoint":
            end_s = (datetime.fromisoformat(body["time"]).timestamp() // 900 + 1) * 900
            reply = self.reply() if callable(self.reply) else self.reply
            return 200, {"valid_until": datetime.fromtimestamp(end_s, UTC).isoformat()} | reply
        if path == "/settings" and self.lever:
            return 200, {"command": {"lever": self.lever}} | self.settings
        return (404 if method == "GET" else 200), {}

    def close(self):
        self._server.shutdown()
        self._server.server_close()


def write_config(folder, service_url, profile, url, points=(), unit=(), top=(), tail=()):
    (folder / "token").write_text(TOKEN + "\n")
    login = ['token_file = "token"'] * url.startswith("homeassistant")
    unit = [f'profile = "{profile}"', f'url = "{url}"', *login, *unit]
    lines = [f'service = "{service_url}"', *top, "[unit]", *unit, "[points]", *points, *tail]
    (folder / "bridge.toml").write_text("\n".join(lines))
    return folder / "bridge.toml"


def cold_plant():
    plant = InverterPlant(HOMES["floor"], lambda minute: Moment(outdoor_c=-7.0))
    plant.run(120)
    return plant


class Rig(ExitStack):
    """`held` is what the unit's settings are, `own` what they were at first, and `writes` what it was sent."""

    def __init__(self, folder, face, broker=None, plant=None, unit=(), points=(), tail=()):
        super().__init__()
        self.now_s, self.broker = START_S, broker
        self.posed = Posed(plant or cold_plant(), FACES[face])
        self.held, self.own, self.writes = self.posed.held, dict(self.posed.held), []
        self.posed.written = lambda key, value: self.writes.append((key, value))
        self.service = Stub()
        self.callback(self.service.close)
        self.server = self.bridge = None
        self.callback(self.kill_unit)
        self.callback(self.kill_bridge)
        self.start_unit()
        points = [*self.server.points(), *points]
        profile = face.removesuffix("-direct")
        self.config = write_config(folder, self.service.url, profile, self.url, points, unit, tail=tail)

    def start_unit(self):
        port = int(self.url.rpartition(":")[2]) if hasattr(self, "url") else 0
        self.server = serve(self.posed, port=port, broker=self.broker.url if self.broker else "")
        self.url = self.server.url
        self.connected()

    def kill_unit(self):
        if self.server:
            self.server.close()
        self.server = None

    def start_bridge(self):
        self.bridge = Bridge(load_config(self.config), lambda: self.now_s)
        self.connected()
        self.tick()

    def kill_bridge(self):
        """As a crash does: nothing is restored."""
        if self.bridge:
            self.bridge.close()
        self.bridge = None

    def _connections(self):
        links = self.bridge.unit._links.values() if self.bridge else ()
        ends = [
            *(getattr(link, "_connection", None) for link in links),
            getattr(self.server, "connection", None),
        ]
        return [end for end in ends if end]

    def connected(self):
        until(lambda: all(end.problem is None for end in self._connections()))
        self._settle()
        if self.server:
            self.server.refresh(everything=True)

    def _settle(self):
        ends = self._connections()
        for end in [*ends, *ends[:-1]]:
            flush(end)

    def tick(self):
        """Until nothing more happens at this instant."""
        if self.bridge and self.posed.face.server == "Ebusd":
            self.bridge.unit.read()  # which asks; in real time the answers are there ten seconds later
        for _ in range(5):
            self._settle()
            before = len(self.writes)
            if self.bridge:
                self.bridge.tick(sample_now=True)
            if self.broker and self.bridge and self.bridge.keeper.awaiting(self.now_s):
                self._settle()
            if len(self.writes) == before:
                return

    def run(self, minutes):
        ran = []
        for _ in range(minutes):
            ran.append(self.posed.step())
            self.now_s += 60
            if self.server:
                self.server.refresh()
            self.tick()
        return ran

    def hand_back(self):
        def round_of_it():
            self._settle()
            return self.bridge.hand_back()

        return any(round_of_it() for _ in range(4))


def kill(site, victim):
    if victim == "broker":
        site.broker.kill()
        until(lambda: all(end.problem for end in site._connections()))
    elif victim == "service":
        site.service.status = 503
    else:
        getattr(site, f"kill_{victim}")()


def revive(site, victim):
    if victim == "broker":
        site.broker.start()
        site.connected()
    elif victim == "service":
        site.service.status = 200
    else:
        getattr(site, f"start_{victim}")()
