"""One call from end to end: recall, assemble the forecast, plan, store, reply."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path

from quietheat.control.controller import Controller
from quietheat.control.pose.compressor import told_to_run
from quietheat.control.site import Command
from quietheat.control.solve.planner import Solver, no_solver
from quietheat.control.state import State
from quietheat.control.values import Accepted, Decision, Remark
from quietheat.service.logs import log
from quietheat.service.metrics import Metrics
from quietheat.service.schemas.reply import Reply
from quietheat.service.schemas.request import PlanRequest
from quietheat.service.sites import documents
from quietheat.service.sites.away import away_at
from quietheat.service.sites.overrides import override_at
from quietheat.service.sites.stored import damage_of
from quietheat.service.step import commands, history, replies
from quietheat.service.step.call import Call
from quietheat.service.step.commands import Written
from quietheat.service.step.forecasts import Assembled, Assembler, Sources
from quietheat.service.step.handed_back import Hold, hold_for
from quietheat.service.step.lanes import LEAST_SOLVE_S, Turn
from quietheat.service.step.memory import Carry, Memories, Memory, Past, Reported
from quietheat.service.step.sounds import Sounds, as_heard, broken_cap
from quietheat.service.step.street import Streets
from quietheat.service.store import damage
from quietheat.service.store.database import Conflict, Database
from quietheat.service.store.steps import HistoryEntry, Stamp
from quietheat.sources.feeds.hub import Feeds

SolverSource = Callable[[bool, float], Solver]
"""A solver, given whether the call is urgent and how many seconds it may wait for a worker."""

_ATTEMPTS = 40
_SOUND_WAIT_S = 3.0

_DEMO = Remark("demo_house", "config: none was given, so this is the built-in demo house, not yours")
_LATE = Remark(
    "call_out_of_order", "time: a later step was already answered; this call is not in the history"
)
_UNSAVED = Remark("store_unavailable", "store: down, locked or full; the command holds, but is not saved")
_UNREADABLE = Remark(
    "state_unreadable",
    "state: the last step's cannot be read; the estimate starts from an earlier one, or afresh",
)
_TOO_RARE = Remark(
    "calls_too_rare",
    "time: calls keep coming over 15 minutes apart. A command holds for 15 minutes, and the model is refitted only "
    "from steps that follow each other; call every quarter hour",
)
_OVERLOADED = Remark("overloaded", "status: too many calls were waiting for a solver")
_INTERNAL = Remark(
    "internal_error", "state: planning failed, and was redone from a fresh estimate; see the log"
)


@dataclass(frozen=True)
class _Planned:
    start: tuple[Carry, str | None, bool]
    """What it was planned from, the state that had been handed out, and whether that had handed back."""
    assembled: Assembled
    decision: Decision
    state: str
    remarks: tuple[Remark, ...]
    hold: Hold | None


def _start_of(past: Past) -> tuple[Carry, str | None, bool]:
    return past.start, past.handed_out, past.handed_back


def _opened(state: str | None) -> State | None:
    try:
        return State.model_validate_json(state) if state else None
    except ValueError:
        return None


def _undoes(earlier: Memory, past: Past) -> bool:
    """Whether repeating an earlier step's reply would start or stop the unit, or take it over."""
    if not past.late:
        return False
    if commands.releases(past.standing) - commands.releases(earlier.after.written):
        return True
    then, now = _opened(earlier.after.state), _opened(past.handed_out)
    return bool(then and now and told_to_run(then).tolist() != told_to_run(now).tolist())


def _outdoor_c(planned: _Planned) -> float | None:
    """The outdoor temperature, if this call knows it, for a later one that does not."""
    forecast, reading_c = planned.assembled.forecast, planned.decision.accepted.outdoor_temp_c
    if "outdoor_temp_c" not in forecast.guessed:
        return float(forecast.outdoor_temp_c[0]) if math.isnan(reading_c) else reading_c
    return None if math.isnan(reading_c) else float(forecast.outdoor_temp_c[0])


def _reported(call: Call, accepted: Accepted) -> Reported | None:
    """Without a reading, the controller supposes that an obedient unit did as it was told. That is no report."""
    observation = call.observation
    readings = (*(observation.applied_modulation or ()), *accepted.power_kw, *accepted.heat_kw)
    if math.isnan(accepted.applied_noise_dba) or all(map(math.isnan, readings)):
        return None
    return Reported(
        modulation=replies.plain(accepted.applied_modulation),
        noise_dba=replies.plain(accepted.applied_noise_dba),
    )


