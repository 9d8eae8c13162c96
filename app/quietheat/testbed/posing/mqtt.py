"""HeishaMon, and a room sensor beside it, as clients of a broker."""

import json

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


class HeishaMon(Server):
    """As the real one does, it retains its values, and publishes them on change and every five minutes."""

    def __init__(self, posed: Posed, broker: Endpoint) -> None:
        super().__init__(posed)
        self.url = str(broker)
        self._published: dict[str, float] = {}
        self._all_minute = posed.plant.minute
        self.connection = Connection(
            broker, _COMMANDS, self._heard, self._greet, (f"{PREFIX}/LWT", "Offline")
        )
        self.connection.start()

    def points(self) -> list[str]:
        return [f'indoor_temp_c = {{ topic = "{ROOM_TOPIC}", field = "temperature" }}']

    def problem(self) -> str | None:
        return (
            self.connection.problem and f"{self.connection.problem}. Is a broker such as mosquitto running?"
        )

    def _greet(self) -> None:
        self.connection.publish(f"{PREFIX}/LWT", "Online", retain=True)
        self.refresh(everything=True)

    def _heard(self, topic: str, text: str, _: bool) -> None:
        try:
            self.posed.write(_COMMANDS[topic], int(text))
        except ValueError:
            return
        self._publish(everything=False)

    def _publish(self, everything: bool) -> None:
        for name, value in self.posed.values().items():
            if everything or self._published.get(name) != value:
                self._published[name] = value
                text = f"{value:g}" if name != "Error" else f"H{value:g}" if value else "No error"
                self.connection.publish(f"{PREFIX}/main/{name}", text, retain=True)

    def refresh(self, everything: bool = False) -> None:
        plant = self.posed.plant
        if everything := everything or plant.minute >= self._all_minute + _ALL_EVERY_MINUTES:
            self._all_minute = plant.minute
        self._publish(everything)
        self.connection.publish(ROOM_TOPIC, json.dumps({"temperature": sensed(plant.now.room_c)}))

    def close(self) -> None:
        self.connection.publish(f"{PREFIX}/LWT", "Offline", retain=True)
        self.connection.close()
