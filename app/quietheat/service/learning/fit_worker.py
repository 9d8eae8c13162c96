"""The process that fits one model."""

import math
from typing import Any

from quietheat.building.identify import identify
from quietheat.building.model_file import model_from_dict
from quietheat.building.refit import refit
from quietheat.service.learning.fitter import serve_one
from quietheat.sources.logs import log_from_table
from quietheat.sources.tables import ReadOptions, read_table


def fit(job: dict[str, Any]) -> dict[str, Any]:
    """With a `current` model in the job, a candidate to replace it; without, a model from scratch."""
    table = read_table([(job["name"], job["content"])], ReadOptions(**job["options"]))
    log = log_from_table(table)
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


if __name__ == "__main__":
    serve_one(fit)
