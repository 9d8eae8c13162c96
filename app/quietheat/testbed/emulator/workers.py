"""Selected tests: a fixed number run, the rest queue, and idle ones expire."""

import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field

from quietheat.testbed.emulator.arguments import Refusal
from quietheat.testbed.emulator.case import EmulatedCase

MOST_QUEUED = 1000


@dataclass
class Selection:
    """One test id's share of the server."""

    asked_at: float
    case: EmulatedCase | None = None  # None while queued
    lock: threading.Lock = field(default_factory=threading.Lock)
    # BOPTEST rewrites its null settings to "none" at a period's end, and then trips over them.
    settings_spoiled: bool = False


class Workers:
    """Not thread-safe: the event loop alone uses it."""

    def __init__(
        self,
        new_case: Callable[[], EmulatedCase],
        count: int,
        idle_timeout_s: float,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._new_case = new_case
        self._count = count
        self._idle_timeout_s = idle_timeout_s
        self._clock = clock
        self._selections: dict[str, Selection] = {}  # oldest first, so the running ones lead

    def select(self) -> str:
        self._settle()
        if len(self._selections) >= self._count + MOST_QUEUED:
            raise Refusal(f"{MOST_QUEUED} tests are queued already", status=503)
        test_id = str(uuid.uuid4())
        self._selections[test_id] = Selection(self._clock())
        return test_id

    def find(self, test_id: str) -> Selection | None:
        self._settle()
        return self._selections.get(test_id)

    def renew(self, selection: Selection) -> None:
        selection.asked_at = self._clock()

    def stop(self, test_id: str) -> None:
        self._selections.pop(test_id, None)

    def _settle(self) -> None:
        """Drop the tests that have expired, and give their workers to those next in the queue."""
        now = self._clock()
        for test_id, selection in list(self._selections.items()):
            if (
                selection.case
                and now - selection.asked_at > self._idle_timeout_s
                and not selection.lock.locked()
            ):
                del self._selections[test_id]
        for selection in list(self._selections.values())[: self._count]:
            if selection.case is None:
                selection.case, selection.asked_at = self._new_case(), now
