"""Modbus TCP. Addresses are those on the wire, from 0."""

import logging
import struct
from collections.abc import Callable
from typing import Literal

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException
from pymodbus.pdu import ModbusPDU

from quietheat.bridge.drivers.link import TIMEOUT_S, AbsentError, Link, LinkError, NoAnswerError
from quietheat.bridge.points import Point, Raw, Sample, as_raw
from quietheat.bridge.urls import Endpoint

_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS = 1, 2
_REFUSALS = {
    _ILLEGAL_FUNCTION: "no such function",
    _ILLEGAL_ADDRESS: "no such address",
    3: "the value is refused",
}
# Busy, and a gateway's two ways to say that the device behind it is gone.
_PASSING = (6, 10, 11)


class Driver(Link):
    def __init__(self, endpoint: Endpoint, points: dict[str, Point], clock: Callable[[], float]) -> None:
        super().__init__(endpoint, points, clock)
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would repeat each failure of each round
        self._client = ModbusTcpClient(endpoint.host, port=endpoint.port, timeout=TIMEOUT_S, retries=0)

    def _ask(self, request: Callable[[], ModbusPDU]) -> ModbusPDU:
        """Units drop idle connections, so one that turns out closed is opened once more."""
        was_open = self._client.connected
        try:
            if not self._client.connect():
                raise NoAnswerError("cannot connect")
            return request()
        except (ModbusException, OSError) as error:
            self._client.close()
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
            return point.decode(float(response.bits[0]))
        if len(response.registers) != count:
            raise LinkError("a malformed answer")
        return point.decode(as_raw(client.convert_from_registers(response.registers, kind, _order(point))))

    def write(self, point: Point, raw: Raw) -> None:
        client, device = self._client, self.endpoint.device
        if (coil := point.coil) is not None:
            self._accepted(self._ask(lambda: client.write_coil(coil, bool(raw), device_id=device)))
            return
        address = point.holding or 0
        try:
            number = float(raw) if point.type == "float32" else int(raw)
            words = client.convert_to_registers(number, client.DATATYPE[point.type.upper()], _order(point))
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
        self._client.close()


def _order(point: Point) -> Literal["big", "little"]:
    return "little" if point.low_word_first else "big"
