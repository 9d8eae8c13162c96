"""Modbus TCP, and RTU on a serial port or through a plain gateway. Addresses are those on the wire, from 0."""

import logging
import os
import struct
import time
from collections.abc import Callable
from importlib import import_module
from typing import Literal

from pymodbus import FramerType
from pymodbus.client import ModbusBaseSyncClient, ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException
from pymodbus.pdu import ModbusPDU

from quietheat.bridge.drivers import needing_the_extra
from quietheat.bridge.drivers.link import TIMEOUT_S, AbsentError, Link, LinkError, NoAnswerError
from quietheat.bridge.journal import within
from quietheat.bridge.points import Point, Raw, Registers, Sample, as_raw
from quietheat.bridge.urls import Endpoint

_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS = 1, 2
_REFUSALS = {
    _ILLEGAL_FUNCTION: "no such function",
    _ILLEGAL_ADDRESS: "no such address",
    3: "the value is refused",
}
# Busy, and a gateway's two ways to say that the device behind it is gone.
_PASSING = (6, 10, 11)
_TABLE_CHECK_S, _FILLING_S = 300.0, 60.0


def _client(endpoint: Endpoint) -> ModbusSerialClient | ModbusTcpClient:
    if not (line := endpoint.line):
        framer = FramerType.RTU if endpoint.rtu else FramerType.SOCKET
        return ModbusTcpClient(endpoint.host, port=endpoint.port, framer=framer, timeout=TIMEOUT_S, retries=0)
    with needing_the_extra():
        import_module("serial")
    # A pseudo-terminal, such as socat's, has no parity, and refuses to be given one.
    parity = "N" if os.path.realpath(endpoint.host).startswith("/dev/pts/") else line.parity
    return ModbusSerialClient(
        endpoint.host,
        baudrate=line.baud,
        parity=parity,
        stopbits=line.stop_bits,
        timeout=TIMEOUT_S,
        retries=0,
    )


def _why_closed(endpoint: Endpoint) -> str:
    if not endpoint.line:
        return "cannot connect"
    if os.name == "posix" and not os.path.exists(endpoint.host):
        return "there is no such serial port"
    if os.name == "posix" and not os.access(endpoint.host, os.R_OK | os.W_OK):
        return "this user may not open the serial port; add it to the group dialout"
    return "cannot open it as a serial port; another program may be using it"


