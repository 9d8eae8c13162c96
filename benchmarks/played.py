"""Closed loops in which the model plays the house, for timing: they need no plant and no reference data.

Each zone is a floor-heated house of its own with one unit, known from its datasheet, and joined to the next by a
wall. Only names that the first release had are used here, so that it can be timed too.
"""

from datetime import UTC, datetime
from itertools import count

import numpy as np
from scipy.linalg import block_diag

from quietheat import Controller, Forecast, Observation, Site, model_from_dict
from quietheat.acoustics.profiles import STUDY_PROFILE_DBA, profile_levels_dba
from quietheat.building.prior import first_model
from quietheat.units import STEP, STEP_SECONDS

START = datetime(2027, 1, 18, tzinfo=UTC)
WALL_KW_PER_K = 0.05


def terrace(zones):
    parts = [
        first_model(design_heat_loss_kw=7 + zone / 4, unit_heat_kw=11, min_modulation=0.25).to_dict()
        for zone in range(zones)
    ]
    nodes = len(parts[0]["capacity_kwh_per_k"])
    order = np.arange(zones * nodes).reshape(zones, nodes).T.ravel()  # a model lists its rooms first
    conductance = block_diag(*(part["conductance_kw_per_k"] for part in parts))[np.ix_(order, order)]
    conductance[:zones, :zones] += WALL_KW_PER_K * (np.eye(zones, k=1) + np.eye(zones, k=-1))
    model = parts[0] | {
        "zones": zones,
        "conductance_kw_per_k": conductance.tolist(),
        "heat_share": block_diag(*(part["heat_share"] for part in parts))[order].tolist(),
    }
    model |= {name: model[name] * zones for name in ("heat_maps", "power_maps", "waters") if name in model}
    for name in ("capacity_kwh_per_k", "outdoor_kw_per_k", "solar_m2", "gain_kw"):
        model[name] = np.concatenate([part[name] for part in parts])[order].tolist()
    noise = model["noise"]
    noise["node_drift_k"] = np.repeat(noise["node_drift_k"], zones).tolist()
    noise["disturbance_drift_kw"] *= zones
    return model_from_dict(model)


def forecast(first, steps, mean_c):
    unix_s = START.timestamp() + STEP_SECONDS * (first + np.arange(steps))
    turn = unix_s / 86_400 * 2 * np.pi
    return Forecast(
        mean_c - 3 * np.cos(turn - 0.8),
        np.maximum(-250 * np.cos(turn) - 100, 0),
        0.25 + 0.03 * np.sin(2 * (unix_s // 3600) / 24 * 2 * np.pi),
        profile_levels_dba(STUDY_PROFILE_DBA, unix_s, UTC),
    )


def controller_for(model, tank=False, **tables):
    tables |= {"hot_water": {"volume_l": 200}} if tank else {}
    return Controller(Site(heat_pump={"sound_dba": [[0.25, 42], [1, 54]]}, **tables), model)


def played(controller, mean_c=1.0, cold=False, **options):
    """Yields each step's decision. With ``cold``, no step is told of the one before."""
    state, indoor_c = None, (20.4,) * controller.zones
    readings = {"tank_temp_c": 48.0} if getattr(controller.site, "hot_water", None) else {}
    for step in count():
        applied = (0.5,) * controller.zones if state is None else None
        observation = Observation(START + step * STEP, indoor_c, applied_modulation=applied, **readings)
        inputs = forecast(step, controller.site.control.steps, mean_c)
        decision, state = controller.step(state, observation, inputs, **options)
        yield decision
        state, indoor_c = None if cold else state, tuple(decision.plan.indoor_temp_c[0])
        if readings:
            at_tank = (float(decision.plan.hot_water[0]),)
            readings = {"tank_temp_c": decision.plan.tank_temp_c[0], "hot_water_share": at_tank}
