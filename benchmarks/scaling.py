"""Time and memory of a default step, as the horizon and the number of zones grow.

Each zone is a floor-heated house of its own with one unit, joined to the next by a wall. The model plays the
house for a winter's day, and every step goes through a solver worker as it does in the service.

python benchmarks/scaling.py [--steps 48]
"""

import argparse
import time
from datetime import UTC, datetime

import numpy as np
import psutil
from machine import describe
from scipy.linalg import block_diag

from quietheat.acoustics.profiles import STUDY_PROFILE_DBA, profile_levels_dba
from quietheat.building.model_file import model_from_dict
from quietheat.building.prior import first_model
from quietheat.control.controller import Controller
from quietheat.control.site import Site
from quietheat.control.solve.pool import SolverPool
from quietheat.control.values import Forecast, Observation
from quietheat.units import STEP, STEP_SECONDS

START = datetime(2027, 1, 18, tzinfo=UTC)
SIZES = ((8, 1), (24, 1), (48, 1), (24, 2), (24, 4), (24, 8), (48, 8))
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
        "heat_maps": parts[0]["heat_maps"] * zones,
        "power_maps": parts[0]["power_maps"] * zones,
    }
    for name in ("capacity_kwh_per_k", "outdoor_kw_per_k", "solar_m2", "gain_kw"):
        model[name] = np.concatenate([part[name] for part in parts])[order].tolist()
    noise = model["noise"]
    noise["node_drift_k"] = np.repeat(noise["node_drift_k"], zones).tolist()
    noise["disturbance_drift_kw"] *= zones
    return model_from_dict(model)


def forecast(first, steps):
    unix_s = START.timestamp() + STEP_SECONDS * (first + np.arange(steps))
    turn = unix_s / 86_400 * 2 * np.pi
    return Forecast(
        1 - 3 * np.cos(turn - 0.8),
        np.maximum(-250 * np.cos(turn) - 100, 0),
        0.25 + 0.03 * np.sin(2 * (unix_s // 3600) / 24 * 2 * np.pi),
        profile_levels_dba(STUDY_PROFILE_DBA, unix_s, UTC),
    )


def measure(hours, zones, steps):
    control = {"horizon_hours": hours, "deadline_seconds": 60}
    controller = Controller(
        Site(heat_pump={"sound_dba": [[0.25, 42], [1, 54]]}, control=control), terrace(zones)
    )
    state, indoor_c, taken_ms, fallbacks = None, (20.4,) * zones, [], 0
    with SolverPool(1) as pool:
        pool.wait_ready(60)
        for step in range(steps):
            observation = Observation(
                START + step * STEP, indoor_c, applied_modulation=None if step else (0.5,) * zones
            )
            inputs, began = forecast(step, hours * 4), time.perf_counter()
            decision, state = controller.step(state, observation, inputs, solver=pool.solver())
            taken_ms.append(1000 * (time.perf_counter() - began))
            indoor_c = tuple(decision.plan.indoor_temp_c[0])
            fallbacks += decision.status == "fallback"
        worker_mb = psutil.Process(pool.pids[0]).memory_info().rss / 1e6
    cells = (hours, zones, np.mean(taken_ms), max(taken_ms), worker_mb, fallbacks)
    print(f"| {' | '.join(f'{cell:.0f}' for cell in cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=96, help="for one zone; fewer in proportion for more")
    steps = parser.parse_args().steps
    print(f"{describe()}\n")
    print(f"| Horizon, h | Zones and units | Mean, ms | Worst, ms | Worker, MB | Fallbacks |\n|{'---|' * 6}")
    for hours, zones in SIZES:
        measure(hours, zones, max(steps // zones, 2))


if __name__ == "__main__":
    main()
