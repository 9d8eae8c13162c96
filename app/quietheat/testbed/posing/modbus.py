"""A face's registers over Modbus TCP, under any unit identifier."""

from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from quietheat.testbed.posing.posed import Background, Posed, Server

_TABLES = {3: "H", 4: "I", 6: "H", 16: "H"}
_WORD = 1 << 16


class Registers(Server):
    def __init__(self, posed: Posed, host: str, port: int) -> None:
        super().__init__(posed)
        self._background = Background()
        self.url = f"modbus://{host}:{self._background.run(self._listen(host, port))}"

    async def _listen(self, host: str, port: int) -> int:
        last = max(int(key[1:]) for key in self.posed.values())
        block = SimData(0, count=last + 1, datatype=DataType.REGISTERS)
        self._server: Any = ModbusTcpServer(SimDevice(0, block, action=self._access), address=(host, port))
        try:
            await self._server.serve_forever(background=True)
        except RuntimeError as error:
            raise OSError("the address is in use, or not this machine's") from error
        listener: Any = self._server.transport
        return int(listener.sockets[0].getsockname()[1])

    async def _access(
        self,
        function: int,
        _: int,
        address: int,
        count: int,
        block: list[int],
        words: list[int] | list[bool] | None,
    ) -> ExcCodes | None:
        if function not in _TABLES:
            return ExcCodes.ILLEGAL_FUNCTION
        keys, values = (
            [f"{_TABLES[function]}{address + index}" for index in range(count)],
            self.posed.values(),
        )
        if not set(keys) <= values.keys():
            return ExcCodes.ILLEGAL_ADDRESS
        if words:
            signed = (word - _WORD * (word >= _WORD // 2) for word in words)
            return None if all(map(self.posed.write, keys, signed)) else ExcCodes.ILLEGAL_VALUE
        block[address : address + count] = [int(values[key]) % _WORD for key in keys]
        return None

    def close(self) -> None:
        self._background.run(self._server.shutdown())
        self._background.close()
