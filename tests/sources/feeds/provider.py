"""A provider on loopback that answers as a test tells it to, and replies in each provider's format."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

BERLIN = ZoneInfo("Europe/Berlin")
HOUR = 3600
DAY = 86_400


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def unix(text):
    return int(utc(text).timestamp())


def codes(fetched):
    return [code for code, _ in fetched.warnings]


@dataclass
class Send:
    """A reply. The body is bytes, text, or data to be sent as JSON."""

    body: object = b""
    status: int = 200
    headers: dict = field(default_factory=dict)


@dataclass
class Request:
    path: str
    query: dict
    headers: dict
    write: object
    body: object = None


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        request = Request(url.path, dict(parse_qsl(url.query)), dict(self.headers), self.wfile.write)
        request.body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        self.server.requests.append(request)
        answer = self.server.answer
        with suppress(OSError):  # the client may have left
            reply = answer(request) if callable(answer) else answer
            if reply is not None:
                self._send(reply if isinstance(reply, Send) else Send(reply))

    do_POST = do_GET

    def _send(self, reply):
        body = reply.body if isinstance(reply.body, bytes | str) else json.dumps(reply.body)
        body = body.encode() if isinstance(body, str) else body
        self.send_response(reply.status)
        for name, value in ({"Content-Length": len(body)} | reply.headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Provider(ThreadingHTTPServer):
    """`answer` is a reply, or a function of the request that gives one or writes to the socket itself."""

    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.answer = Send(status=500)
        self.requests = []
        self.stopping = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()

    def hang(self, _request):
        self.stopping.wait(60)

    def stop(self):
        self.stopping.set()
        self.shutdown()
        self.server_close()


class Clock:
    def __init__(self):
        self.now = 1e9

    def __call__(self):
        return self.now


def weather(start_s, temperatures, sun=None):
    return {
        "minutely_15": {
            "time": [start_s + 900 * k for k in range(len(temperatures))],
            "temperature_2m": temperatures,
            "shortwave_radiation": sun or [0] * len(temperatures),
        }
    }


def charts(start_s, per_mwh, step_s=HOUR):
    stamps = [start_s + step_s * k for k in range(len(per_mwh))]
    return {"unix_seconds": stamps, "price": per_mwh, "unit": "EUR / MWh"}


def auction(start, end, resolution, points, sequence=None, curve="A03", unit="MWH"):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    return (
        f"<TimeSeries><price_Measure_Unit.name>{unit}</price_Measure_Unit.name><curveType>{curve}</curveType>"
        + (f"<{tag}>{sequence}</{tag}>" if sequence else "")
        + f"<Period><timeInterval><start>{start}Z</start><end>{end}Z</end></timeInterval>"
        + f"<resolution>{resolution}</resolution>"
        + "".join(
            f"<Point><position>{position}</position><price.amount>{price}</price.amount></Point>"
            for position, price in points.items()
        )
        + "</Period></TimeSeries>"
    )


def publication(*auctions):
    namespace = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
    return f'<Publication_MarketDocument xmlns="{namespace}">{"".join(auctions)}</Publication_MarketDocument>'


def rate(start, end, pence, method=None):
    return {
        "valid_from": f"{start}:00Z",
        "valid_to": end and f"{end}:00Z",
        "value_inc_vat": pence,
        "value_exc_vat": pence / 1.05,
        "payment_method": method,
    }
