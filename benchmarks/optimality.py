"""The default's plans against the full MILP, with binaries on every step of the 24 hours.

The problems come from closed loops in frost and in mild weather, with and without a tank. HiGHS starts from the
default's plan, and runs until it has proved its own to within 0.1 %, or until its time is up. Both plans are scored
by plain arithmetic. "At most" is against HiGHS's bound, and so holds even where the proof is unfinished.

python benchmarks/optimality.py [--problems 12] [--seconds 600] [--hours 24]
"""

import argparse
import time
from itertools import cycle, islice

import numpy as np
from machine import describe
from played import controller_for, played, terrace

from quietheat.control.solve.check import tidied
from quietheat.control.solve.highs import prove
from quietheat.control.solve.milp import Milp
from quietheat.control.solve.planner import solve_here
from quietheat.control.solve.prepared import Problem

GAP = 0.001
WEATHERS = (("balanced", -3.0), ("thrifty", 2.0), ("balanced", 7.0))


def solved_problem(level, mean_c, tank, steps, hours):
    """The task and the default's outcome, some steps into a closed loop."""
    seen = []

    def solver(task, seconds):
        seen.append((task, solve_here(task, seconds)))
        return seen[-1][1]

    controller = controller_for(terrace(1), tank, noise={"level": level}, control={"horizon_hours": hours})
    list(islice(played(controller, mean_c, solver=solver), steps))
    return seen[-1]


def against_milp(task, outcome, seconds):
    """In per cent: over the MILP's plan, and over its bound; and whether that plan is proven."""
    problem, weight = Problem(task), outcome.weight
    milp, scale = Milp(problem, problem.runs(weight), problem.steps), problem.penalties(weight).scale
    own, start = problem.score(outcome.modulation, weight), problem.runs_of(weight, outcome.modulation)
    answer = prove(
        milp, milp.costs(weight), milp.start_from(start), GAP * own / scale, time.monotonic() + seconds
    )
    best = min(problem.score(tidied(task, milp.modulation(answer.values)), weight), own)
    return 100 * (own / best - 1), 100 * (own / min(answer.bound * scale, best) - 1), answer.proven


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=12)
    parser.add_argument("--seconds", type=float, default=600, help="for each proof")
    parser.add_argument("--hours", type=float, default=24)
    arguments = parser.parse_args()
    print(
        f"{describe()}\n\n| Level | °C | Tank | Its own gap % | Over % | At most % | Proven |\n|{'---|' * 7}"
    )
    results = []
    for index, (level, mean_c) in zip(range(arguments.problems), cycle(WEATHERS)):
        tank = index // len(WEATHERS) % 2 == 1
        task, outcome = solved_problem(level, mean_c, tank, 2 + 7 * index, arguments.hours)
        over, at_most, proven = against_milp(task, outcome, arguments.seconds)
        results.append((over, at_most, proven))
        figures = f"{100 * outcome.gap:.1f} | {over:.2f} | {at_most:.2f}"
        print(f"| {level} | {mean_c:g} | {tank} | {figures} | {proven} |", flush=True)
    over, at_most, proven = np.mean(results, axis=0)
    print(f"\nOver by {over:.2f} % on average, and by {at_most:.2f} % at most; {proven:.0%} proven")


if __name__ == "__main__":
    main()
