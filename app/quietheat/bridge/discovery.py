"""quietheat as a device in Home Assistant, by MQTT discovery."""

import json
import logging
from collections import deque
from dataclasses import dataclass
from typing import Any

from quietheat import __version__
from quietheat.bridge.caller import Caller
from quietheat.bridge.config import HomeAssistantTable
from quietheat.bridge.controls import CONTROLS, Controls
from quietheat.bridge.drivers import needing_the_extra
from quietheat.bridge.journal import Saved
from quietheat.bridge.modes import STANDING_ASIDE
from quietheat.bridge.orders import Orders
from quietheat.bridge.service import Service, ServiceError
from quietheat.bridge.urls import Endpoint
from quietheat.errors import InputError

log = logging.getLogger(__name__)

_LONGEST_STATE = 255  # Home Assistant's limit
_DECIBELS = {"unit_of_measurement": "dBA", "device_class": "sound_pressure", "state_class": "measurement"}
_ENTITIES: dict[str, dict[str, Any]] = {
    "command": {"platform": "sensor", "name": "Command"},
    "control": {"platform": "sensor", "name": "Control"},
    "unit": {"platform": "sensor", "name": "Unit"},
    "reason": {"platform": "sensor", "name": "Reason"},
    "silent_until": {"platform": "sensor", "name": "Silent until", "device_class": "timestamp"},
    "unit_dba": {"platform": "sensor", "name": "Unit level", **_DECIBELS},
    "street_dba": {"platform": "sensor", "name": "Street level", **_DECIBELS},
    "above_street_db": {
        "platform": "sensor",
        "name": "Unit above street",
        **_DECIBELS,
        "unit_of_measurement": "dB",
    },
    "quiet_cost": {"platform": "sensor", "name": "Cost of quiet", "state_class": "total"},
    "problem": {"platform": "sensor", "name": "Problem", "entity_category": "diagnostic"},
}


@dataclass(frozen=True)
class Status:
    orders: Orders
    handed_back: str | None
    mode: str | None
    running: bool | None
    problems: list[str]


class Panel:
    def __init__(self, broker: Endpoint, table: HomeAssistantTable, service: Service, saved: Saved) -> None:
        with needing_the_extra():
            from quietheat.bridge.drivers.mqtt import Connection
        self._table, self._saved, self._controls = table, saved, Controls(table, service)
        self._base = f"quietheat/{table.id}"
        self._birth = f"{table.prefix}/status"
        self._topics = {f"{self._base}/{name}/set": name for name in CONTROLS}
        self._entities = _ENTITIES | self._controls.entities
        self._refused: str | None = None
        self._requests: deque[tuple[str, str]] = deque(maxlen=16)
        self._state: dict[str, Any] = self._unknown
        self._planned: dict[str, Any] = {}
        self._shown: str | None = None
        will = (f"{self._base}/availability", "offline")
        self._connection = Connection(broker, [self._birth, *self._topics], self._heard, self._announce, will)
        self._connection.start()

    @property
    def _unknown(self) -> dict[str, Any]:
        """A text that is null would read "None", which is no bedtime."""
        return dict.fromkeys(self._entities) | {"bedtime": "", "calendar_add": ""}

    def _announce(self) -> None:
        name = self._table.id
        components = {
            key: entity
            | {"unique_id": f"{name}_{key}", "value_template": f"{{{{ value_json.{key} }}}}"}
            | ({"command_topic": f"{self._base}/{key}/set"} if key in CONTROLS else {})
            for key, entity in self._entities.items()
        }
        device = {
            "device": {"identifiers": [f"quietheat_{name}"], "name": name, "sw_version": __version__},
            "origin": {"name": "quietheat", "sw_version": __version__},
            "state_topic": f"{self._base}/state",
            "availability_topic": f"{self._base}/availability",
            "components": components,
        }
        self._connection.publish(
            f"{self._table.prefix}/device/{name}/config", json.dumps(device), retain=True
        )
        self._connection.publish(f"{self._base}/state", json.dumps(self._state), retain=True)
        self._connection.publish(f"{self._base}/availability", "online", retain=True)

    def _heard(self, topic: str, text: str, retained: bool) -> None:
        if topic == self._birth and text == "online":
            self._announce()
        elif topic in self._topics and not retained:  # a retained boost would start anew at each connection
            self._requests.append((self._topics[topic], text.strip()))

    def obey(self) -> bool:
        """Passes on what was set in Home Assistant. True if the service has taken any of it."""
        taken = False
        while self._requests:
            name, text = self._requests.popleft()
            try:
                self._controls.set(name, text)
            except (InputError, ServiceError) as error:
                self._refused = f"Home Assistant's {name} is refused: {error}"
                log.warning("%s", self._refused)
                continue
            self._refused = None
            log.info("Home Assistant has set %s to %s.", name, text)
            taken = True
        return taken

    def show(self, caller: Caller, status: Status, answered: bool) -> None:
        if answered:
            self._planned = self._of_reply(caller) | self._controls.states()
            if (entities := _ENTITIES | self._controls.entities) != self._entities:
                self._entities = entities
                self._announce()
        state, reply, groups = self._unknown | self._planned, caller.reply, status.orders.groups
        if caller.problem:
            state |= dict.fromkeys(("reason", "unit_dba", "street_dba", "above_street_db"))
        elif status.mode in STANDING_ASIDE and not (reply and reply.release):
            state |= {"reason": status.handed_back, "unit_dba": None, "above_street_db": None}
        elif status.running and reply and reply.noise_dba is None and not reply.release:
            state["reason"] = "The unit is running, though no run was planned."
        if caller.problem or status.running or status.handed_back or (reply and reply.advisory):
            state["silent_until"] = None
        written = ", ".join(f"{name} {value:g}" for group in groups for name, value in group.items())
        doing = {True: "running", False: "at rest", None: None}[status.running]
        state |= {
            "command": written or ("advice only" if reply and reply.advisory else "the unit's own settings"),
            "control": status.handed_back or ("quietheat" if groups else "the unit"),
            "unit": ", ".join(word for word in (status.mode, doing) if word) or None,
            "problem": "; ".join(text.rstrip(".") for text in (self._refused, *status.problems) if text)
            or "no problem",
        }
        self._state = {
            key: value[:_LONGEST_STATE] if isinstance(value, str) else value for key, value in state.items()
        }
        text = json.dumps(self._state)
        if text != self._shown and self._connection.publish(f"{self._base}/state", text, retain=True):
            self._shown = text

    def _of_reply(self, caller: Caller) -> dict[str, Any]:
        if (reply := caller.reply) is None or caller.step is None:
            return {}
        # A step that is planned again replaces its own share.
        before = sum(cost for step, cost in self._saved.quiet_cost_by_step.items() if step != caller.step)
        self._saved.quiet_cost_by_step = {0: before, caller.step: reply.costs.step_quiet_cost or 0.0}
        unit_dba, street_dba = reply.noise_dba, next(iter(reply.plan.ambient_noise_dba), None)
        return {
            "reason": reply.reason.message,
            "silent_until": reply.silent_until and reply.silent_until.isoformat(),
            "unit_dba": unit_dba and round(unit_dba, 1),
            "street_dba": street_dba and round(street_dba, 1),
            "above_street_db": None
            if unit_dba is None or street_dba is None
            else round(unit_dba - street_dba, 1),
            "quiet_cost": round(sum(self._saved.quiet_cost_by_step.values()), 2),
        }

    def close(self) -> None:
        self._connection.publish(f"{self._base}/availability", "offline", retain=True)
        self._connection.close()