class Driver(Link):
    def __init__(self, endpoint: Endpoint, points: dict[str, Point], clock: Callable[[], float]) -> None:
        super().__init__(endpoint, points, clock)
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would repeat each failure of each round
        self._client = _client(endpoint)
        self._checked_s: dict[Registers, float] = {}
        self._filled_s: dict[Registers, float] = {}

    def _open(self) -> bool:
        """A serial port is locked while it is in use, so a check waits here for the running bridge's round to end."""
        waits = self.endpoint.line and os.access(self.endpoint.host, os.R_OK | os.W_OK)
        deadline = time.monotonic() + (TIMEOUT_S if waits else 0)
        while not (opened := self._client.connect()) and time.monotonic() < deadline:
            time.sleep(0.05)
        return bool(opened)

    def read_all(self, settings: tuple[str, ...]) -> dict[str, Sample]:
        samples = super().read_all(settings)
        if self.endpoint.line:
            self.close()
        return samples

    def _ask(self, request: Callable[[], ModbusPDU]) -> ModbusPDU:
        """Units drop idle connections, so one that turns out closed is opened once more."""
        was_open = self._client.connected
        try:
            if not self._open():
                raise NoAnswerError(_why_closed(self.endpoint))
            return request()
        except (ModbusException, OSError) as error:
            self.close()
            self._checked_s.clear()
            if was_open and isinstance(error, ConnectionException | ConnectionError):
                return self._ask(request)
            raise NoAnswerError("no answer") from error

    @staticmethod
    def _accepted(response: ModbusPDU) -> ModbusPDU:
        if not response.isError():
            return response
        code = response.exception_code
        refusal = AbsentError if code in (_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS) else LinkError
        raise (NoAnswerError if code in _PASSING else refusal)(_REFUSALS.get(code, f"exception {code}"))

    def read(self, name: str, setting: bool) -> Sample:
        """Of several addresses, the first that has a value."""
        point = self.points[name]
        if point.needs:
            self._provide(point.needs)
            # Until the gateway has fetched it, it shows 0, which must not be taken for the owner's setting.
            if within(_FILLING_S, self._filled_s.get(point.needs), self.clock()):
                return Sample(
                    0.0, problem="the gateway has only just been asked for this value", waiting=True
                )
        *preferred, last = point.input if isinstance(point.input, tuple) else (point.input,)
        for address in preferred:
            try:
                if not (sample := self._read(point, address)).problem:
                    return sample
            except NoAnswerError:
                raise
            except LinkError:
                continue
        return self._read(point, last)

    def _words(self, address: int, count: int) -> list[int]:
        client, device = self._client, self.endpoint.device
        response = self._accepted(
            self._ask(lambda: client.read_holding_registers(address, count=count, device_id=device))
        )
        if len(response.registers) != count:
            raise LinkError("a malformed answer")
        return list(response.registers)

    def _provide(self, table: Registers) -> None:
        """An empty table is filled. One that another program has filled is left alone, and the point with it."""
        if within(_TABLE_CHECK_S, self._checked_s.get(table), self.clock()):
            return
        client, wanted = self._client, list(table.values)
        try:
            found = self._words(table.holding, len(wanted))
        except AbsentError:
            found = []
        if any(word not in (0, 0xFFFF, value) for word, value in zip(found, wanted, strict=False)):
            raise LinkError(f"the table at holding {table.holding} has been set up for other values")
        if found != wanted:
            self._accepted(
                self._ask(
                    lambda: client.write_registers(table.holding, wanted, device_id=self.endpoint.device)
                )
            )
            if found or table not in self._filled_s:
                self._filled_s[table] = self.clock()
        self._checked_s[table] = self.clock()

    def _read(self, point: Point, input_address: int | None) -> Sample:
        client = self._client
        readers = (
            (input_address, client.read_input_registers),
            (point.holding, client.read_holding_registers),
            (point.coil, client.read_coils),
            (point.discrete, client.read_discrete_inputs),
        )
        address, reader = next((address, reader) for address, reader in readers if address is not None)
        kind = client.DATATYPE[point.type.upper()]
        count = kind.value[1]
        response = self._accepted(
            self._ask(lambda: reader(address, count=count, device_id=self.endpoint.device))
        )
        if response.bits:
            return point.read(float(response.bits[0]))
        if len(response.registers) != count:
            raise LinkError("a malformed answer")
        return point.read(as_raw(client.convert_from_registers(response.registers, kind, _order(point))))

    def write(self, point: Point, raw: Raw) -> None:
        client, device = self._client, self.endpoint.device
        if (coil := point.coil) is not None:
            self._accepted(self._ask(lambda: client.write_coil(coil, bool(raw), device_id=device)))
            return
        address = point.holding or 0
        try:
            number = float(raw) if point.type == "float32" else int(raw)
            if point.bit is None:
                words = client.convert_to_registers(
                    number, client.DATATYPE[point.type.upper()], _order(point)
                )
            else:  # read just now, since the other bits are someone else's
                words = [point.within(self._words(address, 1)[0], raw)]
        except (struct.error, ValueError, OverflowError) as error:
            raise LinkError(f"{raw} does not fit {point.type}") from error
        response = None
        if len(words) == 1 and not point.function_16:
            response = self._ask(lambda: client.write_register(address, words[0], device_id=device))
        # Some units take only function 16, even for one register.
        if response is None or (response.isError() and response.exception_code == _ILLEGAL_FUNCTION):
            response = self._ask(lambda: client.write_registers(address, words, device_id=device))
        self._accepted(response)

    def close(self) -> None:
        client: ModbusBaseSyncClient = self._client
        client.close()


def _order(point: Point) -> Literal["big", "little"]:
    return "little" if point.low_word_first else "big"
