"""Replays problems from closed loops of the paper's controller, and times them all in one run.

The textbook formulation is built afresh in cvxpy and solved by SCIP, in this process. This project is timed by
whole calls of POST /plan to a running service, at the same gap, for each value of `solver`.

python benchmarks/solve_speed.py [--problems 24] [--costs excess ratio]
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import httpx
import numpy as np
import study
import textbook
from machine import describe

from quietheat.testbed.children import child_server
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.simulation import simulate
from quietheat.testbed.strategy import Strategy

SOLVERS = ("scip", "highs", "auto")
SERIES = ("outdoor_temp_c", "solar_w_m2", "price_per_kwh", "ambient_noise_dba")
HISTORY_STEPS = 4
NEAR_BOUND_K = 0.5
COLD_C = 5.0
DEADLINE_SECONDS = {"excess": 120, "ratio": 1}
TEXTBOOK_SECONDS = {"excess": 120, "ratio": 10}


def capture(strategy, model, count):
    """Evenly spaced among the steps with a cold horizon and the house near its lower bound, each with its past."""
    steps = []
    simulate(study.plant(), Scenario(), strategy, model, hook=lambda _, *step: steps.append(step[:2]))
    hard = [
        index
        for index, (observation, forecast) in enumerate(steps)
        if index >= HISTORY_STEPS
        and observation.indoor_temp_c[0] < 19 + NEAR_BOUND_K
        and forecast.outdoor_temp_c.mean() < COLD_C
    ]
    chosen = np.array(hard)[np.linspace(0, len(hard) - 1, count).round().astype(int)]
    print(f"{count} of the {len(hard)} such steps in the winter week")
    return [steps[index - HISTORY_STEPS + 1 : index + 1] for index in chosen]


def body(observation, forecast):
    return {
        "time": observation.time.isoformat(),
        "indoor_temp_c": observation.indoor_temp_c[0],
        "applied_modulation": observation.applied_modulation[0],
        "forecast": {name: getattr(forecast, name).tolist() for name in SERIES},
    }


def as_case(steps, site, model):
    past, forecast = steps[::-1], steps[-1][1]
    return textbook.Case(
        model.to_dict(),
        np.array([observation.indoor_temp_c for observation, _ in past]),
        np.array([observation.applied_modulation for observation, _ in past]),
        np.array([earlier.outdoor_temp_c[0] for _, earlier in past[1:]]),
        np.array([earlier.solar_w_m2[0] for _, earlier in past[1:]]),
        *(getattr(forecast, name) for name in SERIES),
        list(site.heat_pump[0].sound_dba),
        list(site.heat_pump[0].power_kw),
        site.noise.cost,
        site.noise.weight,
    )


def replay(client, steps, site, model):
    """For the textbook and each solver: seconds, objective, proven, and the discomfort of the plan."""

    def configure(weight, **control):
        settings = site.model_dump(mode="json", exclude_unset=True) | {"model": model.to_dict()}
        settings["comfort"] = {"min_c": case.min_c, "max_c": case.max_c}
        settings["noise"]["weight"] = weight
        settings["control"] |= control
        client.put("/sites/replay", json=settings).raise_for_status()

    def result(began, plan, proven):
        seconds, plan = time.perf_counter() - began, np.reshape(plan, (-1, 1))
        return (
            seconds,
            case.objective(plan),
            proven,
            np.maximum(19 - np.array(case.temperatures(plan)), 0).sum() / 4,
        )

    case = as_case(steps, site, model)
    configure(0, solver="auto", deadline_seconds=10)
    client.delete("/sites/replay/state").raise_for_status()
    for step in steps[:-1]:  # at weight 0, so that no plan of the real problem is left to start from
        client.post("/sites/replay/setpoint", json=body(*step)).raise_for_status()
    began = time.perf_counter()
    results = [result(began, *textbook.solve(case, "SCIP", site.control.gap, TEXTBOOK_SECONDS[case.cost]))]
    for solver in SOLVERS:
        configure(case.weight, solver=solver, deadline_seconds=DEADLINE_SECONDS[case.cost])
        began = time.perf_counter()
        reply = client.post("/sites/replay/plan", json=body(*steps[-1])).raise_for_status().json()
        results.append(result(began, reply["plan"]["modulation"], reply["status"] == "optimal"))
    return results


def report(results):
    seconds, objective, proven, discomfort_kh = np.moveaxis(np.array(results, dtype=float), 2, 0)
    over_best = 100 * (objective / objective.min(axis=1, keepdims=True) - 1)
    print(
        "\n| | Geometric mean, ms | Worst, ms | Speed-up | Over the best known: mean, worst % | Proven | Extra K·h |"
    )
    print("|---|---|---|---|---|---|---|")
    typical = np.exp(np.log(seconds).mean(axis=0))
    for index, name in enumerate(("textbook, SCIP", *SOLVERS)):
        print(
            f"| {name} | {1000 * typical[index]:.0f} | {1000 * seconds[:, index].max():.0f} "
            f"| {typical[0] / typical[index]:.1f} | {over_best[:, index].mean():.2f}, {over_best[:, index].max():.2f} "
            f"| {proven[:, index].sum():.0f} of {len(results)} "
            f"| {(discomfort_kh[:, index] - discomfort_kh[:, 0]).max():.4f} |",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=24)
    parser.add_argument("--costs", nargs="+", choices=list(DEADLINE_SECONDS), default=list(DEADLINE_SECONDS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(describe())
    options = ["--workers", "1", "--log-level", "error"]
    with (
        tempfile.TemporaryDirectory() as folder,
        child_server("serve", options, Path(folder)) as server,
        httpx.Client(base_url=server.url, timeout=200, trust_env=False) as client,
    ):
        server.wait_until_up("/readyz")
        for cost in arguments.costs:
            strategy = Strategy("paper", cost=cost, weight=0.2, deadline_seconds=0.15)
            model = study.model_for(strategy, Scenario())
            print(f"\n{cost}: ", end="")
            problems = capture(strategy, model, arguments.problems)
            replay(client, problems[0], strategy.site(), model)  # loads what either side loads late
            report([replay(client, steps, strategy.site(), model) for steps in problems])


if __name__ == "__main__":
    main()
