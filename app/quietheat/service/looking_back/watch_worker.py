"""The process that replays a site's watched days."""

from dataclasses import asdict
from typing import Any

from quietheat.building.model_file import model_from_dict
from quietheat.control.site import Site
from quietheat.evidence.source import Source
from quietheat.evidence.watching import estimate
from quietheat.service.learning.fitter import serve_one


def replay(job: dict[str, Any]) -> dict[str, Any]:
    source = Source(Site.model_validate(job["settings"]), model_from_dict(job["model"]), None)
    return asdict(estimate(job["frame"], source))


if __name__ == "__main__":
    serve_one(replay)
