"""Limits a task to what the site's lever can bring about."""

from dataclasses import dataclass, replace

import numpy as np

from quietheat.acoustics.levels import energy, level_sum_dba
from quietheat.building.unit import Loop
from quietheat.control.levers import Lever
from quietheat.control.pose.compressor import caps_allowing
from quietheat.control.pose.curves import Curves, regulator_of
from quietheat.control.pose.start import Start
from quietheat.control.pose.task import Task
from quietheat.units import Bools, Floats

# Only a cap that is opened shows whether the unit would take more. For a room under its band it may open all the way.
_OPTIMISM_K = 1.5
# A lever that can stop the unit only now and then does so where power is this much dearer than usual.
_DEAR_SHARE = 1.25
# A unit that is aimed at its very lowest speed cycles half of the time. This much more is about a kelvin of target.
_CLEAR_OF_CYCLING = 0.05
# NIBE's factory setting for allowing the backup heater.
_HEATER_BELOW_C = 5.0


def left_free(lever: Lever, task: Task, start: Start, outdoor_c: Floats) -> Bools:
    """(N,): the steps in which no quiet level is to hold back space heating.

    A unit that stays under its flow target for hours calls its backup heater. That is prevented by a lower target, if
    the lever can set one and the speed shows the need. Otherwise a level is used only for a cap or an override, or
    while noise costs over half of its mean, as it does at night.
    """
    prevented = lever.starts and start.speed_is_read
    if prevented or not len(ceilings_of(lever)) or outdoor_c.min() > _HEATER_BELOW_C:
        return np.zeros(len(outdoor_c), dtype=bool)
    full = np.ones((len(outdoor_c), len(task.units)))
    cost = task.weight * task.noise_cost_of(0, task.steps, full[:, 0])
    ordered = ~np.isnan(task.commitment.ordered[:, 0])
    return np.asarray((cost <= cost.mean() / 2) & (task.sound_dba(full) <= task.cap_dba) & ~ordered)


def ceilings_of(lever: Lever) -> Floats:
    """The speeds that the lever can hold a unit under, rising. Empty if it can hold any, or none."""
    return np.sort(() if lever.limits_speed else lever.command.quiet_levels)


def _caps_kept(lever: Lever, units: tuple[Curves, ...], cap_dba: Floats) -> Floats:
    """The caps to plan under, so that units which run as fast as their quiet levels allow keep the site's."""
    if lever.steps_to_stop:
        cap_dba = np.minimum(
            cap_dba, np.append(cap_dba[lever.steps_to_stop :], [np.inf] * lever.steps_to_stop)
        )
    if not len(ceilings := ceilings_of(lever)):
        return cap_dba
    # The first so many units at one level; all of them, if none can be stopped.
    fewest = 1 if lever.stops else len(units)
    levels_dba = np.array([curves.sound_dba(ceilings) for curves in units])
    sums_dba = np.concatenate(
        [level_sum_dba(levels_dba[: count + 1]) for count in range(fewest - 1, len(units))]
    )
    loudest_dba = np.where(sums_dba <= cap_dba[:, None], sums_dba, -np.inf).max(axis=1)
    return np.where(np.isfinite(loudest_dba) & (cap_dba < sums_dba.max()), loudest_dba + 1e-6, cap_dba)


def _softly_instead(task: Task, cannot_stop: Bools) -> Task:
    """Where no silence can be had, bedtime's price is that of running flat out, and falls with the sound energy."""
    if task.bedtime is None or not cannot_stop.any():
        return task
    moved = task.bedtime.heard * cannot_stop
    shares = moved * energy(task.ambient_dba - task.sound_dba(task.running_range()[1]))
    return replace(
        task,
        bedtime=replace(task.bedtime, heard=task.bedtime.heard - moved),
        energy_share=shares if task.energy_share is None else shares + task.energy_share,
    )


