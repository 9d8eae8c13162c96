"""The processor time of a default step against an earlier commit's, and whether the bill and the noise have moved.

Each side runs in a process of its own, and the two take their steps in turn, so both meet the same load. The
last row is a closed loop on the emulator, with one model and noise cost for both.

python benchmarks/step_speed.py [--against f599968 | --against CHECKOUT] [--steps 32] [--days 7] [--model FILE]
"""

import argparse
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from itertools import islice
from pathlib import Path

import numpy as np
import study
from machine import describe
from played import controller_for, played, terrace

from quietheat import Controller, model_from_dict
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.scores import score
from quietheat.testbed.simulation import simulate
from quietheat.testbed.strategy import Strategy

REPOSITORY = Path(__file__).resolve().parents[1]
STRATEGY = Strategy(cost="emergence")
ROWS = {
    "From a datasheet": {},
    "in mild weather": {"mean_c": 9.0},
    "with no earlier state": {"cold": True},
    "with a budget": {"noise": {"budget_percent": 10}},
    "with a tank": {"tank": True},
}


def report(message):
    """Tells the parent, and waits for this side's next turn."""
    print(json.dumps(message), flush=True)
    sys.stdin.readline()


def run_side(arguments):
    untimed = Controller.step

    def timed(*inputs, **options):
        began = time.process_time()
        result = untimed(*inputs, **options)
        report(time.process_time() - began)
        return result

    Controller.step = timed
    for row in map(dict, ROWS.values()):
        cold, tank = row.pop("cold", False), row.pop("tank", False)
        mean_c = row.pop("mean_c", 1.0)
        list(islice(played(controller_for(terrace(1), tank, **row), mean_c, cold), arguments.steps))
    model = model_from_dict(json.loads(arguments.model.read_text()))
    scores = score(
        simulate(study.plant(), Scenario.named("winter_week", days=arguments.days), STRATEGY, model)
    )
    report({"Bill": scores.bill, "Real noise cost": scores.real_noise_cost, "K·h": scores.discomfort_kh})


def checkout(against, folder):
    if Path(against).is_dir():
        return Path(against)
    archive = folder / "earlier.tar"
    subprocess.run(["git", "archive", "-o", archive, against, "app"], cwd=REPOSITORY, check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    return folder


def start(root, *options):
    command = [sys.executable, __file__, *map(str, options)]
    environment = os.environ | {"PYTHONPATH": str(root / "app"), "OMP_NUM_THREADS": "1"}
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, bufsize=0
    )


def in_turn(sides):
    """Pairs of the sides' messages."""
    yield [json.loads(side.stdout.readline()) for side in sides]
    while True:
        messages = []
        for side in sides:
            side.stdin.write(b"\n")
            messages.append(json.loads(side.stdout.readline()))
        yield messages


def compare(arguments, folder):
    earlier, model = checkout(arguments.against, folder), arguments.model or folder / "model.json"
    if not model.exists():
        start(earlier, "--side", "identify", "--model", model).communicate()
    options = ("--steps", arguments.steps, "--days", arguments.days, "--model", model)
    print(f"{describe()}\n\n| Step | Earlier, ms | Today, ms | Worst today, ms | Ratio |\n|{'---|' * 5}")
    with (
        start(earlier, "--side", "earlier", *options) as then,
        start(REPOSITORY, "--side", "today", *options) as now,
    ):
        messages = in_turn((then, now))
        for name, steps in (
            dict.fromkeys(ROWS, arguments.steps) | {"Identified": 96 * arguments.days}
        ).items():
            taken_ms = 1000 * np.array([next(messages) for _ in range(steps)])
            then_ms, now_ms = taken_ms.mean(axis=0)
            cells = f"{then_ms:.0f} | {now_ms:.0f} | {taken_ms[:, 1].max():.0f} | {now_ms / then_ms:.2f}"
            print(f"| {name} | {cells} |", flush=True)
        before, after = next(messages)
    for name in before:
        print(f"{name}: {before[name]:.2f} earlier, {after[name]:.2f} today")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="f599968", help="a commit, or the folder of a checkout")
    parser.add_argument("--steps", type=int, default=32)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--model", type=Path, help="keeps the model that the earlier side identifies")
    parser.add_argument("--side", choices=["earlier", "today", "identify"], help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.side == "identify":
        arguments.model.write_text(json.dumps(study.model_for(STRATEGY, Scenario()).to_dict()))
    elif arguments.side:
        run_side(arguments)
    else:
        with tempfile.TemporaryDirectory() as folder:
            compare(arguments, Path(folder))


if __name__ == "__main__":
    main()
