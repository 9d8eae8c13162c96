"""One call from end to end: recall, assemble the forecast, plan, store, reply."""

import hashlib
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from pathlib import Path

from quietheat.control.controller import Controller
from quietheat.control.solve.planner import Solver, no_solver
from quietheat.control.state import State
from quietheat.control.values import Decision, Observation, Remark
from quietheat.errors import InputError
from quietheat.service.logs import log
from quietheat.service.metrics import Metrics
from quietheat.service.schemas.reply import Reply
from quietheat.service.schemas.request import PlanRequest, SentForecast, SetpointRequest
from quietheat.service.sites import documents
from quietheat.service.sites.overrides import override_at
from quietheat.service.sites.registry import Loaded
from quietheat.service.step import commands, history, replies
from quietheat.service.step.forecasts import Assembled, Assembler, Sources
from quietheat.service.step.lanes import LEAST_SOLVE_S, Turn
from quietheat.service.step.memory import Carry, Memories, Memory, Past
from quietheat.service.step.street import Streets
from quietheat.service.store.database import Conflict, Database
from quietheat.service.store.steps import Stamp
from quietheat.sources.feeds.hub import Feeds
from quietheat.units import STEP_SECONDS

SolverSource = Callable[[bool, float], Solver]
"""A solver, given whether the call is urgent and how many seconds it may wait for a worker."""

_ATTEMPTS = 40
_LONGEST_FEED_WAIT_S = 8.0
_READINGS = {field.name for field in fields(Observation)} - {"time"}
_BY_UNIT = (
    "applied_modulation", "power_kw", "heat_kw", "flow_temp_c", "return_temp_c", "hot_water_share", "defrost_share",
)  # fmt: skip

_DEMO = Remark("demo_house", "config: none was given, so this is the built-in demo house, not yours")
_LATE = Remark(
    "call_out_of_order", "time: a later step was already answered; this call is not in the history"
)
_UNSAVED = Remark("store_unavailable", "store: down, locked or full; the command holds, but is not saved")
_UNREADABLE = Remark("state_unreadable", "state: the stored one cannot be read; the estimate starts afresh")
_OVERLOADED = Remark("overloaded", "status: too many calls were waiting for a solver")
_INTERNAL = Remark(
    "internal_error", "state: planning failed, and was redone from a fresh estimate; see the log"
)


