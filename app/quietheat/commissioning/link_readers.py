"""How the answers on the connection are read: the make, the addresses and the sensors."""

import re
from pathlib import Path

from quietheat.bridge.config import CIRCUIT_PATTERN
from quietheat.bridge.points import Login
from quietheat.bridge.profile import SHIPPED, load_profile
from quietheat.bridge.starter import OWN_SENSOR, protocol_of
from quietheat.bridge.urls import endpoint
from quietheat.commissioning.readers import Known, Reader
from quietheat.commissioning.wiring import link_url, unit_protocol
from quietheat.errors import ConfigError, InputError
from quietheat.languages import tr

_SERIAL_PORT = re.compile(
    r"/dev/(tty[A-Za-z]+\d+|serial\d|pts/\d+|(serial/by-(id|path)/|cu\.|tty\.)[\w.:-]+)|COM\d+"
)


def _words(text: str) -> set[str]:
    return set(re.findall(r"[a-z0-9]+", text.lower()))


def profile(text: str, _: Known) -> str | None:
    """A profile's name, or words of its title, such as the make."""
    if text.lower() in (*SHIPPED, "none"):
        return None if text.lower() == "none" else text.lower()
    wanted = _words(text)
    found = [name for name in SHIPPED if wanted and wanted <= _words(f"{name} {load_profile(name).title}")]
    if len(found) != 1:
        raise InputError(tr("choose from {names}", names=", ".join(found or SHIPPED)))
    return found[0]


def url_for(protocol: str | None) -> Reader:
    """Of that protocol, or else of the unit's. A bare address will do, and so will a browser's."""

    def read(text: str, known: Known) -> str:
        scheme = protocol or unit_protocol(known)
        if web := re.match(r"(?i)http(s?)://([^/?#]+)", text):
            port = ":80" * (scheme == "homeassistant" and not web[1] and not re.search(r":\d+$", web[2]))
            text = f"{scheme}{web[1].lower() * (scheme == 'homeassistant')}://{web[2]}{port}"
        serial = scheme == "modbus" and re.match(r"/|COM\d", text)
        url = text if "://" in text else f"{'modbus-rtu' if serial else scheme}://{text}"
        try:
            link = endpoint(Login(url=url), Path(), "")
        except ConfigError as error:
            if "password" in str(error):
                raise InputError(tr("a password is not kept in a URL: give it by itself")) from None
            if "serial port" in str(error):
                raise InputError(str(error).partition(": ")[2]) from None
            link = None
        if link and link.line and not _SERIAL_PORT.fullmatch(link.host):
            raise InputError(tr("write it as in {example}", example="/dev/ttyUSB0"))
        if link is None or link.protocol != scheme:
            raise InputError(
                tr("write the address as in 192.168.1.20, or {scheme}://HOST:PORT", scheme=scheme)
            )
        return url

    return read


def secret(text: str, _: Known) -> str:
    if not text.isprintable():
        raise InputError(tr("must be one line of text"))
    return text


def circuit(text: str, _: Known) -> str:
    if not re.fullmatch(CIRCUIT_PATTERN, text):
        raise InputError(tr("write it as in {example}", example="ctlv3"))
    return text


def variable(text: str, _: Known) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w{0,99}", text, re.ASCII):
        raise InputError("must be the name of a variable")
    return text


def entity(text: str, _: Known) -> str:
    if not re.fullmatch(r"[a-z0-9_]{1,64}\.[a-z0-9_]{1,255}", text):
        raise InputError(tr("must be an entity of Home Assistant, as in sensor.electricity_price"))
    return text


def sensor(text: str, known: Known) -> str:
    protocol = protocol_of(text)
    if protocol is None:
        linked = load_profile(known["bridge"]).has_addresses
    else:
        linked = unit_protocol(known) == protocol or (
            protocol != "bacnet" and bool(link_url(known, protocol))
        )
    if not linked:
        raise InputError(tr("this sensor is on a link whose address has not been given"))
    if protocol == "mqtt" and not (re.fullmatch(r"[^#+]{1,500}(#.{1,200})?", text) and text.isprintable()):
        raise InputError(tr("write an MQTT topic as in rooms/living, or rooms/living#temperature for JSON"))
    return text


def unit_point(text: str, known: Known) -> str:
    if text == OWN_SENSOR or protocol_of(text) != unit_protocol(known):
        example = "analog-value,1" if unit_protocol(known) == "bacnet" else "climate.heat_pump"
        raise InputError(tr("write it as in {example}", example=example))
    return text
