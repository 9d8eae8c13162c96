"""Where a link leads, and with which login."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from quietheat.bridge.points import Login
from quietheat.errors import ConfigError, InputError
from quietheat.files import read_text

# The protocol, the usual port, and whether it is TLS.
_SCHEMES = {
    "mqtt": ("mqtt", 1883, False),
    "mqtts": ("mqtt", 8883, True),
    "modbus": ("modbus", 502, False),
    "modbus-rtu": ("modbus", 502, False),
    "bacnet": ("bacnet", 47808, False),
    "homeassistant": ("homeassistant", 8123, False),
    "homeassistants": ("homeassistant", 443, True),
}
# Home Assistant under its Supervisor listens here on a new installation.
_SUPERVISED_PORT = 80


_SERIAL = re.compile(r"modbus-rtu://(/[^?#\s]+|COM\d+)(?:\?([^#\s]*))?")
_LINE_KEYS = {
    "unit": r"[1-9]\d?|1\d\d|2[0-3]\d|24[0-7]",
    "baud": r"[1-9]\d{2,5}",
    "parity": "[NEO]",
    "stop": "[12]",
}


@dataclass(frozen=True)
class Line:
    baud: int
    parity: str
    stop_bits: int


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
    rtu: bool = False
    line: Line | None = None
    """With one, ``host`` is the serial port."""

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
        if self.rtu:
            return f"modbus-rtu://{self.host if self.line else self.authority}"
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


def _line_keys(url: str, where: str) -> dict[str, str]:
    found = _SERIAL.fullmatch(url)
    keys = dict(parse_qsl(found[2] or "", keep_blank_values=True)) if found else {}
    if not all(key in _LINE_KEYS and re.fullmatch(_LINE_KEYS[key], text) for key, text in keys.items()):
        raise ConfigError(
            f"{where}.url: a serial port takes unit (1 to 247), baud, parity (N, E or O) and stop (1 or 2), "
            "as in modbus-rtu:///dev/ttyUSB0?unit=1&baud=9600&parity=E"
        )
    return keys


def endpoint(login: Login, folder: Path, where: str, usual_url: str = "") -> Endpoint:
    """``usual_url`` is the profile's."""
    url = (login.url or "").strip()
    keys = {"unit": "1", "baud": "9600", "parity": "N", "stop": "1"} | _line_keys(usual_url, where)
    if port_name := _SERIAL.fullmatch(url):
        keys |= _line_keys(url, where)
        line = Line(int(keys["baud"]), keys["parity"], int(keys["stop"]))
        return Endpoint("modbus", port_name[1], 0, device=int(keys["unit"]), rtu=True, line=line)
    parts = split(url, tuple(_SCHEMES), f"{where}.url")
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
        int(path) if is_device else int(keys["unit"]),
        login.username or unquote(parts.username or "") or None,
        read_secret(login.secret_file, login.secret_env, folder, where),
        login.ca_file and folder / login.ca_file,
        _SUPERVISED_PORT if parts.scheme == "homeassistant" and parts.port is None else None,
        "/core" * is_proxy,
        parts.scheme == "modbus-rtu",
    )
