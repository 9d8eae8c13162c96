"""One closed loop for each noise weight, in parallel processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from multiprocessing.sharedctypes import Synchronized

from quietheat.building.model import BuildingModel
from quietheat.control.site import NoiseCost
from quietheat.errors import QuietheatError
from quietheat.testbed.house import PlantSource
from quietheat.testbed.loop import Run, Step
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.simulation import simulate
from quietheat.testbed.strategy import Strategy
from quietheat.testbed.street import Street

DEFAULT_WEIGHTS: Mapping[NoiseCost, tuple[float, ...]] = {
    "ratio": (0.03, 0.1, 0.3, 1, 3),
    "excess": (0.003, 0.01, 0.03, 0.2, 1),
    "emergence": (0.01, 0.03, 0.1, 0.2, 1),
    "intrusion": (0.003, 0.01, 0.03, 0.1, 0.3),
}
"""A step's `ratio` is near 1 and the others are decibels, so the same effect takes different weights."""
RATIO_DEADLINE_SECONDS = 1.0
"""A concave cost is quick to plan for and slow to prove."""


@dataclass(frozen=True)
class Sweep:
    thermostat: Run
    baseline: Run
    cheapest: Run
    """At weight 0, where the choice of cost makes no difference."""
    weighted: Mapping[NoiseCost, tuple[Run, ...]]
    """By rising weight."""


def sweep_strategies(strategy: Strategy, weights: Mapping[NoiseCost, Sequence[float]]) -> list[Strategy]:
    """The thermostat, the paper's baseline and weight 0 on the same unit; then each cost at each weight."""
    same_unit = Strategy(unit=strategy.unit_name, base=strategy.base, min_modulation=strategy.min_modulation)
    strategies = [
        replace(same_unit, controller="thermostat"),
        replace(same_unit, controller="baseline", solver=strategy.solver),
        replace(strategy, weight=0),
    ]
    for cost, values in weights.items():
        costed = replace(strategy, cost=cost)
        if cost == "ratio" and strategy.deadline_seconds is None:
            costed = replace(costed, deadline_seconds=RATIO_DEADLINE_SECONDS)
        strategies += [replace(costed, weight=weight) for weight in sorted(set(values) - {0})]
    return strategies


def run_sweep(
    plant: PlantSource,
    scenario: Scenario,
    jobs: Sequence[tuple[Strategy, BuildingModel]],
    street: Street,
    *,
    processes: int,
    tick: Callable[[], None] = lambda: None,
) -> Sweep:
    """`jobs` are those of `sweep_strategies`, each with its model. `tick` is called once for each step."""
    context = multiprocessing.get_context("spawn")
    done = context.Value("q", 0)
    lifeline, our_end = context.Pipe(duplex=False)
    workers = min(processes, len(jobs))
    with lifeline, our_end, ProcessPoolExecutor(workers, context, _start_worker, (done, lifeline)) as pool:
        try:
            futures = [pool.submit(_run_job, plant, scenario, *job, street) for job in jobs]
            pending, ticks = set(futures), 0
            while pending:
                finished, pending = wait(pending, timeout=0.2, return_when=FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                while ticks < done.get_obj().value:
                    tick()
                    ticks += 1
        except BrokenProcessPool as error:
            raise QuietheatError(
                "a process of the sweep died; if memory is short, try fewer --jobs"
            ) from error
        except BaseException:
            our_end.close()
            raise
    thermostat, baseline, cheapest, *rest = (future.result() for future in futures)
    costs = dict.fromkeys(run.site.noise.cost for run in rest)
    weighted = {cost: tuple(run for run in rest if run.site.noise.cost == cost) for cost in costs}
    return Sweep(thermostat, baseline, cheapest, weighted)


_steps_done: "Synchronized[int]"


def _start_worker(done: "Synchronized[int]", lifeline: Connection) -> None:
    """A worker ends, even in mid-solve, once its parent lets go of the lifeline or dies."""
    global _steps_done
    _steps_done = done
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        multiprocessing.connection.wait([lifeline])
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def _run_job(
    plant: PlantSource, scenario: Scenario, strategy: Strategy, model: BuildingModel, street: Street
) -> Run:
    def count(step: Step) -> None:
        with _steps_done.get_lock():
            _steps_done.value += 1

    return simulate(plant, scenario, strategy, model, street, watch=count)