@dataclass(frozen=True)
class Call:
    site: Loaded
    body: SetpointRequest
    time: datetime
    """Start of the step, in the caller's offset or else the site's zone."""
    received_s: float
    digest: str

    @classmethod
    def of(cls, site: Loaded, body: SetpointRequest, now_s: float) -> "Call":
        _check_counts(body, site.controller)
        moment_s = body.time.timestamp() if body.time else now_s
        start = datetime.fromtimestamp(moment_s // STEP_SECONDS * STEP_SECONDS, UTC)
        time = start.astimezone(body.time.tzinfo if body.time else site.settings.zone)
        identity = f"{site.row.id} {site.row.revision} {start} {body!r}"
        return cls(site, body, time, now_s, hashlib.sha256(identity.encode()).hexdigest())

    @property
    def time_s(self) -> int:
        return round(self.time.timestamp())


@dataclass(frozen=True)
class _Planned:
    start: Carry
    assembled: Assembled
    decision: Decision
    state: str
    remarks: tuple[Remark, ...]


def _check_counts(body: SetpointRequest, controller: Controller) -> None:
    zones, units = (controller.zones, "zone"), (controller.units, "unit")
    for name, (count, noun) in ({"indoor_temp_c": zones} | dict.fromkeys(_BY_UNIT, units)).items():
        values = getattr(body, name)
        if values is not None and len(values) != count and not (len(values) == 1 and math.isnan(values[0])):
            raise InputError(f"{name}: {len(values)} value(s), and the site has {count} {noun}(s)")
    for name in ("comfort_min_c", "comfort_max_c"):
        if any(
            len(entry) not in (1, zones[0]) for entry in getattr(body.forecast or SentForecast(), name) or ()
        ):
            raise InputError(f"forecast.{name}: an entry is one number, or a list for the {zones[0]} zone(s)")


def _observation(call: Call) -> Observation:
    body, controller = call.body, call.site.controller
    readings = {name: value for name, value in body if name in _READINGS and value is not None}
    counts = {"indoor_temp_c": controller.zones} | dict.fromkeys(_BY_UNIT, controller.units)
    # A lone null stands for every zone or unit.
    for name in counts.keys() & readings.keys():
        readings[name] *= counts[name] // len(readings[name])
    return Observation(time=call.time.astimezone(UTC), **readings)


def _with_warning(reply: Reply, remark: Remark) -> Reply:
    added = replies.note(remark)
    return (
        reply if added in reply.warnings else reply.model_copy(update={"warnings": [*reply.warnings, added]})
    )


@dataclass(frozen=True)
class Stepper:
    """Its methods block, each for no longer than its turn, and return the reply as JSON."""

    database: Database
    memories: Memories
    streets: Streets
    feeds: Feeds
    solvers: SolverSource
    metrics: Metrics
    base_dir: Path | None

    def plan(self, call: Call, turn: Turn) -> str:
        past = self._recall(call, turn)
        reply, _ = self._shape(call, past, self._plan(call, past.start, turn, urgent=False))
        return (_with_warning(reply, _UNSAVED) if past.serial is None else reply).model_dump_json()

    def setpoint(self, call: Call, turn: Turn) -> str:
        """No lock is held over a solve. If another call is saved first, this one reads the store again: it then
        repeats that call's reply, or saves its own plan after it, or plans anew if the starting state moved."""
        planned = None
        for _ in range(_ATTEMPTS):
            past = self._recall(call, turn)
            if past.same_step and past.same_step.digest == call.digest:
                self.metrics.replays.inc()
                if not past.late:
                    return past.same_step.reply
                return _with_warning(Reply.model_validate_json(past.same_step.reply), _LATE).model_dump_json()
            if planned is None or planned.start != past.start:
                planned = self._plan(call, past.start, turn, urgent=True)
            reply, after = self._shape(call, past, planned)
            try:
                if text := self._save(call, past, planned, reply, after, turn):
                    self._report(call, reply)
                    return text
                break
            except Conflict:
                continue
        reply = _with_warning(reply, _UNSAVED)
        self._report(call, reply)
        return reply.model_dump_json()

    def _patience_s(self, turn: Turn, share: float) -> float:
        return self.database.patience_s(share * turn.left_s, hurried=not turn.solver_s)

    def _recall(self, call: Call, turn: Turn) -> Past:
        return self.memories.recall(call.site.row.id, call.time_s, self._patience_s(turn, 0.25))

    def _plan(self, call: Call, start: Carry, turn: Turn, *, urgent: bool) -> _Planned:
        site, remarks = call.site, []
        sources = Sources(
            self.feeds,
            self.base_dir,
            lambda: self.streets.low_dba(site, call.time_s, self._patience_s(turn, 0.1)),
            max(min(turn.left_s / 2, turn.solver_s, _LONGEST_FEED_WAIT_S), 0),
        )
        time = call.time.astimezone(UTC)
        assembled = Assembler(site, call.body, time, sources, start).assemble()
        try:
            state = State.model_validate_json(start.state) if start.state else None
        except ValueError:
            state = None
            remarks.append(_UNREADABLE)
        controller = site.controller
        if isinstance(call.body, PlanRequest) and call.body.noise:
            controller = Controller(
                documents.with_quietness(site.settings, call.body.noise), controller.model
            )

        # Some time is kept back to store the step and send the reply.
        seconds = turn.left_s - min(0.04 + 0.06 * site.settings.control.deadline_seconds, 0.5)
        if turn.solver_s:
            seconds = max(min(seconds, turn.solver_s), 0)
            solver = self.solvers(urgent, max(seconds - LEAST_SOLVE_S, seconds / 2))
        else:
            solver = no_solver
            remarks.append(_OVERLOADED)
        inputs, override = (_observation(call), assembled.forecast), override_at(site, call.time_s)
        try:
            decision, state = controller.step(
                state, *inputs, solver=solver, seconds=max(seconds, 0), override=override
            )
        except Exception:  # a state that trips the controller would otherwise stop the heating for good
            log(logging.ERROR, "step_failed", "Planning failed.", site=site.row.name, trace=True)
            decision, state = controller.step(None, *inputs, solver=no_solver, override=override)
            remarks.append(_INTERNAL)
        return _Planned(start, assembled, decision, state.model_dump_json(), tuple(remarks))

    def _shape(self, call: Call, past: Past, planned: _Planned) -> tuple[Reply, Carry]:
        site, decision, forecast = call.site, planned.decision, planned.assembled.forecast
        levers, advisory = decision.levers, site.settings.control.advisory
        assert levers
        written = commands.written(levers, site.settings)
        # The first reply of this step may or may not have arrived, so a second must differ from neither.
        carries = [past.start, past.same_step.after] if past.same_step else [past.start]
        changed = not advisory and any(
            commands.worth_writing(written, carry.written, site.settings.command) for carry in carries
        )
        flagged = ((_DEMO, site.is_demo), (_LATE, past.late), (_UNREADABLE, past.unreadable))
        own = [remark for remark, raised in flagged if raised]
        warnings = (*decision.warnings, *planned.assembled.warnings, *planned.remarks, *own)
        known_outdoor_c = [
            decision.accepted.outdoor_temp_c,
            math.nan if "outdoor_temp_c" in forecast.guessed else float(forecast.outdoor_temp_c[0]),
        ]
        after = Carry(
            state=planned.state,
            written=None if advisory else written if changed else carries[-1].written,
            outdoor_c=next(
                (value for value in known_outdoor_c if math.isfinite(value)), past.start.outdoor_c
            ),
            seen=planned.assembled.seen,
        )
        return replies.shape_reply(site, call.time, decision, forecast, levers, changed, warnings), after

    def _save(
        self, call: Call, past: Past, planned: _Planned, reply: Reply, after: Carry, turn: Turn
    ) -> str | None:
        """The reply as it was stored, or None if the store failed."""
        forecast = planned.assembled.forecast
        memory = Memory(
            before=past.start,
            after=after,
            digest=None if planned.assembled.degraded else call.digest,
            reply=reply.model_dump_json(),
            request=replies.as_request(call.body, call.time, forecast),
        )
        stamp = Stamp((past.serial or 0) + 1, call.time_s, int(call.received_s), past.late)
        entry = history.entry(call.site.settings, planned.decision, forecast, reply)
        saved = self.memories.save(call.site.row.id, past, stamp, memory, entry, self._patience_s(turn, 0.5))
        return memory.reply if saved else None

    def _report(self, call: Call, reply: Reply) -> None:
        self.metrics.count_step(reply)
        step = {"site": call.site.row.name, "step": reply.time, "modulation": reply.modulation}
        outcome = {"status": reply.status.value, "reason": reply.reason.code, "solve_ms": reply.solve_ms}
        codes = [warning.code for warning in reply.warnings]
        log(logging.INFO, "step", "Command given.", trace=False, warnings=codes, **step, **outcome)
