"""A face's registers over Modbus TCP, or over RTU on a pseudo-terminal."""

import os
import select
import socket
import struct
import threading
from typing import Any

from pymodbus import FramerType
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from quietheat.testbed.posing.posed import Background, Posed, Server

_TABLES = {1: "C", 2: "D", 3: "H", 4: "I", 5: "C", 6: "H", 16: "H"}
_WORD = 1 << 16
_TABLE_LENGTH = 16


class Registers(Server):
    framer = FramerType.SOCKET

    def __init__(self, posed: Posed, host: str, port: int) -> None:
        super().__init__(posed)
        starts = posed.face.tables
        self.tables = {start + index: 0 for start in starts for index in range(_TABLE_LENGTH)}
        """By address, the number of a message."""
        self._background = Background()
        self.port = self._background.run(self._listen(host, port))
        self.url = f"modbus://{host}:{self.port}"

    async def _listen(self, host: str, port: int) -> int:
        last = max([*(int(key[1:]) for key in self.posed.values() if key[0] != "M"), *self.tables])
        block = SimData(0, count=last + 2, datatype=DataType.REGISTERS)
        device = SimDevice(self.posed.face.unit_id, block, use_bit_addressing=True, action=self._access)
        self._server: Any = ModbusTcpServer(
            device, address=(host, port), framer=self.framer, ignore_missing_devices=True
        )
        try:
            await self._server.serve_forever(background=True)
        except RuntimeError as error:
            raise OSError("the address is in use, or not this machine's") from error
        listener: Any = self._server.transport
        return int(listener.sockets[0].getsockname()[1])

    def _key(self, table: str, address: int) -> str:
        for start, shown_from in self.posed.face.tables.items():
            if table == "H" and 0 <= address - shown_from < _TABLE_LENGTH:
                return f"M{self.tables[start + address - shown_from]:04X}"
        return f"{table}{address}"

    def _words(self) -> dict[str, int]:
        values = self.posed.values() | {f"H{address}": number for address, number in self.tables.items()}
        words = {key: int(value) % _WORD for key, value in values.items()} | {"M0000": 0}
        for key in self.posed.face.floats:
            words[key], words[f"{key[0]}{int(key[1:]) + 1}"] = struct.unpack(
                "<HH", struct.pack("<f", values[key])
            )
        return words

    def _take(self, keys: list[str], address: int, words: list[int]) -> bool:
        if address in self.tables:
            self.tables |= dict(enumerate(words, address))
            return True
        if keys[0] in self.posed.face.floats:
            return len(words) == 2 and self.posed.write(
                keys[0], *struct.unpack("<f", struct.pack("<HH", *words))
            )
        return all(map(self.posed.write, keys, (word - _WORD * (word >= _WORD // 2) for word in words)))

    async def _access(
        self,
        function: int,
        _: int,
        address: int,
        count: int,
        block: list[int],
        words: list[int] | list[bool] | None,
    ) -> ExcCodes | None:
        if function not in _TABLES or (function == 6 and self.posed.face.only_function_16):
            return ExcCodes.ILLEGAL_FUNCTION
        table, shown = _TABLES[function], self._words()
        keys = [self._key(table, address + index) for index in range(count)]
        if not set(keys) <= shown.keys():
            return ExcCodes.ILLEGAL_ADDRESS
        if words:
            return (
                None if self._take(keys, address, [int(word) for word in words]) else ExcCodes.ILLEGAL_VALUE
            )
        if table in "CD":
            first = address - address % 16
            block[address // 16] = sum(shown.get(f"{table}{first + bit}", 0) << bit for bit in range(16))
        else:
            block[address : address + count] = [shown[key] for key in keys]
        return None

    def close(self) -> None:
        self._background.run(self._server.shutdown())
        self._background.close()


class SerialLine(Registers):
    """RTU frames pass between a pseudo-terminal and the server, which is also a plain gateway on its port."""

    framer = FramerType.RTU

    def __init__(self, posed: Posed, host: str, port: int) -> None:
        import tty  # Windows has none

        super().__init__(posed, host, port)
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.url = f"modbus-rtu://{os.ttyname(self._slave)}"
        self._socket = socket.create_connection((host, self.port))
        self._relay = threading.Thread(target=self._pass_on, daemon=True)
        self._relay.start()

    def points(self) -> list[str]:
        return ["indoor_temp_c = {}  # the unit's own"]

    def _pass_on(self) -> None:
        server = self._socket.fileno()
        while True:
            source = select.select([self._master, server], [], [])[0][0]
            if not (frame := os.read(source, 512)):
                return
            os.write(server if source == self._master else self._master, frame)

    def close(self) -> None:
        self._socket.shutdown(socket.SHUT_RDWR)
        self._relay.join()
        self._socket.close()
        os.close(self._master)
        os.close(self._slave)
        super().close()
