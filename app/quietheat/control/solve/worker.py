"""A solver process: answers (task, seconds) with an outcome or the text of an error, and None once it has loaded."""

from quietheat.control.pose.task import Outcome, Task
from quietheat.control.solve.backends import load_cvxpy
from quietheat.control.solve.planner import solve_here
from quietheat.workers import serve


def _answer(question: tuple[Task, float] | None) -> Outcome | str:
    if question is None:
        load_cvxpy()
        return "ready"
    try:
        return solve_here(*question)
    except Exception as error:  # a failed solve must not cost the worker
        return str(error) or type(error).__name__


if __name__ == "__main__":
    serve(_answer)
