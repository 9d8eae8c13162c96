"""A face as entities behind the two routes of Home Assistant's API that the bridge uses. Any token opens it."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from quietheat.testbed.posing.posed import Posed, Server

_LIMIT_BYTES = 10_000
# Never stale, whatever the bridge's clock says.
_REPORTED = "9999-01-01T00:00:00+00:00"


class Entities(Server):
    def __init__(self, posed: Posed, host: str, port: int) -> None:
        super().__init__(posed)
        self.names = {f"{self._domain(name)}.heat_pump_{name}": name for name in posed.values()}
        self._server = ThreadingHTTPServer((host, port), type("Handler", (_Handler,), {"entities": self}))
        self.url = f"homeassistant://{host}:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def _domain(self, name: str) -> str:
        limits = self.posed.face.settings.get(name)
        return "sensor" if limits is None else "switch" if limits[1:] == (0, 1) else "number"

    def points(self) -> list[str]:
        return [f'{name} = {{ entity = "{entity}" }}' for entity, name in self.names.items()]

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()


class _Handler(BaseHTTPRequestHandler):
    entities: Entities

    def do_GET(self) -> None:
        entity = self.path.removeprefix("/api/states/")
        if entity not in self.entities.names:
            self._answer(404, {"message": "Entity not found."})
            return
        value = self.entities.posed.values()[self.entities.names[entity]]
        state = ("on" if value else "off") if entity.startswith("switch.") else f"{value:g}"
        self._answer(200, {"entity_id": entity, "state": state, "attributes": {}, "last_reported": _REPORTED})

    def do_POST(self) -> None:
        try:
            body = json.loads(self.rfile.read(min(max(int(self.headers["Content-Length"]), 0), _LIMIT_BYTES)))
            value = (
                float(body["value"]) if self.path.endswith("/set_value") else self.path.endswith("/turn_on")
            )
            taken = self.entities.posed.write(self.entities.names[body["entity_id"]], float(value))
        except (ValueError, KeyError, TypeError):
            taken = False
        self._answer(200 if taken else 400, [])

    def _answer(self, status: int, body: object) -> None:
        content = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        pass
