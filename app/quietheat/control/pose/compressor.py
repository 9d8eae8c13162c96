"""Run and rest times across calls, and what they and an override settle for the next plan.

They count from the starts and stops that were commanded. The unit guards those that it makes for its own errands.
"""

import numpy as np

from quietheat.acoustics.levels import level_sum_dba
from quietheat.control.pose.curves import Curves
from quietheat.control.pose.task import Commitment
from quietheat.control.state import Compressor, State
from quietheat.control.values import Override
from quietheat.units import STEPS_PER_DAY, Bools, Floats


def first_seen(running: Bools) -> tuple[Compressor, ...]:
    """With no history a compressor has been as it is for long, and is free."""
    return tuple(Compressor(running=now, steps=STEPS_PER_DAY) for now in running.tolist())


def aged(compressors: tuple[Compressor, ...], running: Bools) -> tuple[Compressor, ...]:
    """After some more steps, in which the units were as ``running`` (steps, m) says."""
    for row in running.tolist():
        compressors = tuple(
            Compressor(running=now, steps=min(was.steps + 1, STEPS_PER_DAY) if now == was.running else 1)
            for was, now in zip(compressors, row, strict=True)
        )
    return compressors


def told_to_run(state: State) -> Bools:
    """(m,): whether the command in a state has space heating on."""
    told = [record.told_to_run for record in state.learned.units] or [None] * len(state.command)
    return np.array(
        [modulation > 0 if on is None else on for on, modulation in zip(told, state.command, strict=True)]
    )


def holding(
    compressors: tuple[Compressor, ...], handed_out: Bools, units: tuple[Curves, ...], late: bool
) -> tuple[Compressor, ...]:
    """A start or stop that an earlier reply for this step handed out has begun its run or rest.

    A ``late`` call, for a step before the last one answered, neither starts nor stops anything.
    """
    return tuple(
        Compressor(running=now, steps=0)
        if (late or now != was.running) and (curves.min_run_steps if now else curves.min_off_steps) > 1
        else was
        for was, now, curves in zip(compressors, handed_out.tolist(), units, strict=True)
    )


def commit(
    compressors: tuple[Compressor, ...], units: tuple[Curves, ...], override: Override | None, steps: int
) -> Commitment:
    must_run, must_rest = np.zeros((2, steps, len(units)), dtype=bool)
    ordered, settled = np.full(must_run.shape, np.nan), 0
    running = np.array([compressor.running for compressor in compressors])
    if override is not None and override.steps > 0:
        wanted, settled = np.array(override.modulation), min(override.steps, steps)
        ordered[:settled] = np.where(wanted > 0, np.clip(wanted, [unit.lowest for unit in units], 1), 0)
        must_run[:settled], must_rest[:settled] = wanted > 0, wanted <= 0
        compressors = aged(compressors, must_run[:settled])
    for unit, (compressor, curves) in enumerate(zip(compressors, units, strict=True)):
        shortest = curves.min_run_steps if compressor.running else curves.min_off_steps
        locked = must_run if compressor.running else must_rest
        locked[settled : settled + max(shortest - compressor.steps, 0), unit] = True
    return Commitment(running, must_run, must_rest, ordered)


def caps_allowing(
    commitment: Commitment, units: tuple[Curves, ...], cap_dba: Floats, cannot_stop: Bools
) -> Floats:
    """The caps, raised to the quietest way of doing what is settled: the unit's own limits outrank them."""
    columns = []
    for curves, ordered in zip(units, commitment.ordered.T, strict=True):
        quietest_dba = curves.knot_sound_dba.min() if curves.least is None else curves.sound_dba(curves.least)
        columns.append(np.where(np.isnan(ordered), quietest_dba, curves.sound_dba(np.nan_to_num(ordered))))
    levels_dba = np.where(commitment.must_run | cannot_stop, np.column_stack(columns), -np.inf)
    return np.maximum(cap_dba, level_sum_dba(levels_dba, axis=1) + 1e-9)
