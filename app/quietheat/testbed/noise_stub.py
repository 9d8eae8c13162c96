"""A noise source over HTTP: what ``[ambient] url`` in a site file can point to."""

import re
from collections.abc import Callable, Container
from datetime import UTC, date, datetime
from functools import partial
from typing import Annotated
from zoneinfo import ZoneInfo

import numpy as np
from fastapi import FastAPI, Query
from fastapi_offline import FastAPIOffline
from pydantic import BaseModel, ConfigDict, Field, field_validator

from quietheat import __version__
from quietheat.acoustics.profiles import STUDY_PROFILE_DBA, TYPICAL
from quietheat.errors import InputError
from quietheat.sources.feeds import street
from quietheat.sources.feeds.grid import Span
from quietheat.sources.feeds.notices import Fetched
from quietheat.sources.feeds.recording import levels_by_step
from quietheat.sources.tables import Table
from quietheat.units import STEP_MINUTES, STEPS_PER_DAY, Ints

DEFAULT_ZONE = ZoneInfo("Europe/Brussels")
MAX_STEPS = 31 * STEPS_PER_DAY
MAX_STEP_MINUTES = 60

_Street = Callable[[Ints, ZoneInfo, Container[date]], Fetched]


class ForecastQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    start: datetime | None = Field(
        None, description="ISO 8601 with an offset. By default, the current quarter-hour."
    )
    steps: int = Field(STEPS_PER_DAY, ge=1, le=MAX_STEPS, description="How many values to give.")
    step_minutes: int = Field(STEP_MINUTES, ge=1, le=MAX_STEP_MINUTES, description="The length of a step.")

    @field_validator("start", mode="before")
    @classmethod
    def _iso_with_offset(cls, given: object) -> datetime | None:
        if given is None:
            return None
        # A + that was typed into a URL arrives as a space.
        moment = datetime.fromisoformat(re.sub(r"(:\d\d(?:\.\d+)?) (\d\d(?::?\d\d)?)$", r"\1+\2", str(given)))
        if moment.tzinfo is None:
            raise ValueError("needs an offset, as in 2027-01-17T06:00:00Z")
        if not 1 < moment.year < 9999:
            raise ValueError("the year must be from 2 to 9998")
        return moment


class Forecast(BaseModel):
    start: datetime
    step_minutes: int
    ambient_noise_dba: list[float] = Field(description="The street's level in each step, dB(A).")
    ambient_noise_low_dba: list[float] | None = Field(None, description="Its 10th percentile, dB(A).")
    typical: bool = Field(description="True for a typical profile, which was measured nowhere.")


def create_app(
    zone: ZoneInfo = DEFAULT_ZONE,
    *,
    typical: str | None = None,
    recording: Table | None = None,
    holidays: Container[date] = (),
) -> FastAPI:
    """Serve the study's street, a typical one, or one learned from a recording. InputError if unusable."""
    levels = _choose_street(typical, recording)
    levels(Span.at(datetime.now(UTC), 1).unix_s, zone, holidays)  # too short a recording fails here, once
    app: FastAPI = FastAPIOffline(title="quietheat noise stub", version=__version__, redoc_url=None)

    @app.get("/forecast", response_model_exclude_none=True)
    def forecast(asked: Annotated[ForecastQuery, Query()]) -> Forecast:
        """Value k is for the step that begins k steps after `start`."""
        start = asked.start or datetime.fromtimestamp(Span.at(datetime.now(UTC), 1).start_s, UTC)
        unix_s = int(start.timestamp()) + asked.step_minutes * 60 * np.arange(asked.steps, dtype=np.int64)
        series = {
            name: values.round(3).tolist() for name, values in levels(unix_s, zone, holidays).series.items()
        }
        return Forecast(start=start, step_minutes=asked.step_minutes, typical=typical is not None, **series)

    @app.get("/healthz")
    def healthz() -> dict[str, str]:
        """The process is alive."""
        return {"status": "ok"}

    return app


def _choose_street(typical: str | None, recording: Table | None) -> _Street:
    if typical is not None and recording is not None:
        raise InputError("give a typical profile or a recording, not both")
    if recording is not None:
        return partial(street.from_recording, levels_by_step(recording))
    if typical is None:
        return partial(street.from_profile, STUDY_PROFILE_DBA, None)
    if typical not in TYPICAL:
        raise InputError(f"no typical profile is called {typical!r}; choose from {', '.join(TYPICAL)}")
    return partial(street.from_typical, typical)
