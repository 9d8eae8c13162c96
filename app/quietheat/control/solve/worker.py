"""A solver process: reads (task, seconds) from its input, and writes an outcome or the text of an error.

It ends when its input closes, so a parent that is killed leaves none behind.
"""

import os
import pickle
import signal
import sys

from quietheat.control.pose.task import Outcome
from quietheat.control.solve.backends import load_cvxpy
from quietheat.control.solve.planner import solve_here


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    # Solvers print to standard output, so the answers get a descriptor of their own.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    load_cvxpy()
    answer: Outcome | str = "ready"
    while True:
        try:
            pickle.dump(answer, answers)
            answers.flush()
            task, seconds = pickle.load(sys.stdin.buffer)
        except (EOFError, OSError, pickle.UnpicklingError):
            os._exit(0)
        try:
            answer = solve_here(task, seconds)
        except Exception as error:  # a failed solve must not cost the worker
            answer = str(error) or type(error).__name__


if __name__ == "__main__":
    main()
