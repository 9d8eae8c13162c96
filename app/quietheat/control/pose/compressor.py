"""Run and rest times across calls, and what they and an override settle for the next plan."""

import numpy as np

from quietheat.acoustics.levels import level_sum_dba
from quietheat.control.pose.curves import Curves
from quietheat.control.pose.task import Commitment
from quietheat.control.state import Compressor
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


def commit(
    compressors: tuple[Compressor, ...], units: tuple[Curves, ...], override: Override | None, steps: int
) -> Commitment:
    must_run, must_rest = np.zeros((2, steps, len(units)), dtype=bool)
    ordered, settled = np.full(must_run.shape, np.nan), 0
    running = np.array([compressor.running for compressor in compressors])
    if override is not None and override.steps > 0:
        wanted, settled = np.array(override.modulation), min(override.steps, steps)
        ordered[:settled] = np.where(wanted > 0, np.clip(wanted, [unit.knots[0] for unit in units], 1), 0)
        must_run[:settled], must_rest[:settled] = wanted > 0, wanted <= 0
        compressors = aged(compressors, must_run[:settled])
    for unit, (compressor, curves) in enumerate(zip(compressors, units, strict=True)):
        shortest = curves.min_run_steps if compressor.running else curves.min_off_steps
        locked = must_run if compressor.running else must_rest
        locked[settled : settled + max(shortest - compressor.steps, 0), unit] = True
    return Commitment(running, must_run, must_rest, ordered)


def caps_allowing(commitment: Commitment, units: tuple[Curves, ...], cap_dba: Floats) -> Floats:
    """The caps, raised to the quietest way of doing what is settled: the unit's own limits outrank them."""
    levels_dba = np.column_stack(
        [
            np.where(np.isnan(ordered), curves.knot_sound_dba.min(), curves.sound_dba(np.nan_to_num(ordered)))
            for curves, ordered in zip(units, commitment.ordered.T, strict=True)
        ]
    )
    needed_dba = level_sum_dba(np.where(commitment.must_run, levels_dba, -np.inf), axis=1)
    return np.maximum(cap_dba, needed_dba + 1e-9)
