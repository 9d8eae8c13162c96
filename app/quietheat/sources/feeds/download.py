"""One request, under a deadline and a size limit, that stays on its host and out of the log."""

import asyncio
import ipaddress
import logging
import ssl
import time
import zlib
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import cache, lru_cache
from typing import TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from quietheat import __version__
from quietheat.sources.feeds.notices import FeedError, timed_out

MAX_REPLY_BYTES = 4_000_000  # ten days of both ENTSO-E auctions at 15 minutes take 0.3 MB
MAX_REDIRECTS = 3
DEFAULT_PAUSE_S = 600.0  # after a 429 that names no time: the length of ENTSO-E's ban
MAX_PAUSE_S = 86_400.0

_HEADERS = {"User-Agent": f"quietheat/{__version__}", "Accept-Encoding": "gzip"}
_Shape = TypeVar("_Shape", bound=BaseModel)

# httpx logs each URL and httpcore each reply's headers, and either may hold a token. Their records
# are dropped during a feed's request only, so an application's own requests are logged as before.
_downloading = ContextVar("downloading", default=False)
for _name in ("httpx", "httpcore.connection", "httpcore.http11", "httpcore.proxy", "httpcore.socks"):
    logging.getLogger(_name).addFilter(lambda _record: not _downloading.get())


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes

    def require_success(self, hint: str = "") -> None:
        """Raise unless the status is 200. The hint says what to check if the request was refused."""
        if 400 <= self.status < 500:
            raise FeedError("feed_refused", f"refused the request with HTTP {self.status}{hint}")
        if self.status != 200:
            raise FeedError("feed_unavailable", f"answered with HTTP {self.status}")

    def json(self, shape: type[_Shape]) -> _Shape:
        """The body, checked. An error names the field but never quotes the reply."""
        try:
            return shape.model_validate_json(self.body.removeprefix(b"\xef\xbb\xbf"))
        except ValidationError as error:
            field = ".".join(str(part) for part in error.errors()[0]["loc"])
            what = f"a reply whose {field} is missing or malformed" if field else "no JSON object"
            raise FeedError("feed_bad_reply", f"sent {what}") from None


def endpoint(base: str, path: str, parameters: Mapping[str, str]) -> httpx.URL:
    """The provider's path under a base URL, unless the URL ends with that path already."""
    return _endpoint(base, path, tuple(parameters.items()))


@lru_cache(maxsize=4096)  # every site asks at every step, and building a URL costs more than all the rest
def _endpoint(base: str, path: str, parameters: tuple[tuple[str, str], ...]) -> httpx.URL:
    url = httpx.URL(base)
    prefix = url.path.rstrip("/").removesuffix(path.rstrip("/"))
    return url.copy_with(path=prefix + path).copy_merge_params(parameters)


def origin(url: httpx.URL) -> tuple[str, str, int | None]:
    return url.scheme, url.host, url.port


def follow(url: httpx.URL, link: str) -> httpx.URL:
    """Where a redirect or a ``next`` link leads, provided it keeps the scheme, host and port."""
    try:
        target = url.join(link)
    except (httpx.InvalidURL, ValueError):
        raise FeedError("feed_bad_reply", "sent a malformed link") from None
    if origin(target) != origin(url):
        raise FeedError("feed_bad_reply", "pointed to another host, which is never followed")
    return target


def download(
    url: httpx.URL,
    deadline_s: float,
    pauses_s: Mapping[bytes, float] | None = None,
    *,
    token: str = "",
    body: object = None,
) -> Reply:
    """GET the URL, or POST the body as JSON, by a deadline on ``time.monotonic``, or raise FeedError.

    After a 429 that names no time, the pause is that of the first of `pauses_s` whose words are in the body.
    httpx's own time-outs restart with every byte, so the request runs as a task that can be cancelled.
    Causes are cut from the errors because they can carry the URL.
    """
    try:
        return asyncio.run(_download(url, deadline_s, pauses_s or {}, token, body))
    except TimeoutError:
        raise timed_out() from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
        cause = "its certificate is not trusted" if untrusted else type(error).__name__
        raise FeedError("feed_unavailable", f"could not be reached ({cause})") from None


async def _download(
    url: httpx.URL, deadline_s: float, pauses_s: Mapping[bytes, float], token: str, body: object
) -> Reply:
    _downloading.set(True)
    # A token for plain HTTP is for the home's own network, and no proxy may see it.
    direct = _is_loopback(url.host) or (token and url.scheme == "http")
    headers = _HEADERS | ({"Authorization": f"Bearer {token}"} if token else {})
    client = httpx.AsyncClient(headers=headers, timeout=None, verify=_trust(), trust_env=not direct)
    async with client, asyncio.timeout(deadline_s - time.monotonic()):
        for _ in range(MAX_REDIRECTS + 1):
            async with client.stream("GET" if body is None else "POST", url, json=body) as response:
                await _respect_pause(response, pauses_s)
                if not response.has_redirect_location:
                    return Reply(response.status_code, await _read(response))
                url = follow(url, response.headers["Location"])
    raise FeedError("feed_bad_reply", f"redirected more than {MAX_REDIRECTS} times")


@cache
def _trust() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def _is_loopback(host: str) -> bool:
    """Such a host is never reached through the environment's proxy."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


async def _respect_pause(response: httpx.Response, pauses_s: Mapping[bytes, float]) -> None:
    asked = response.headers.get("Retry-After", "").strip()
    if response.status_code != 429 and not (response.status_code == 503 and asked):
        return
    try:
        pause_s = float(asked) if asked.isdigit() else parsedate_to_datetime(asked).timestamp() - time.time()
    except (ValueError, OverflowError):
        reason = (await _read(response)).lower() if pauses_s else b""
        pause_s = next((seconds for words, seconds in pauses_s.items() if words in reason), DEFAULT_PAUSE_S)
    pause_s = min(max(pause_s, 1.0), MAX_PAUSE_S)
    message = f"answered with HTTP {response.status_code} and is left alone for {pause_s:.0f} s"
    raise FeedError("feed_rate_limited", message, pause_s)


async def _read(response: httpx.Response) -> bytes:
    too_large = FeedError("feed_bad_reply", f"sent more than the limit of {MAX_REPLY_BYTES:,} bytes")
    if int(response.headers.get("Content-Length", 0)) > MAX_REPLY_BYTES:
        raise too_large
    received = bytearray()
    async for chunk in response.aiter_raw():
        received += chunk
        if len(received) > MAX_REPLY_BYTES:
            raise too_large
    if response.headers.get("Content-Encoding", "").lower() != "gzip":
        return bytes(received)
    try:  # httpx would unpack a chunk whole, however large it grew
        body = zlib.decompressobj(wbits=31).decompress(received, MAX_REPLY_BYTES + 1)
    except zlib.error:
        raise FeedError("feed_bad_reply", "sent a damaged gzip body") from None
    if len(body) > MAX_REPLY_BYTES:
        raise too_large
    return body
