"""Limits a task to what the site's lever can bring about."""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.control.learned import UnitRecord
from quietheat.control.pose.compressor import caps_allowing
from quietheat.control.pose.curves import Curves
from quietheat.control.pose.lever import IN_CHARGE, settings, target_c
from quietheat.control.pose.task import Task
from quietheat.control.pose.water import Loop
from quietheat.control.site import Command
from quietheat.units import Bools, Floats

LONGEST_BLOCK_STEPS = 8
"""SG Ready allows two hours. As long again passes before the next block."""
# Only a cap that is opened shows whether the unit would take more.
_OPTIMISM_K = 1.5
_DEAR_SHARE = 1.25


@dataclass(frozen=True)
class _Reach:
    """One unit under the site's lever."""

    curves: Curves
    cannot_stop: Bools
    """(N,): the lever has no way of stopping the unit then."""
    runs_anyway: Bools
    """(N,): and its own curve keeps it running."""

    def but_for(self, ordered: Bools) -> "_Reach":
        """Without limits in the steps that a person has ordered."""
        curves = self.curves
        if curves.least is not None and curves.most is not None:
            least, most = (
                np.where(ordered, curves.knots[0], curves.least),
                np.where(ordered, 1.0, curves.most),
            )
            curves = replace(curves, least=least, most=most)
        return _Reach(curves, self.cannot_stop & ~ordered, self.runs_anyway & ~ordered)


def _caps_kept(command: Command, units: tuple[Curves, ...], cap_dba: Floats) -> Floats:
    """The caps to plan under, so that a unit with a mind of its own keeps the site's."""
    if command.lever == "room_setpoint":  # a lower set point takes a step to stop it
        cap_dba = np.minimum(cap_dba, np.append(cap_dba[1:], np.inf))
    if command.sets_speed or not command.quiet_levels or len(units) > 1:
        return cap_dba
    # It may run as fast as its quiet level allows.
    levels_dba = units[0].sound_dba(np.array(command.quiet_levels))
    loudest_dba = np.where(levels_dba <= cap_dba[:, None], levels_dba, -np.inf).max(axis=1)
    return np.where(np.isfinite(loudest_dba) & (cap_dba < levels_dba.max()), loudest_dba + 1e-6, cap_dba)


def _reach(
    command: Command,
    curves: Curves,
    record: UnitRecord,
    loop: Loop,
    outdoor_c: Floats,
    max_c: float,
    may_block: Bools,
) -> _Reach:
    """Each limit is what the unit would do at the lever's end stop all along, which no other past can narrow."""
    lever, lowest, never = command.lever, curves.knots[0], np.zeros(len(outdoor_c), dtype=bool)
    if record.answer is None and command.max_flow_c is None:
        return _Reach(curves, never, never)

    def chasing(flow_c: Floats) -> Floats:
        heat_kw = loop.chasing_kw(flow_c, curves.heat_table_kw[:, -1])
        return curves.modulation_for(curves.heat_table_kw, heat_kw[:, None])[:, 0]

    highest_c = target_c(record, lever, outdoor_c, settings(command, max_c)[-1])
    most = chasing(np.minimum(highest_c + _OPTIMISM_K * (lever == "power_cap"), command.highest_flow_c))
    most = np.clip(most, lowest, max(command.quiet_levels[0], lowest) if command.quiet_levels else 1.0)
    if lever not in IN_CHARGE:
        return _Reach(replace(curves, least=np.full_like(most, lowest), most=most), never, never)
    own = chasing(target_c(record, lever, outdoor_c, 0.0))
    least = np.clip(np.minimum(own, min(command.quiet_levels, default=1.0)), lowest, most)
    cannot_stop = ~may_block if lever == "sg_ready" else ~never
    return _Reach(replace(curves, least=least, most=most), cannot_stop, cannot_stop & (own >= lowest))


def _blockable(
    record: UnitRecord, curves: Curves, cap_dba: Floats, price_per_kwh: Floats, locked: bool
) -> Bools:
    """(N,): the spells in which SG Ready may be blocked: where a cap forbids running, or power is dear.

    ``locked`` says that a run which has begun must go on.
    """
    steps, length = len(cap_dba), LONGEST_BLOCK_STEPS
    dear = price_per_kwh > _DEAR_SHARE * np.abs(price_per_kwh).mean()
    wanted, allowed = dear | (cap_dba < curves.knot_sound_dba.min()), np.zeros(steps, dtype=bool)
    if curves.min_off_steps > length:
        return allowed
    pause = max(length, curves.min_run_steps)
    if record.blocked_steps > 0:
        allowed[: max(length - record.blocked_steps, 0)] = True
        step = max(length - record.blocked_steps, 0) + pause
    else:
        step = max(pause + record.blocked_steps, 0) if record.blocked_steps else 0
    while step < steps:
        # A run that the first step may have to begin must be able to last.
        if wanted[step] and (step >= curves.min_run_steps or (step == 0 and not locked)):
            allowed[step : step + length] = True
            step += length + pause
        else:
            step += 1
    return allowed


def within_reach(
    task: Task, command: Command, records: tuple[UnitRecord, ...], loops: tuple[Loop, ...], outdoor_c: Floats
) -> tuple[Task, Bools]:
    """The task as the site's lever has it, and the steps (N, m) in which that has no way of stopping a unit."""
    commitment, cap_dba, reaches = task.commitment, _caps_kept(command, task.units, task.cap_dba), []
    for unit, (curves, record, loop) in enumerate(zip(task.units, records, loops, strict=True)):
        may_block = np.zeros(len(cap_dba), dtype=bool)
        if command.lever == "sg_ready":
            may_block = _blockable(
                record, curves, cap_dba, task.price_per_kwh, bool(commitment.must_run[0, unit])
            )
        found = _reach(command, curves, record, loop, outdoor_c, float(task.max_c.max()), may_block)
        reaches.append(found.but_for(~np.isnan(commitment.ordered[:, unit])))
    units, cannot_stop = (
        tuple(each.curves for each in reaches),
        np.column_stack([each.cannot_stop for each in reaches]),
    )
    runs = np.column_stack([each.runs_anyway for each in reaches]) & ~commitment.must_rest
    commitment = replace(commitment, must_run=commitment.must_run | runs)
    cap_dba = caps_allowing(commitment, units, cap_dba, cannot_stop)
    return replace(task, units=units, commitment=commitment, cap_dba=cap_dba), cannot_stop
