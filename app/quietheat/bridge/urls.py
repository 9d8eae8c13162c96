"""Where a link leads, and with which login."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import SplitResult, unquote, urlsplit

from quietheat.bridge.points import Login
from quietheat.errors import ConfigError, InputError
from quietheat.files import read_text

# The protocol, the usual port, and whether it is TLS.
_SCHEMES = {
    "mqtt": ("mqtt", 1883, False),
    "mqtts": ("mqtt", 8883, True),
    "modbus": ("modbus", 502, False),
    "bacnet": ("bacnet", 47808, False),
    "homeassistant": ("homeassistant", 8123, False),
    "homeassistants": ("homeassistant", 443, True),
}
# Home Assistant under its Supervisor listens here on a new installation.
_SUPERVISED_PORT = 80


@dataclass(frozen=True)
class Endpoint:
    """Equal endpoints share one connection, and the first login that is given for it."""

    protocol: str
    host: str
    port: int
    tls: bool = False
    device: int = 1
    """Modbus's unit identifier."""
    username: str | None = field(default=None, compare=False)
    secret: str | None = field(default=None, compare=False, repr=False)
    ca_file: Path | None = field(default=None, compare=False)
    other_port: int | None = field(default=None, compare=False)
    """To try as well, where the URL names no port."""
    path: str = ""
    """Before Home Assistant's /api."""

    @property
    def advice(self) -> str:
        """To add when nothing answers."""
        local = self.host.rstrip(".").endswith(".local")
        return "; a name in .local may not resolve here, so try its IP address" if local else ""

    @property
    def authority(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def web_url(self) -> str:
        return f"http{'s' * self.tls}://{self.authority}{self.path}"

    def __str__(self) -> str:
        return f"{self.protocol}{'s' * self.tls}://{self.authority}"


def split(url: str, schemes: tuple[str, ...], where: str) -> SplitResult:
    try:
        parts = urlsplit(url.strip())
        sound = parts.scheme in schemes and parts.port != 0 and (parts.hostname or "").encode("idna")
    except ValueError:
        sound = False
    if not sound or parts.query or parts.fragment or any(letter <= " " for letter in parts.geturl()):
        raise ConfigError(f"{where}: expected SCHEME://HOST:PORT, with one of {', '.join(schemes)}")
    if parts.password is not None:
        raise ConfigError(
            f"{where}: a password is not kept in a URL: give a file or a variable that holds it"
        )
    return parts


def protocol_of_url(url: str) -> str:
    return _SCHEMES[urlsplit(url).scheme][0]


def read_secret(file: Path | None, variable: str | None, folder: Path, where: str) -> str | None:
    if file is not None:
        try:
            secret = read_text(folder / file, 10_000).strip()
        except InputError as error:
            raise ConfigError(f"{where}: {error}") from None
    elif variable is not None:
        secret = os.environ.get(variable, "").strip()
    else:
        return None
    if not secret or not secret.isprintable():
        raise ConfigError(
            f"{where}: its secret's {'file' if file else 'variable'} must hold one line of text"
        )
    return secret


def endpoint(login: Login, folder: Path, where: str) -> Endpoint:
    parts = split(login.url or "", tuple(_SCHEMES), f"{where}.url")
    protocol, port, tls = _SCHEMES[parts.scheme]
    path = parts.path.strip("/")
    is_device = protocol == "modbus" and path.isdecimal() and len(path) < 4 and int(path) < 256
    is_proxy = (protocol, path) == ("homeassistant", "core")
    if path and not (is_device or is_proxy):
        raise ConfigError(
            f"{where}.url: only Modbus takes a path, its unit identifier from 0 to 255; and Home Assistant's "
            "Supervisor, /core"
        )
    return Endpoint(
        protocol,
        parts.hostname or "",
        parts.port or port,
        tls,
        int(path) if is_device else 1,
        login.username or unquote(parts.username or "") or None,
        read_secret(login.secret_file, login.secret_env, folder, where),
        login.ca_file and folder / login.ca_file,
        _SUPERVISED_PORT if parts.scheme == "homeassistant" and parts.port is None else None,
        "/core" * is_proxy,
    )
