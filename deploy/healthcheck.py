"""The image's health check: exits with 0 if a URL answers 200, else with 1.

Without an argument it asks /readyz of the `quietheat serve` that the QUIETHEAT_* variables describe. It runs
all day, so it imports next to nothing, and it never goes through a proxy.
"""

import os
import sys
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlsplit

TIMEOUT_S = 5


def service_url() -> str:
    host = os.environ.get("QUIETHEAT_HOST") or "127.0.0.1"
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    port = os.environ.get("QUIETHEAT_PORT", "")
    return f"http://{f'[{host}]' if ':' in host else host}:{port if port.isdigit() else 8000}/readyz"


def fault(url: str) -> str | None:
    try:
        parts = urlsplit(url)
        connection = HTTPConnection(parts.netloc, timeout=TIMEOUT_S)
        connection.request("GET", parts.path)
        status = connection.getresponse().status
    except (OSError, HTTPException, ValueError) as error:
        return f"{url}: {error}"
    return None if status == 200 else f"{url}: status {status}"


if __name__ == "__main__":
    sys.exit(fault(sys.argv[1] if len(sys.argv) > 1 else service_url()))
