"""The command while the unit is handed back, for a caller that goes on writing it: what comes nearest to no command."""

from dataclasses import replace

import numpy as np

from quietheat.control.command import plans
from quietheat.control.command.commander import Commanded
from quietheat.control.command.hot_water import usual_setpoint_c
from quietheat.control.command.orders import power_cap_kw
from quietheat.control.levers.base import CURVE_ABOVE_BAND_K
from quietheat.control.pose.poser import Posed
from quietheat.control.pose.start import Start
from quietheat.control.site import Site
from quietheat.control.values import Levers, SgReady
from quietheat.units import STEP_SECONDS, Floats

# Under its lowest speed a unit cycles, here in periods of four hours.
_CYCLE_STEPS = 16
# The model may be what failed. So a room that measures this far outside its band adds, or takes, full output.
_FEEDBACK_K = 2.0
# No unit draws this many times the most that is modelled.
_NO_CAP = 1.5
_NORMAL: tuple[SgReady, ...] = ("normal",)


def usual_room_c(start: Start) -> Floats:
    """(n,): where an installer's curve holds each room."""
    min_c, max_c = start.min_c[0], start.max_c[0]
    return np.asarray(np.minimum(min_c + CURVE_ABOVE_BAND_K, (min_c + max_c) / 2))


def own_control(site: Site, posed: Posed, drive: Floats, room_c: Floats, with_flow: bool) -> Commanded:
    """``drive`` (N, m) holds the house by the model alone. ``room_c`` (n,) is measured, or NaN."""
    task, start, command, units = posed.task, posed.start, site.command, posed.units
    outside_k = np.nan_to_num(np.clip(room_c, start.min_c[0], start.max_c[0]) - room_c)
    feedback = (outside_k.max() if outside_k.max() > 0 else outside_k.min()) / _FEEDBACK_K
    phase = (start.starts_s // STEP_SECONDS % _CYCLE_STEPS + 0.5) / _CYCLE_STEPS
    modulation, flow_c = np.zeros((len(drive), len(task.units))), []
    for unit, (curves, loop) in enumerate(zip(task.units, posed.loops, strict=False)):
        mean, lowest = (
            curves.modulation_for(curves.knot_drive, drive[:, unit : unit + 1])[:, 0],
            curves.lowest,
        )
        mean[0] = np.clip(mean[0] + feedback, 0, 1)
        running = (mean > phase * lowest) | task.commitment.must_run[:, unit]
        running &= ~task.commitment.must_rest[:, unit]
        modulation[:, unit] = np.maximum(mean, lowest) * running
        lift_k = loop.water.offset_k + loop.water.steady_k_per_kw * curves.heat_kw(task.steps, mean)[0]
        flow_c.append(
            round(np.clip(usual_room_c(start).mean() + lift_k, command.min_flow_c, command.highest_flow_c))
        )
    plan = replace(plans.shaped(posed, modulation, with_flow), tank_temp_c=None, hot_water=None)
    levers = Levers(
        tuple(modulation[0, :units].tolist()),
        tuple(power_cap_kw(_NO_CAP * curves.knot_power_kw.max()) for curves in task.units[:units]),
        tuple((np.round(2 * usual_room_c(start)) / 2).tolist()),
        (0,) * units if command.quiet_levels else None,
        tuple(flow_c) if with_flow else None,
        (0,) * units if "curve_offset_k" in site.written_fields else None,
        (True,) * units,
        _NORMAL * units if "sg_ready" in site.written_fields else None,
        False if site.hot_water else None,
        usual_setpoint_c(site.hot_water) if site.hot_water else None,
        0.0 if site.backup else None,
    )
    records = tuple(
        record.model_copy(update={"told_to_run": None, "planned_kw": ()}) for record in posed.learned.units
    )
    learned = posed.learned.model_copy(
        update={"units": records, "levers": levers, "orders": (), "other_plans": ()}
    )
    return Commanded(modulation, plan, levers, learned, ())
