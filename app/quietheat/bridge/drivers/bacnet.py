"""BACnet/IP, by unicast to one address: no broadcast, and no Who-Is.

A commandable point is its slot in the priority array. So it is released by NULL, and an operator's higher priority
wins without the bridge having to notice.
"""

import asyncio
import socket
from collections.abc import Awaitable, Callable
from typing import Any

from bacpypes3.apdu import AbortPDU, ErrorRejectAbortNack
from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import IPv4Address
from bacpypes3.primitivedata import Null

from quietheat.bridge.drivers.link import TIMEOUT_S, Link, LinkError, NoAnswerError
from quietheat.bridge.points import Point, Raw, Sample, as_raw
from quietheat.bridge.urls import Endpoint

NULL = "NULL"
_FAULT, _OUT_OF_SERVICE = 1, 3
_OWN_INSTANCE = 4_194_302  # the highest there is; it is never announced


class Driver(Link):
    def __init__(self, endpoint: Endpoint, points: dict[str, Point], clock: Callable[[], float]) -> None:
        super().__init__(endpoint, points, clock)
        self._runner = asyncio.Runner()
        self._stack: Any = None
        self._peer: Any = None

    def _open(self) -> None:
        """On a free port of the one interface that leads to the device."""
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.connect((self.endpoint.host, self.endpoint.port))  # sends nothing
            own_host, self._peer = probe.getsockname()[0], IPv4Address(probe.getpeername())
        device = DeviceObject(
            objectIdentifier=("device", _OWN_INSTANCE),
            objectName="quietheat",
            apduTimeout=int(500 * TIMEOUT_S),
            numberOfApduRetries=1,
        )
        self._stack = NormalApplication(device, IPv4Address(f"{own_host}/32:0"))

    def _ask(self, request: Callable[[], Awaitable[Any]]) -> Any:
        async def asking() -> Any:
            try:
                if self._stack is None:
                    self._open()
                return await asyncio.wait_for(request(), 1.2 * TIMEOUT_S)
            except (OSError, AbortPDU) as error:
                raise NoAnswerError("no answer") from error
            except (
                ErrorRejectAbortNack,
                Exception,
            ) as error:  # the stack raises anything on a reply it cannot decode
                raise LinkError(str(error)) from error

        return self._runner.get_loop().run_until_complete(asking())

    def _property(self, point: Point, name: str, index: int | None = None) -> Any:
        return self._ask(lambda: self._stack.read_property(self._peer, point.object, name, index))

    def read(self, name: str, setting: bool) -> Sample:
        point = self.points[name]
        if setting and point.commandable:
            slot = self._property(point, "priority-array", point.priority)
            held = [getattr(slot, kind, None) for kind in ("real", "enumerated", "unsigned")]
            number = next((value for value in held if value is not None), None)
            return Sample(NULL) if number is None else point.read(as_raw(number))
        value, flags = self._property(point, "present-value"), self._property(point, "status-flags")
        if flags[_FAULT] or flags[_OUT_OF_SERVICE]:
            raise LinkError("the object is at fault, or out of service")
        return point.read(as_raw(value))

    def write(self, point: Point, raw: Raw) -> None:
        def request() -> Any:
            analog = (point.object or "").startswith("analog")
            value = Null(()) if raw == NULL else float(raw) if analog else int(raw)
            priority = point.priority if point.commandable else None
            return self._stack.write_property(
                self._peer, point.object, "present-value", value, priority=priority
            )

        self._ask(request)

    def released(self, point: Point) -> Raw | None:
        return NULL if point.commandable else None

    def close(self) -> None:
        if self._stack is not None:
            self._stack.normal.close()
        self._runner.close()
