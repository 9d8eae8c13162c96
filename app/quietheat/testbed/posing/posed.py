"""A plant with a face, and what any protocol's server does with the two."""

import asyncio
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

from quietheat.testbed.inverter.plant import InverterPlant, Minute
from quietheat.testbed.posing.face import Face, Values

T = TypeVar("T")


class Posed:
    """Servers call it from threads of their own."""

    def __init__(self, plant: InverterPlant, face: Face) -> None:
        self.plant, self.face = plant, face
        self.held = {key: first for key, (first, _, _) in face.settings.items()}
        self.pretended: Values = {}
        """Shown in place of the true values, as for a mode that the plant does not have."""
        self.written: Callable[[str, float], None] = lambda key, value: None
        """Hears of each write that is taken."""
        self._lock = threading.Lock()

    def values(self) -> Values:
        with self._lock:
            return self.face.shows(self.plant.now, self.held) | self.held | self.pretended

    def write(self, key: str, value: float) -> bool:
        _, lowest, highest = self.face.settings.get(key, (0, 1, 0))
        if not lowest <= value <= highest:
            return False
        with self._lock:
            self.held[key] = value
        self.written(key, value)
        return True

    def step(self) -> Minute:
        with self._lock:
            self.plant.write(self.face.controls(self.held))
            minute = self.plant.step()
            if self.face.request and not self.plant.tank_thermostat.charging:
                self.held[self.face.request] = 0
            return minute


class Server(ABC):
    url: str
    """For the bridge's file."""

    def __init__(self, posed: Posed) -> None:
        self.posed = posed

    def points(self) -> list[str]:
        """The lines that the bridge's file needs under [points]."""
        return []

    def problem(self) -> str | None:
        return None

    def refresh(self, everything: bool = False) -> None:  # noqa: B027
        """Show the plant's values: those that have changed, or all. A server that is asked has nothing to do."""

    @abstractmethod
    def close(self) -> None: ...


class Background:
    """An event loop on a thread, for the libraries that serve with asyncio."""

    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def run(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(30)

    def close(self) -> None:
        self.run(asyncio.sleep(0.01))  # closing a transport takes a turn of the loop
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
