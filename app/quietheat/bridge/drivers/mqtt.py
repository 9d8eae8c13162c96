"""MQTT. A point is the last message on its topic, for as long as that message proves something."""

import json
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from quietheat.bridge.drivers.link import Link, NoAnswerError, tls_context
from quietheat.bridge.points import Point, Raw, Sample, as_raw, shown
from quietheat.bridge.urls import Endpoint

DEFAULT_MAX_AGE_MINUTES = 20
_LIMIT_BYTES = 100_000
_POLL_S, _POLL_AFTER_WRITE_S = 60.0, 5.0
_FIRST = "*"
_OFFLINE = ("offline", "0", "false", "lost")


class Connection:
    """A client that stays connected and subscribed. Its callbacks run on a thread of its own."""

    def __init__(
        self,
        endpoint: Endpoint,
        topics: Iterable[str],
        heard: Callable[[str, str, bool], None],
        changed: Callable[[], None],
        will: tuple[str, str] | None = None,
    ) -> None:
        """``heard`` gets the topic, the text and whether it was retained; ``changed`` any change of ``problem``."""
        self.problem: str | None = "not connected yet"
        self._topics, self._heard, self._changed = sorted(set(topics)), heard, changed
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        if endpoint.username:
            client.username_pw_set(endpoint.username, endpoint.secret)
        if endpoint.tls:
            client.tls_set_context(tls_context(endpoint))
        if will:
            client.will_set(*will, qos=1, retain=True)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_connect_fail = lambda *_: self._set(f"cannot connect{', or TLS fails' * endpoint.tls}")
        client.on_disconnect = lambda *_: self._set(self.problem or "the connection is lost")
        client.reconnect_delay_set(1, 5)
        client.connect_async(endpoint.host, endpoint.port, keepalive=30)

    def start(self) -> None:
        self._client.loop_start()

    def _set(self, problem: str | None) -> None:
        self.problem = problem
        self._changed()

    def _on_connect(self, client: Client, _: Any, __: Any, reason: Any, ___: Any) -> None:
        if not reason.is_failure and self._topics:
            client.subscribe([(topic, 0) for topic in self._topics])
        self._set(f"the broker refuses: {reason}" if reason.is_failure else None)

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        text = message.payload[:_LIMIT_BYTES].decode(errors="replace")
        self._heard(message.topic, text, message.retain)

    def publish(self, topic: str, text: str, retain: bool = False) -> bool:
        """At most once: a queued message would be sent after an outage, when it may no longer be wanted."""
        return (
            not self.problem
            and self._client.publish(topic, text, 0, retain).rc == MQTTErrorCode.MQTT_ERR_SUCCESS
        )

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()


@dataclass(frozen=True)
class _Message:
    raw: Raw
    arrived_s: float | None
    """None if its age is unknown."""


def _first(text: str) -> Raw:
    """A message's first value, in any of ebusd's forms: 21.5;ok, {"value": 21.5} or {"0": {"value": 21.5}}."""
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        return as_raw(text.partition(";")[0])
    while isinstance(found, dict) and found:
        found = found["value"] if "value" in found else next(iter(found.values()))
    return as_raw(found)


def _picked(text: str, field: str | None) -> Raw | None:
    """None where the message says nothing about the field."""
    if field is None:
        return as_raw(text)
    if field == _FIRST:
        return _first(text)
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        return "no JSON object"
    for key in [field] if field in found else field.split("."):
        if not isinstance(found, dict) or key not in found:
            return None
        found = found[key]
    return as_raw(found)


class Driver(Link):
    def __init__(self, endpoint: Endpoint, points: dict[str, Point], clock: Callable[[], float]) -> None:
        super().__init__(endpoint, points, clock)
        self._lock = threading.Lock()
        self._messages: dict[str, _Message] = {}
        self._offline: set[str] = set()
        self._ever_heard: set[str] = set()
        self._poll_due_s: dict[tuple[str, str], float] = {}
        topics = [topic for point in points.values() for topic in (point.topic, point.availability) if topic]
        self._connection = Connection(endpoint, topics, self._heard, self._forget)
        self._connection.start()

    def _forget(self) -> None:
        with self._lock:
            self._messages.clear()
            self._offline.clear()
            self._poll_due_s.clear()
        self._poll()

    def _poll(self) -> None:
        """Asks for the values that come only on request. Points with the same request share it."""
        now_s = self.clock()
        requests = {(point.poll, point.poll_payload) for point in self.points.values() if point.poll}
        with self._lock:
            due = [each for each in requests if not 0 < self._poll_due_s.get(each, now_s) - now_s <= _POLL_S]
            self._poll_due_s |= dict.fromkeys(due, now_s + _POLL_S)
        for request in sorted(due):
            self._connection.publish(*request)

    def _heard(self, topic: str, text: str, retained: bool) -> None:
        with self._lock:
            for name, point in self.points.items():
                if topic == point.topic and (raw := _picked(text, point.field)) is not None:
                    self._messages[name] = _Message(raw, None if retained else self.clock())
                    self._ever_heard.add(name)
                elif topic == point.availability:
                    self._note_availability(name, topic, text)

    def _note_availability(self, name: str, topic: str, text: str) -> None:
        state = _picked(text, "state" if text.startswith("{") else None)
        if shown(state if state is not None else "").lower() not in _OFFLINE:
            self._offline.discard(topic)
            return
        self._offline.add(topic)
        if name in self._messages:
            self._messages[name] = replace(self._messages[name], arrived_s=None)

    def _fresh(self, name: str) -> bool:
        message = self._messages.get(name)
        limit_s = 60 * (self.points[name].max_age_minutes or DEFAULT_MAX_AGE_MINUTES)
        return bool(
            message and message.arrived_s is not None and abs(self.clock() - message.arrived_s) <= limit_s
        )

    def _alive(self, availability: str | None) -> bool:
        """Its device has spoken since it was last offline. A retained "online" alone would not show that."""
        return any(
            message.arrived_s is not None and self.points[name].availability == availability
            for name, message in self._messages.items()
        )

    def read_all(self, settings: tuple[str, ...]) -> dict[str, Sample]:
        self._poll()
        return {name: self.sample(name, False) for name in self.points}

    def read(self, name: str, setting: bool) -> Sample:
        point = self.points[name]
        with self._lock:
            if problem := self._connection.problem:
                raise NoAnswerError(problem)
            if point.availability in self._offline:
                raise NoAnswerError(f"{point.availability} says offline")
            if (message := self._messages.get(name)) is None:
                if (
                    point.absent is not None
                    and name not in self._ever_heard
                    and self._alive(point.availability)
                ):
                    return point.read(point.absent)
                return Sample(problem="no message yet", waiting=True)
            sample = point.read(message.raw)
            if self._fresh(name) or (point.retained and self._alive(point.availability)):
                return replace(sample, retained=message.arrived_s is None)
        age = "retained, so of unknown age" if message.arrived_s is None else "stale"
        return replace(sample, problem=age, waiting=True)

    def write(self, point: Point, raw: Raw) -> None:
        if not self._connection.publish(point.command or "", point.payload.replace("{value}", shown(raw))):
            raise NoAnswerError(self._connection.problem or "the connection is lost")
        if point.poll:
            with self._lock:
                self._poll_due_s[point.poll, point.poll_payload] = self.clock() + _POLL_AFTER_WRITE_S

    def close(self) -> None:
        self._connection.close()