@dataclass(frozen=True)
class Reach:
    """For one step."""

    lever: Lever
    start: Start
    loops: tuple[Loop, ...]
    """One a unit."""
    outdoor_c: Floats
    left_free: Bools

    def limited(self, task: Task) -> tuple[Task, Bools]:
        """The task, and the steps (N, m) in which the lever has no way of stopping a unit."""
        if not self.lever.obeyed:  # a ceiling allows every speed under it
            rising = (
                replace(each, knot_sound_dba=np.maximum.accumulate(each.knot_sound_dba))
                for each in task.units
            )
            task = replace(task, units=tuple(rising))
        commitment, cap_dba = task.commitment, _caps_kept(self.lever, task.units, task.cap_dba)
        cannot_stop = np.column_stack([~self._may_stop(task, unit) for unit in range(len(task.units))])
        free, must_run, units = np.isnan(commitment.ordered), commitment.must_run.copy(), []
        for unit, curves in enumerate(task.units):
            least, most, runs = self._range(unit, curves)
            if self.lever.regulated and not self.lever.limits_speed:
                steady = np.minimum(curves.lowest + _CLEAR_OF_CYCLING, most)
                least = np.maximum(least, steady * task.spared * (curves.sound_dba(steady) <= cap_dba))
            must_run[:, unit] |= runs & cannot_stop[:, unit] & free[:, unit] & ~commitment.must_rest[:, unit]
            least, most = np.where(free[:, unit], least, curves.knots[0]), np.where(free[:, unit], most, 1.0)
            units.append(replace(curves, least=least, most=most))
        commitment = replace(commitment, must_run=must_run)
        cap_dba = caps_allowing(commitment, tuple(units), cap_dba, cannot_stop & free)
        task = replace(task, units=tuple(units), commitment=commitment, cap_dba=cap_dba)
        return _softly_instead(task, np.asarray(cannot_stop.any(axis=1))), cannot_stop

    def _may_stop(self, task: Task, unit: int) -> Bools:
        curves, price, orders = task.units[unit], task.price_per_kwh, self.start.learned.orders
        wanted = (price > _DEAR_SHARE * np.abs(price).mean()) | (task.cap_dba < curves.knot_sound_dba.min())
        wanted |= task.commitment.ordered[:, unit] == 0
        if task.bedtime:
            wanted |= task.spared & (task.bedtime.hours < 1)
        run_steps = int(task.commitment.must_run[:, unit].sum()), curves.min_run_steps
        return self.lever.may_stop(orders[unit] if orders else None, self.start.starts_s, wanted, run_steps)

    def speeds_at(self, unit: int, curves: Curves, setting: float, extra_k: float = 0.0) -> Floats:
        """(N,): the mean speed of a unit that is left at this setting all along."""
        target_c = np.full(len(self.outdoor_c), np.inf)
        if self.lever.regulated:
            regulator = regulator_of(self.start.learned.units[unit])
            target_c = regulator.target_c(self.outdoor_c, setting - self.lever.neutral) + extra_k
        target_c = np.minimum(target_c, self.lever.command.highest_flow_c)
        if np.isinf(target_c).all():
            return np.ones(len(target_c))
        heat_kw = self.loops[unit].chasing_kw(target_c, curves.heat_table_kw[:, -1])
        return curves.modulation_for(curves.heat_table_kw, heat_kw[:, None])[:, 0]

    def _range(self, unit: int, curves: Curves) -> tuple[Floats, Floats, Bools]:
        """The least and the most speed, at the lever's end stops, and where the unit runs unless it is stopped."""
        lever, settings, lowest = self.lever, self.lever.settings(self.start.rooms), curves.knots[0]
        levels = lever.command.quiet_levels or (1.0,)
        optimism_k = np.inf if (self.start.indoor_c < self.start.min_c[0]).any() else _OPTIMISM_K
        most = self.speeds_at(unit, curves, settings[-1], optimism_k if lever.limits_speed else 0.0)
        most = np.clip(most, lowest, max(levels[0], lowest))
        if lever.limits_speed or not lever.regulated:
            return np.full_like(most, lowest), most, np.zeros(len(most), dtype=bool)
        own = self.speeds_at(unit, curves, settings[0])
        slowest = np.minimum(own, np.where(self.left_free, levels[0], levels[-1]))
        return np.clip(slowest, lowest, most), most, own >= lowest
