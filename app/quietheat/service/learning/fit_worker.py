"""The process that fits one model. It reads a job and a log on standard input, and prints the result.

Both are JSON, on a line of their own. It ends when its input closes, so it never outlives the service.
"""

import json
import math
import os
import signal
import sys
import threading
from typing import Any

from quietheat.building.identify import identify
from quietheat.building.model_file import model_from_dict
from quietheat.building.refit import refit
from quietheat.errors import InputError
from quietheat.sources.logs import log_from_frame
from quietheat.sources.tables import ReadOptions, read_table


def fit(job: dict[str, Any], content: bytes) -> dict[str, Any]:
    """With a `current` model in the job, a candidate to replace it; without, a model from scratch."""
    table = read_table([(job["name"], content)], ReadOptions(**job["options"]))
    log = log_from_frame(table.frame)
    result: dict[str, Any]
    if job["current"] is None:
        found = identify(log, job["kind"])
        model, notes = found.model, found.warnings
        errors_k = {"train_mae_k": found.train_mae_k, "test_mae_k": found.test_mae_k}
        result = {"better": True, "reason": f"fitted on {found.days:.1f} days"}
    else:
        trial = refit(model_from_dict(job["current"]), log)
        model, notes = trial.model, trial.warnings
        errors_k = {"test_mae_k": trial.candidate_mae_k, "current_mae_k": trial.current_mae_k}
        result = {"better": trial.adopt, "reason": trial.reason}
    finite_k = {name: float(value) for name, value in errors_k.items() if math.isfinite(value)}
    return result | {"model": model.to_dict(), "warnings": [*table.warnings, *notes], "errors_k": finite_k}


def _exit_with_the_service() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the service's to handle
    job = json.loads(sys.stdin.buffer.readline())
    content = sys.stdin.buffer.read(job["bytes"])
    threading.Thread(target=_exit_with_the_service, daemon=True).start()
    try:
        result = fit(job, content)
    except InputError as error:
        result = {"error": str(error)}
    print(json.dumps(result), flush=True)


if __name__ == "__main__":
    main()
