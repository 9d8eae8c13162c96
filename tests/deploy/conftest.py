import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import boto3
import httpx
import pytest
from botocore.config import Config
from moto.server import ThreadedMotoServer

from tests.deploy.stand_ins import FMU


@dataclass
class Mirror:
    """Serves `content`, after one answer for each entry of `faults`: a status, or "cut" for half a body."""

    url: str = ""
    content: bytes = FMU
    faults: list = field(default_factory=list)
    requests: int = 0


@pytest.fixture
def mirror():
    state = Mirror()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests += 1
            fault = state.faults.pop(0) if state.faults else None
            self.send_response(fault if isinstance(fault, int) else 200)
            self.send_header("Content-Length", str(len(state.content)))
            self.end_headers()
            self.wfile.write(state.content[: len(state.content) // 2] if fault == "cut" else state.content)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        state.url = f"http://127.0.0.1:{server.server_port}/wrapped.fmu"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield state
        server.shutdown()


@pytest.fixture(scope="session")
def _moto_url():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def s3(_moto_url):
    """A client of an empty S3 server on loopback."""
    httpx.post(f"{_moto_url}/moto-api/reset", trust_env=False).raise_for_status()
    return boto3.client(
        "s3",
        endpoint_url=_moto_url,
        region_name="us-west-1",
        aws_access_key_id="test",
        aws_secret_access_key="test",
        config=Config(proxies={}),
    )
