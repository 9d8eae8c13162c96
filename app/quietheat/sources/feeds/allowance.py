"""A provider's limits, and the count of what all replicas have used of them."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from quietheat.sources.feeds import sharing
from quietheat.sources.feeds.download import MAX_PAUSE_S
from quietheat.sources.feeds.sharing import CLOCK_SKEW_S, Record, Store

_LONGEST_LEASE_S = 600.0


@dataclass(frozen=True)
class Allowance:
    """A token bucket: a burst of fetches, then one for each interval; and no more connections at once.

    So any period of T seconds holds at most `burst + T / interval_s` fetches.
    """

    burst: float
    interval_s: float
    connections: int = 8


@dataclass(frozen=True)
class Hold:
    """Why a fetch may not start. `taken`: the same one is under way elsewhere."""

    cause: Literal["taken", "paused", "spent", "crowded"]
    for_s: float = 0.0


class Usage(Record):
    spent: float = 0.0
    """Tokens missing from the bucket when they were last counted."""
    counted_at_s: float = 0.0
    paused_until_s: float = 0.0
    leases: dict[str, float] = Field(default_factory=dict)
    """The fetches under way, each with the time after which its replica is taken to have died."""

    def at(self, now_s: float, allowance: Allowance) -> "Usage":
        """As it stands by then. Times that only a wrong clock can have written are forgotten."""
        earned = max(now_s - self.counted_at_s, 0) / allowance.interval_s
        return Usage(
            spent=max(self.spent - earned, 0),
            counted_at_s=self.counted_at_s if 0 < self.counted_at_s - now_s < CLOCK_SKEW_S else now_s,
            paused_until_s=self.paused_until_s
            if self.paused_until_s - now_s < MAX_PAUSE_S + CLOCK_SKEW_S
            else 0,
            leases={key: end_s for key, end_s in self.leases.items() if 0 < end_s - now_s < _LONGEST_LEASE_S},
        )

    def hold(self, key: str, now_s: float, allowance: Allowance) -> Hold | None:
        if key in self.leases:
            return Hold("taken")
        if now_s < self.paused_until_s:
            return Hold("paused", self.paused_until_s - now_s)
        if (lacking := self.spent + 1 - allowance.burst) > 1e-9:
            return Hold("spent", lacking * allowance.interval_s)
        return Hold("crowded") if len(self.leases) >= allowance.connections else None


class Gate:
    """Lets one provider's fetches through. Without the store, it counts on from what it last saw there."""

    def __init__(
        self, key: str, allowance: Allowance, clock: Callable[[], float], store: Store | None
    ) -> None:
        self._key, self._allowance, self._clock, self._store = key, allowance, clock, store
        self._lock = threading.Lock()
        self._known = Usage()

    def enter(self, key: str, seconds: float) -> Hold | None:
        """None, and the fetch is counted, if it may start."""

        def entered(usage: Usage, now_s: float) -> Usage:
            if usage.hold(key, now_s, self._allowance):
                return usage
            leases = usage.leases | {key: math.ceil(now_s + seconds) + 1}
            return usage.model_copy(update={"spent": usage.spent + 1, "leases": leases})

        before, now_s = self._change(entered)
        return before.hold(key, now_s, self._allowance)

    def leave(self, key: str, *, pause_s: float = 0.0, unused: bool = False) -> None:
        """`pause_s` is how long the provider asked to be left alone. An unused turn is given back."""
        self._change(
            lambda usage, now_s: Usage(
                spent=max(usage.spent - unused, 0),
                counted_at_s=usage.counted_at_s,
                paused_until_s=max(usage.paused_until_s, now_s + pause_s if pause_s else 0),
                leases={other: end_s for other, end_s in usage.leases.items() if other != key},
            )
        )

    def _change(self, change: Callable[[Usage, float], Usage]) -> tuple[Usage, float]:
        """Returns the usage before the change, and the time."""
        with self._lock:
            known, now_s = self._known, self._clock()

            def present(stored: Usage | None) -> Usage:
                usage = stored or known
                paused_until_s = max(usage.paused_until_s, known.paused_until_s)  # it may have missed one
                return usage.model_copy(update={"paused_until_s": paused_until_s}).at(now_s, self._allowance)

            before = present(
                sharing.update(self._store, self._key, Usage, lambda held: change(present(held), now_s))
            )
            self._known = change(before, now_s)
            return before, now_s
