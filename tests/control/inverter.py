"""A site with an inverter unit, as `init` sets one up, and calls to it."""

from dataclasses import replace
from datetime import timedelta

from quietheat.building.prior import first_model
from quietheat.control.controller import Controller
from quietheat.control.site import Site
from quietheat.control.values import Observation
from tests.control.houses import MIDNIGHT

LEVELS = [1, 0.75, 0.55, 0.4]
SOUND_DBA = [[0.25, 30], [1, 45]]  # 20 dB for each unit of modulation
INDIRECT = ("flow_temp", "curve_offset", "room_setpoint", "power_cap", "quiet_level", "sg_ready")
TANK = {"volume_l": 200}


def model(emitter="radiators"):
    return first_model(design_heat_loss_kw=6, unit_heat_kw=8, emitter=emitter)


def inverter(lever="flow_temp", *, hours=6, emitter="radiators", command=None, **tables):
    site = {
        "heat_pump": {"sound_dba": SOUND_DBA},
        "noise": {"level": "cheapest"},
        "control": {"horizon_hours": hours},
        "command": {"lever": lever, "quiet_levels": LEVELS} | (command or {}),
    }
    return Controller(Site.model_validate(site | tables), model(emitter))


def reading(indoor, step=0, **values):
    by_unit = {
        name: value if name in ("tank_temp_c", "backup_kw", "outdoor_temp_c") else (value,)
        for name, value in values.items()
    }
    return Observation(MIDNIGHT + timedelta(minutes=15 * step), (indoor,), **by_unit)


def calls(control, series, readings, **options):
    """One call for each of the readings, a step apart. Gives the decisions and the last state."""
    state, decisions = None, []
    for step, each in enumerate(readings):
        observation = replace(each, time=MIDNIGHT + timedelta(minutes=15 * step))
        decision, state = control.step(state, observation, series, **options)
        decisions.append(decision)
    return decisions, state
