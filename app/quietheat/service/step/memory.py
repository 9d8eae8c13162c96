"""What one step hands to the next, and which stored step a call starts from.

The store keeps a site's latest steps, each with the state before and after it. A call for a new step starts from
the last one's `after`; a second call for a step from its `before`. A late call starts from the steps before it,
and leaves the newest step and the history as they are.
"""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Literal

from pydantic import BaseModel
from sqlalchemy import Connection

from quietheat.service.cache import Cache
from quietheat.service.problems import StoreError
from quietheat.service.schemas.reply import Reply
from quietheat.service.step.commands import Written, releases
from quietheat.service.step.series_faults import Seen
from quietheat.service.store import damage, steps
from quietheat.service.store.database import Database
from quietheat.service.store.steps import HistoryEntry, Stamp
from quietheat.units import DAY_S, STEP_SECONDS

KEPT_STEPS = 16
_RARE_CALLS = 4
_HELD_LATE_S = 3600
"""For so long late calls neither start nor stop the unit. Then a clock was set back, and they need heat as usual."""
_BELIEVED_LATE_S = 4 * 3600
"""A clock that was set back by less than a day is believed once it has run for this long."""


class Carry(BaseModel):
    state: str | None = None
    """The controller's state, as its own JSON."""
    written: Written | None = None
    """The last command that was flagged as changed."""
    outdoor_c: float | None = None
    outdoor_s: int | None = None
    """The step in which that was last known."""
    seen: dict[str, Seen] = {}
    held_until_s: int | None = None
    """Until then the unit stays handed back, whatever the controller's state says."""


class Reported(BaseModel):
    """What a call said of the units in the step before it."""

    modulation: list[float | None]
    noise_dba: float | None
    """None if they stood."""


class Memory(BaseModel):
    format_version: Literal[1] = 1
    before: Carry
    after: Carry
    digest: str | None = None
    """Of the body and the site's revision. None if the same call should be planned again."""
    reply: str = ""
    """As it was sent. It is read back after an upgrade, so a field that a reply gains needs a default."""
    request: dict[str, Any] = {}
    calls: int = 1
    """How often this step has been planned."""
    reported: Reported | None = None
    """None if the call said nothing that is believed of how the units ran."""

    @property
    def mode(self) -> str:
        """The unit's own, as the call gave it."""
        return str(self.request.get("mode", "heating"))

    def sent(self) -> Reply | None:
        """None if it cannot be read."""
        try:
            return Reply.model_validate_json(self.reply)
        except ValueError:
            return None

    def reply_to(self, digest: str) -> Reply | None:
        return self.sent() if self.digest == digest else None


@dataclass(frozen=True)
class Past:
    """What a call for one step starts from."""

    start: Carry = field(default_factory=Carry)
    same_step: Memory | None = None
    late: bool = False
    unreadable: bool = False
    serial: int | None = None
    """The newest in the store, which the write will check. None if the store could not be read."""
    superseded: tuple[int, ...] = ()
    unbroken: bool = False
    """Whether the BMS still holds what this call starts from: no other reply, and no expiry, came between."""
    too_rare: bool = False
    """Whether the last few calls all missed a step."""
    handed_out: str | None = None
    """The controller's state behind a reply that this one must not undo: an earlier one for this step or, for a
    late call, the newest step's."""
    standing: Written | None = None
    """The command that the BMS was last told to write, unless it is of another day or another clock."""

    @property
    def handed_back(self) -> bool:
        return bool(releases(self.standing))


@dataclass(frozen=True)
class _Local:
    """This process's copy of a site's newest step, for when the store fails."""

    stamp: Stamp
    memory: Memory
    saved: bool
    serial: int | None
    overtaken: bool = False
    """Whether a late call has been answered since."""


def newest(stamps: Sequence[Stamp]) -> Stamp | None:
    """The step that the site has reached."""
    return next((stamp for stamp in reversed(stamps) if not stamp.late), stamps[-1] if stamps else None)


def opened(content: bytes | None) -> Memory | None:
    try:
        return Memory.model_validate_json(zlib.decompress(content or b""))
    except (ValueError, zlib.error):
        return None


def _late_for_s(stamps: Sequence[Stamp], head: Stamp, time_s: int) -> int:
    """How long calls have been coming late, by their own clock. Stray old calls may lie any time apart, so no
    gap counts for more than an hour."""
    times_s = [*(stamp.time for stamp in stamps[stamps.index(head) + 1 :] if stamp.time != time_s), time_s]
    return sum(min(max(after - before, STEP_SECONDS), _HELD_LATE_S) for before, after in pairwise(times_s))


def _origin(stamps: Sequence[Stamp], time_s: int) -> tuple[Stamp | None, Past]:
    head = newest(stamps)
    if head is None or abs(time_s - head.time) > DAY_S:
        return head, Past(superseded=tuple(stamp.serial for stamp in stamps))
    late = time_s < head.time
    earlier = [stamp for stamp in stamps if stamp.time <= time_s] if late else [head]
    others = [stamp for stamp in stamps if stamp.time != time_s]
    kept = others[-(KEPT_STEPS - 1) :]
    if late and _late_for_s(stamps, head, time_s) + STEP_SECONDS >= _BELIEVED_LATE_S:
        kept = [stamp for stamp in kept if stamps.index(stamp) > stamps.index(head)]
    superseded = tuple(stamp.serial for stamp in stamps if stamp not in kept)
    origin = max(earlier, key=lambda stamp: stamp.time, default=None)
    times_s = [*(stamp.time for stamp in others if not stamp.late), time_s][-_RARE_CALLS:]
    return origin, Past(
        late=late,
        superseded=superseded,
        unbroken=origin is stamps[-1] and time_s - origin.time <= STEP_SECONDS,
        too_rare=sum(after - before > STEP_SECONDS for before, after in pairwise(times_s)) == _RARE_CALLS - 1,
    )