def _is_changed(written: Written, past: Past, command: Command) -> bool:
    if not past.unbroken:
        return True
    if past.same_step is None:
        return commands.worth_writing(written, past.start.written, command)
    # A step's second call may stand in for a lost reply. Flagging it too would overspend a limit on writes.
    may_be_retry = past.same_step.calls == 1 and command.max_writes_per_day is None
    held = [past.same_step.after, *([past.start] if may_be_retry else [])]
    return any(commands.worth_writing(written, carry.written, command) for carry in held)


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
    sounds: Sounds
    feeds: Feeds
    solvers: SolverSource
    metrics: Metrics
    base_dir: Path | None

    def plan(self, call: Call, turn: Turn) -> str:
        past = self._recall(call, turn)
        reply, _ = self._shape(call, past, self._plan(call, past, turn, urgent=False))
        return (_with_warning(reply, _UNSAVED) if past.serial is None else reply).model_dump_json()

    def setpoint(self, call: Call, turn: Turn) -> str:
        """No lock is held over a solve. If another call is saved first, this one reads the store again: it then
        repeats that call's reply, or saves its own plan after it, or plans anew if the starting state moved."""
        planned = None
        for _ in range(_ATTEMPTS):
            past = self._recall(call, turn)
            if (
                past.same_step
                and (sent := past.same_step.reply_to(call.digest))
                and not _undoes(past.same_step, past)
            ):
                self.metrics.replays.inc()
                if past.unbroken:
                    return past.same_step.reply
                reply, memory, entry = *self._repeated(call, past, past.same_step, sent), None
            else:
                if planned is None or planned.start != _start_of(past):
                    planned = self._plan(call, past, turn, urgent=True)
                reply, memory = self._shape(call, past, planned)
                inputs = (call.site.settings, call.body.mode, planned.decision, planned.assembled.forecast)
                entry = history.entry(*inputs, reply, reported=memory.reported is not None)
            try:
                if self._save(call, past, memory, entry, turn):
                    self._report(call, reply)
                    return memory.reply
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

    def _plan(self, call: Call, past: Past, turn: Turn, *, urgent: bool) -> _Planned:
        hearing = self.sounds.at_hand(call.site, min(self._patience_s(turn, 0.2), _SOUND_WAIT_S))
        steers, start, remarks = call.site.settings.learning.sound, past.start, []
        site = as_heard(call.site, hearing) if steers else call.site
        sources = Sources(
            self.feeds,
            self.base_dir,
            lambda: self.streets.low_dba(call.site, hearing, call.time_s, self._patience_s(turn, 0.1)),
        )
        time = call.time.astimezone(UTC)
        assembled = Assembler(site, call.body, time, sources, start).assemble()
        state, handed_out = _opened(start.state), _opened(past.handed_out)
        if start.state and state is None:
            damage.report(site.row.id, f"the estimate before {time.isoformat()}")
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
        inputs, override = (call.observation, assembled.forecast), override_at(site, call.time_s)
        away = away_at(site, call.time_s)
        hold = hold_for(call, past, state_lost=bool(start.state) and state is None)
        try:
            decision, state = controller.step(
                state,
                *inputs,
                solver=solver,
                seconds=max(seconds, 0),
                override=hold.pause(call) if hold else override,
                handed_out=handed_out,
                away=away,
            )
        except Exception:  # a state that trips the controller would otherwise stop the heating for good
            log(logging.ERROR, "step_failed", "Planning failed.", site=site.row.name, trace=True)
            hold = hold_for(call, past, state_lost=True)
            decision, state = controller.step(
                None, *inputs, solver=no_solver, override=hold.pause(call) if hold else override, away=away
            )
            remarks.append(_INTERNAL)
        decision = hold.explained(call, decision) if hold else decision
        remarks += broken_cap(hearing, decision) if hearing and not steers else []
        return _Planned(_start_of(past), assembled, decision, state.model_dump_json(), tuple(remarks), hold)

    def _shape(self, call: Call, past: Past, planned: _Planned) -> tuple[Reply, Memory]:
        site, decision, assembled = call.site, planned.decision, planned.assembled
        flagged = (
            (_DEMO, site.is_demo), (_LATE, past.late), (_UNREADABLE, past.unreadable), (_TOO_RARE, past.too_rare),
        )  # fmt: skip
        own = [remark for remark, raised in flagged if raised]
        own += [Remark("store_damaged", f"store: cannot read {what}") for what in damage_of(site)]
        warnings = (*decision.warnings, *assembled.warnings, *planned.remarks, *own)
        reply = replies.shape_reply(site, call.time, decision, assembled.forecast, warnings)
        written = None if reply.advisory else commands.written(reply, site.settings)
        if written is not None and _is_changed(written, past, site.settings.command):
            reply = reply.model_copy(update={"changed": True})
        elif written is not None:
            written = (past.same_step.after if past.same_step else past.start).written
        outdoor_c = _outdoor_c(planned)
        after = Carry(
            state=planned.state,
            written=written,
            outdoor_c=past.start.outdoor_c if outdoor_c is None else outdoor_c,
            outdoor_s=past.start.outdoor_s if outdoor_c is None else call.time_s,
            seen=assembled.seen,
            held_until_s=planned.hold.until_s if planned.hold else None,
        )
        return reply, Memory(
            before=past.start,
            after=after,
            digest=None if assembled.degraded else call.digest,
            reply=reply.model_dump_json(),
            request=replies.as_request(call.body, call.time, assembled.forecast),
            calls=past.same_step.calls + 1 if past.same_step else 1,
            reported=_reported(call, decision.accepted),
        )

    def _repeated(self, call: Call, past: Past, earlier: Memory, sent: Reply) -> tuple[Reply, Memory]:
        """An earlier reply once more. Another has been handed out since, so it has to be written again."""
        reply = sent.model_copy(update={"changed": not sent.advisory})
        reply = _with_warning(reply, _LATE) if past.late else reply
        written = None if reply.advisory else commands.written(reply, call.site.settings)
        after = earlier.after.model_copy(update={"written": written})
        return reply, earlier.model_copy(update={"after": after, "reply": reply.model_dump_json()})

    def _save(self, call: Call, past: Past, memory: Memory, entry: HistoryEntry | None, turn: Turn) -> bool:
        stamp = Stamp((past.serial or 0) + 1, call.time_s, int(call.received_s), past.late)
        return self.memories.save(call.site.row.id, past, stamp, memory, entry, self._patience_s(turn, 0.5))

    def _report(self, call: Call, reply: Reply) -> None:
        self.metrics.count_step(reply)
        step = {"site": call.site.row.name, "step": reply.time, "modulation": reply.modulation}
        outcome = {"status": reply.status.value, "reason": reply.reason.code, "solve_ms": reply.solve_ms}
        codes = [warning.code for warning in reply.warnings]
        log(logging.INFO, "step", "Command given.", trace=False, warnings=codes, **step, **outcome)
