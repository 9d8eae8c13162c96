"""A face as a BACnet/IP device: an input for each reading, and a commandable output for each setting."""

import socket
from typing import Any

from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.analog import AnalogInputObject, AnalogOutputObject
from bacpypes3.local.binary import BinaryOutputObject
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import IPv4Address

from quietheat.testbed.posing.posed import Background, Posed, Server


class Device(Server):
    def __init__(self, posed: Posed, host: str, port: int) -> None:
        super().__init__(posed)
        listener = socket.socket(type=socket.SOCK_DGRAM)
        listener.bind((host, port))
        self.url = "bacnet://{}:{}".format(*listener.getsockname())
        self._objects: dict[str, Any] = {}
        self._background = Background()
        self._background.run(self._listen(listener))

    async def _listen(self, listener: socket.socket) -> None:
        device = DeviceObject(objectIdentifier=("device", 599), objectName="Emulated heat pump")
        address = IPv4Address("{}/32:{}".format(*listener.getsockname()))  # a network of one has no broadcast
        self._stack = NormalApplication(device, address, bind_socket=listener)
        self._stack.do_WritePropertyRequest = self._write
        for name, value in self.posed.values().items():
            self._objects[name] = made = self._made(name, value)
            self._stack.add_object(made)

    def _made(self, name: str, value: float) -> Any:
        limits = self.posed.face.settings.get(name)
        binary = limits is not None and limits[1:] == (0, 1)
        kind = "analog-input" if limits is None else "binary-output" if binary else "analog-output"
        number = 1 + sum(str(other.objectIdentifier[0]) == kind for other in self._objects.values())
        common: dict[str, Any] = {
            "objectIdentifier": (kind, number),
            "objectName": name,
            "statusFlags": [0, 0, 0, 0],
        }
        if binary:
            return BinaryOutputObject(presentValue=int(value), relinquishDefault=int(value), **common)
        common |= {"presentValue": float(value), "units": "no-units"}
        if limits is None:
            return AnalogInputObject(**common)
        return AnalogOutputObject(relinquishDefault=float(value), **common)

    async def _write(self, request: Any) -> None:
        await NormalApplication.do_WritePropertyRequest(self._stack, request)
        written = self._stack.get_object_id(request.objectIdentifier)
        self.posed.write(str(written.objectName), float(written.presentValue))

    def points(self) -> list[str]:
        return [f'{name} = {{ object = "{made.objectIdentifier}" }}' for name, made in self._objects.items()]

    def refresh(self, everything: bool = False) -> None:
        async def update() -> None:
            for name, value in self.posed.values().items():
                if name not in self.posed.held:
                    self._objects[name].presentValue = float(value)

        self._background.run(update())

    def close(self) -> None:
        async def stop() -> None:
            self._stack.normal.close()

        self._background.run(stop())
        self._background.close()
