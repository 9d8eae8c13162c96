"""A call of `/setpoint` or `/plan`, placed in its step and held against its site."""

import hashlib
import math
from dataclasses import dataclass, fields
from datetime import UTC, datetime

from quietheat.control.controller import Controller
from quietheat.control.values import Observation
from quietheat.errors import InputError
from quietheat.service.schemas.request import SentForecast, SetpointRequest
from quietheat.service.sites.stored import Loaded
from quietheat.units import STEP_SECONDS

_READINGS = {field.name for field in fields(Observation)} - {"time"}
_BY_UNIT = (
    "applied_modulation", "power_kw", "heat_kw", "flow_temp_c", "return_temp_c", "hot_water_share", "defrost_share",
)  # fmt: skip


@dataclass(frozen=True)
class Call:
    site: Loaded
    body: SetpointRequest
    time: datetime
    """Start of the step, in the caller's offset or else the site's zone."""
    received_s: float
    digest: str

    @classmethod
    def of(cls, site: Loaded, body: SetpointRequest, now_s: float) -> "Call":
        _check_counts(body, site.controller)
        moment_s = body.time.timestamp() if body.time else now_s
        start = datetime.fromtimestamp(moment_s // STEP_SECONDS * STEP_SECONDS, UTC)
        time = start.astimezone(body.time.tzinfo if body.time else site.settings.zone)
        identity = f"{site.row.id} {site.row.revision} {start} {body!r}"
        return cls(site, body, time, now_s, hashlib.sha256(identity.encode()).hexdigest())

    @property
    def time_s(self) -> int:
        return round(self.time.timestamp())

    @property
    def observation(self) -> Observation:
        controller = self.site.controller
        readings = {name: value for name, value in self.body if name in _READINGS and value is not None}
        counts = {"indoor_temp_c": controller.zones} | dict.fromkeys(_BY_UNIT, controller.units)
        # A lone null stands for every zone or unit.
        for name in counts.keys() & readings.keys():
            readings[name] *= counts[name] // len(readings[name])
        return Observation(time=self.time.astimezone(UTC), **readings)


def _check_counts(body: SetpointRequest, controller: Controller) -> None:
    zones, units = (controller.zones, "zone"), (controller.units, "unit")
    for name, (count, noun) in ({"indoor_temp_c": zones} | dict.fromkeys(_BY_UNIT, units)).items():
        values = getattr(body, name)
        if values is not None and len(values) != count and not (len(values) == 1 and math.isnan(values[0])):
            raise InputError(f"{name}: {len(values)} value(s), and the site has {count} {noun}(s)")
    for name in ("comfort_min_c", "comfort_max_c"):
        if any(
            len(entry) not in (1, zones[0]) for entry in getattr(body.forecast or SentForecast(), name) or ()
        ):
            raise InputError(f"forecast.{name}: an entry is one number, or a list for the {zones[0]} zone(s)")
