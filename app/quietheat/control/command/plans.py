"""A solver's answer as the plan that a site sees: its own rooms and units, with the tank and the heater beside them."""

import numpy as np

from quietheat.acoustics.levels import level_dba, level_sum_dba
from quietheat.control.pose.poser import Posed
from quietheat.control.pose.tank import COIL_K
from quietheat.control.values import Plan
from quietheat.units import Floats


def house_heat_kw(posed: Posed, modulation: Floats) -> Floats:
    """(N, m)."""
    task = posed.task
    return np.column_stack(
        [task.units[unit].heat_kw(task.steps, modulation[:, unit]) for unit in range(posed.units)]
    )


def shaped(posed: Posed, modulation: Floats, with_flow: bool) -> Plan:
    task, zones, units = posed.task, posed.zones, posed.units
    temp_c, power_kw = task.indoor_temp_c(modulation), task.power_kw(modulation)
    whole, whole_kw, flow_c = modulation[:, :units].copy(), power_kw[:, :units].copy(), None
    if with_flow:
        pairs = zip(posed.loops, house_heat_kw(posed, modulation).T, strict=True)
        flow_c = np.column_stack([loop.flow_c(heat) for loop, heat in pairs])
        flow_c[whole == 0] = np.nan
    whole = np.maximum(whole, [curves.lowest for curves in task.units[:units]]) * (whole > 0)
    duty = np.column_stack([curves.duty(u) for curves, u in zip(task.units, modulation.T, strict=True)])
    sound_dba = level_sum_dba(task.unit_sound_dba(modulation) + level_dba(duty), axis=1)
    hot_water = modulation[:, -1] > 0 if task.tank else None
    if hot_water is not None:
        whole[:, 0] += modulation[:, -1]
        whole_kw[:, 0] += power_kw[:, -1]
        if flow_c is not None:
            flow_c[hot_water, 0] = temp_c[hot_water, -1] + COIL_K * modulation[hot_water, -1]
    return Plan(
        whole,
        whole_kw,
        np.where(whole.any(axis=1), sound_dba, -np.inf),
        temp_c[:, :zones],
        posed.start.min_c,
        task.max_c[:, :zones],
        posed.caps_dba,
        flow_c,
        temp_c[:, -1] if task.tank else None,
        hot_water,
        power_kw[:, units] if len(task.units) - task.tank > units else None,
    )
