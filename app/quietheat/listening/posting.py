"""Minutes on their way to the service. While it is away, the latest two days wait."""

import threading
from collections import deque
from itertools import islice
from typing import Any

import httpx

from quietheat.errors import InputError, QuietheatError
from quietheat.listening.audio import Warn

MOST_WAITING = 2 * 1440
_BATCH, _TIMEOUT_S, _RETRY_S = 500, 20.0, 10.0


class Poster:
    def __init__(self, url: str, key: str | None) -> None:
        try:
            address = httpx.URL(url.strip().rstrip("/") + "/samples")
        except (httpx.InvalidURL, UnicodeError):
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host or address.userinfo:
            raise InputError(
                "--service: expected an address such as http://127.0.0.1:8000, with no password in it"
            )
        self._address, self._headers = address, {b"X-API-Key": key.encode()} if key else {}
        self._waiting: deque[dict[str, Any]] = deque(maxlen=MOST_WAITING)
        self._lock, self._sending, self._wake = threading.Lock(), threading.Lock(), threading.Event()

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    def add(self, row: dict[str, Any]) -> None:
        with self._lock:
            self._waiting.append({name: value for name, value in row.items() if value is not None})
        self._wake.set()

    def post(self, rows: list[dict[str, Any]]) -> None:
        """InputError if the service refuses them, and QuietheatError if it cannot be asked."""
        proxied = self._address.scheme == "https"
        try:
            response = httpx.post(
                self._address,
                json={"samples": rows},
                headers=self._headers,
                timeout=_TIMEOUT_S,
                trust_env=proxied,
            )
        except httpx.HTTPError as error:
            raise QuietheatError(f"{self._address} does not answer: {error}") from error
        if not response.is_success:
            cure = "; give its key in QUIETHEAT_API_KEY or --api-key-file" * (response.status_code == 401)
            kind = InputError if response.is_client_error else QuietheatError
            raise kind(f"{self._address} answers {response.status_code}: {response.text[:200]!r}{cure}")

    def flush(self) -> None:
        """What is not taken goes on waiting."""
        with self._sending:
            while self._waiting:
                with self._lock:
                    batch = list(islice(self._waiting, _BATCH))
                self.post(batch)
                sent = set(map(id, batch))
                with self._lock:
                    while self._waiting and id(self._waiting[0]) in sent:
                        self._waiting.popleft()

    def keep_flushing(self, warn: Warn) -> None:
        """On a thread, so that a slow service never holds the microphone up."""

        def run() -> None:
            failing = False
            while True:
                self._wake.wait(_RETRY_S)
                self._wake.clear()
                try:
                    self.flush()
                except QuietheatError as error:
                    if not failing:
                        warn(f"{error}. The latest {MOST_WAITING // 60} hours are kept until it does")
                    failing = True
                else:
                    if failing:
                        warn("the service takes minutes again")
                    failing = False

        threading.Thread(target=run, name="posting", daemon=True).start()
