"""The units' gateways, each with a room sensor beside it, as clients of a broker."""

import json
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import reduce
from typing import Any

from quietheat.bridge.drivers.mqtt import Connection
from quietheat.bridge.urls import Endpoint
from quietheat.testbed.inverter.plant import sensed
from quietheat.testbed.posing.posed import Posed, Server

PREFIX = "panasonic_heat_pump"
ROOM_TOPIC = "rooms/living"
_ALL_EVERY_MINUTES = 5
_COMMANDS = {
    f"{PREFIX}/commands/SetZ1HeatRequestTemperature": "Z1_Heat_Request_Temp",
    f"{PREFIX}/commands/SetQuietMode": "Quiet_Mode_Level",
    f"{PREFIX}/commands/SetDHWTemp": "DHW_Target_Temp",
    f"{PREFIX}/commands/SetForceDHW": "Force_DHW_State",
    f"{PREFIX}/commands/SetOperationMode": "Operating_Mode_State",
}


class Gateway(Server):
    alive: tuple[str, str, str]
    """The topic of its last will, and its words for online and offline."""
    listens_to: Iterable[str] = ()

    def __init__(self, posed: Posed, broker: Endpoint) -> None:
        super().__init__(posed)
        self.url, (topic, _, offline) = str(broker), self.alive
        self.connection = Connection(broker, self.listens_to, self._heard, self._greet, (topic, offline))
        self.connection.start()

    def points(self) -> list[str]:
        return [f'indoor_temp_c = {{ topic = "{ROOM_TOPIC}", field = "temperature" }}']

    def problem(self) -> str | None:
        return (
            self.connection.problem and f"{self.connection.problem}. Is a broker such as mosquitto running?"
        )

    def _greet(self) -> None:
        self.connection.publish(*self.alive[:2], retain=True)
        self.refresh(everything=True)

    def _heard(self, topic: str, text: str, _: bool) -> None:
        with suppress(ValueError, KeyError, TypeError):
            self._obey(topic, text)

    def _obey(self, topic: str, text: str) -> None:
        """One that listens to nothing has nothing to do."""

    @abstractmethod
    def _publish(self, everything: bool) -> None: ...

    def refresh(self, everything: bool = False) -> None:
        self._publish(everything)
        self.connection.publish(ROOM_TOPIC, json.dumps({"temperature": sensed(self.posed.plant.now.room_c)}))

    def close(self) -> None:
        self.connection.publish(*self.alive[::2], retain=True)
        self.connection.close()


class HeishaMon(Gateway):
    """As the real one does, it retains its values, and publishes them on change and every five minutes."""

    alive, listens_to = (f"{PREFIX}/LWT", "Online", "Offline"), _COMMANDS

    def __init__(self, posed: Posed, broker: Endpoint) -> None:
        self._published: dict[str, float] = {}
        self._all_minute = posed.plant.minute
        super().__init__(posed, broker)

    def _obey(self, topic: str, text: str) -> None:
        self.posed.write(_COMMANDS[topic], int(text))
        self._publish(everything=False)

    def _publish(self, everything: bool) -> None:
        minute = self.posed.plant.minute
        if everything := everything or minute >= self._all_minute + _ALL_EVERY_MINUTES:
            self._all_minute = minute
        for name, value in self.posed.values().items():
            if everything or self._published.get(name) != value:
                self._published[name] = value
                text = f"{value:g}" if name != "Error" else f"H{value:g}" if value else "No error"
                self.connection.publish(f"{PREFIX}/main/{name}", text, retain=True)


class Ebusd(Gateway):
    """With --mqttjson. It tells a value only when it is asked, or written."""

    alive, listens_to = ("ebusd/global/running", "true", "false"), ("ebusd/+/+/get", "ebusd/+/+/set")
    _WORDS: Mapping[str, Mapping[float, str]] = {
        "ctlv2/Z1OpMode": {0: "off", 1: "auto", 2: "manual"},
        "hmu/RunDataStatuscode": {100: "standby", 104: "heat_compressor_active", 114: "cool_compressor_active",
                                  134: "hwc_compressor_active", 516: "deicing_active"},
    }  # fmt: skip

    def _obey(self, topic: str, text: str) -> None:
        name, _, verb = topic.removeprefix("ebusd/").rpartition("/")
        if verb == "get" or self.posed.write(name, float(text)):
            value = self.posed.values()[name]
            field = {"value": self._WORDS.get(name, {}).get(value, value)}
            self.connection.publish(f"ebusd/{name}", json.dumps({"value": field}))

    def _publish(self, everything: bool) -> None:
        pass


class EmsEsp(Gateway):
    """Two messages of nested JSON. A face's key is a device and a path, as in boiler.dhw.curtemp."""

    alive = ("ems-esp/status", "online", "offline")
    listens_to = ("ems-esp/boiler/+", "ems-esp/thermostat")
    _WORDS: Mapping[str, tuple[str, ...]] = {
        "boiler.silentmode": ("off", "auto", "on"),
        "boiler.hpactivity": ("off", "heating", "cooling", "hot water", "pool", "pool heating", "defrost",
                              "compressor alarm"),
    }  # fmt: skip

    def _obey(self, topic: str, text: str) -> None:
        if topic == "ems-esp/thermostat":
            command = json.loads(text)
            self.posed.write(f"thermostat.hc{command['hc']}.{command['cmd']}", float(command["data"]))
        else:
            key = topic.removeprefix("ems-esp/").replace("/", ".")
            self.posed.write(key, self._WORDS[key].index(text))
        self._publish(everything=True)

    def _publish(self, everything: bool) -> None:
        devices: dict[str, Any] = {}
        for key, value in self.posed.values().items():
            *path, name = key.split(".")
            table = reduce(lambda outer, inner: outer.setdefault(inner, {}), path, devices)
            table[name] = self._WORDS[key][int(value)] if key in self._WORDS else value
        for device, table in devices.items():
            self.connection.publish(f"ems-esp/{device}_data", json.dumps(table))


class Open3e(Gateway):
    alive = ("open3e/LWT", "online", "offline")

    def _publish(self, everything: bool) -> None:
        for name, value in self.posed.values().items():
            self.connection.publish(f"open3e/{name}", str(value))
