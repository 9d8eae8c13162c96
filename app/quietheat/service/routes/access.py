"""Who may call what. Everything is shut unless it is listed here as open."""

import hmac
import ipaddress
import re
from urllib.parse import quote

from starlette.datastructures import Headers

from quietheat.service.problems import Refusal
from quietheat.service.sites.registry import DEFAULT, Sites, key_hash
from quietheat.service.sites.stored import Loaded

# Health, the API's documentation, and the dashboard's page and files, none of which holds a site's data.
_OPEN = re.compile(
    r"/(healthz|readyz|docs|openapi\.json|favicon\.ico|static/.*|static-docs/.*|sites/[^/]+/)?"
)
_SITE = re.compile(r"/sites/([^/]+)(/.*)?", re.DOTALL)
_FOR_THE_OPERATOR = ("/metrics", "/fleet", "/fleet/", "/sites", "/sites/")


def is_open(method: str, path: str) -> bool:
    return method in ("GET", "HEAD") and _OPEN.fullmatch(path) is not None


def page_meant(method: str, path: str, headers: Headers) -> str | None:
    """The dashboard's relative address, where a browser asks for a site without the closing slash."""
    found = _SITE.fullmatch(path)
    if method == "GET" and found and not found[2] and "text/html" in headers.get("accept", ""):
        return f"./{quote(found[1], safe='')}/"
    return None


def _presented(headers: Headers) -> list[bytes]:
    scheme, _, token = headers.get("authorization", "").strip().partition(" ")
    keys = (token if scheme.lower() == "bearer" else "", headers.get("x-api-key", ""))
    return [key.strip().encode("latin-1") for key in keys if key.strip()]


def _matches(keys: list[bytes], hashed: str | None) -> bool:
    """In constant time, and on hashes, so that not even the key's length shows."""
    return hashed is not None and any(
        hmac.compare_digest(key_hash(key).encode(), hashed.encode()) for key in keys
    )


def has_key(headers: Headers, key: str) -> bool:
    return _matches(_presented(headers), key_hash(key.encode()))


async def authenticate(headers: Headers, path: str, service_key: str, sites: Sites) -> Loaded | None:
    """None for the service's key, the path's site for its own key, and 401 for any other."""
    keys = _presented(headers)
    if not keys:
        raise Refusal(401, "a key is needed: send 'Authorization: Bearer KEY' or 'X-API-Key: KEY'")
    if has_key(headers, service_key):
        return None
    if path not in _FOR_THE_OPERATOR:
        site = await sites.find(match[1] if (match := _SITE.fullmatch(path)) else DEFAULT)
        if site and _matches(keys, site.row.key_hash):
            return site
    raise Refusal(401, "this key does not open this route")


def _is_local_name(host: str) -> bool:
    """An address or a bare name. A stranger's page can only come from a domain that it has pointed here."""
    name = re.sub(r":\d*$", "", host.lower())
    try:
        ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        return "." not in name or name.endswith(".localhost")
    return True


def refuse_strangers(headers: Headers) -> None:
    """Without a key, loopback is the only guard, and any web page in a browser on this machine can reach it."""
    host, origin = headers.get("host", ""), headers.get("origin")
    if not _is_local_name(host):
        raise Refusal(
            403, "Host: without a key, only localhost is served; behind a proxy, set QUIETHEAT_API_KEY"
        )
    foreign = origin is not None and origin.lower().partition("://")[2] != host.lower()
    if foreign or headers.get("sec-fetch-site") in ("cross-site", "same-site"):
        raise Refusal(403, "Origin: without a key, calls from another web page are refused")