def _past(stamps: Sequence[Stamp], time_s: int, read: Callable[[Stamp], Memory | None]) -> Past:
    """If the step to start from cannot be read, the one before it stands in."""
    origin, past = _origin(stamps, time_s)
    while origin is not None and (memory := read(origin)) is None:
        past = replace(past, unreadable=True, unbroken=False)
        stamps = [stamp for stamp in stamps if stamp is not origin]
        origin, _ = _origin(stamps, time_s)
    head = newest(stamps)
    if past.late and head and _late_for_s(stamps, head, time_s) < _HELD_LATE_S and (last := read(head)):
        past = replace(past, handed_out=last.after.state, standing=last.after.written)
    if origin is None or memory is None:
        return past
    if not past.late and abs(time_s - origin.time) <= DAY_S:
        past = replace(past, standing=memory.after.written)
    if origin.time == time_s:
        return replace(
            past, start=memory.before, same_step=memory, handed_out=past.handed_out or memory.after.state
        )
    if abs(time_s - origin.time) > DAY_S:  # the controller restarts its estimate, and says so
        return replace(past, start=Carry(state=memory.after.state))
    return replace(past, start=memory.after)


def _stored(connection: Connection, site_id: str, stamp: Stamp) -> Memory | None:
    if (memory := opened(steps.recall(connection, site_id, stamp.serial))) is None:
        damage.report(site_id, f"what was saved of call {stamp.serial}")
    return memory


class Memories:
    def __init__(self, database: Database, history_days: int) -> None:
        self._database, self._history_days = database, history_days
        self._local: Cache[_Local] = Cache()

    def recall(self, site_id: str, time_s: int, timeout_s: float) -> Past:
        """Never fails: without the store, the step starts from what this process last knew."""
        local = self._local.get(site_id)
        try:
            past = self._database.run(
                lambda connection: self._recall(connection, site_id, time_s, local), timeout_s=timeout_s
            )
        except StoreError:
            past = _past([local.stamp], time_s, lambda _: local.memory) if local else Past()
        return replace(past, unbroken=False) if local and local.overtaken else past

    def _recall(self, connection: Connection, site_id: str, time_s: int, local: _Local | None) -> Past:
        stamps = steps.stamps(connection, site_id)
        serial = stamps[-1].serial if stamps else steps.last_serial(connection, site_id)
        # Steps that could not be saved still count, unless another replica has saved one since.
        unsaved = local if local and not local.saved and local.serial == serial else None

        def read(stamp: Stamp) -> Memory | None:
            return (
                unsaved.memory if unsaved and stamp is unsaved.stamp else _stored(connection, site_id, stamp)
            )

        return replace(_past([*stamps, unsaved.stamp] if unsaved else stamps, time_s, read), serial=serial)

    def save(
        self,
        site_id: str,
        past: Past,
        stamp: Stamp,
        memory: Memory,
        entry: HistoryEntry | None,
        timeout_s: float,
    ) -> bool:
        """One transaction. False if the store failed; Conflict if another call was saved since `recall`."""
        content = zlib.compress(memory.model_dump_json().encode(), 1)

        def work(connection: Connection) -> None:
            steps.remember(connection, site_id, stamp, content, past.superseded)
            if entry and not stamp.late:
                steps.record(connection, site_id, stamp, entry, self._history_days)

        saved = past.serial is not None
        try:
            if saved:
                self._database.run(work, write=True, timeout_s=timeout_s)
        except StoreError:
            saved = False
        before = self._local.get(site_id)
        brief = Memory(before=memory.before, after=memory.after, calls=memory.calls)
        if stamp.late:
            if before:
                self._local.put(site_id, replace(before, overtaken=True))
        elif saved:
            self._local.put(site_id, _Local(stamp, brief, True, stamp.serial))
        else:
            serial = before.serial if before and past.serial is None else past.serial
            self._local.put(site_id, _Local(replace(stamp, serial=0), brief, False, serial))
        return saved

    def forget(self, site_id: str) -> None:
        self._database.run(lambda connection: steps.forget(connection, site_id), write=True)
        self._local.drop(site_id)

    def latest(self, site_id: str, timeout_s: float | None = None) -> tuple[Stamp, Memory] | None:
        def work(connection: Connection) -> tuple[Stamp, Memory] | None:
            stamp = newest(steps.stamps(connection, site_id))
            memory = _stored(connection, site_id, stamp) if stamp else None
            if stamp and memory and memory.sent() is None:
                damage.report(site_id, f"the reply to call {stamp.serial}")
                return None
            return (stamp, memory) if stamp and memory else None

        return self._database.run(work, timeout_s=timeout_s)
