"""One draw under the service, in this process, and the same home left alone."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.campaign.draws import READINGS, Draw
from benchmarks.campaign.inputs import Inputs, first_model
from benchmarks.campaign.plant import FaultyHouse
from quietheat.service.schemas.request import SetpointRequest
from quietheat.testbed.inverter.controls import Controls
from quietheat.testbed.inverter.house import meter
from quietheat.testbed.inverter.plant import Minute
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.posing.faces import FACES
from quietheat.units import STEP_MINUTES, STEPS_PER_DAY
from tests.bridge.closed_loop import WIRING
from tests.bridge.support import Mosquitto, Rig, kill, revive
from tests.service.support import serving

NIGHT_CAP_DBA, CAPPED_LEVEL = 44.0, 2
"""The cap, and the plant's quiet level that keeps it."""
_SITE = "/sites/home"
_SERIES = ("outdoor_temp_c", "solar_w_m2", "price_per_kwh", "humidity_percent")
_FIRST_REFIT_STEP = 3 * STEPS_PER_DAY + 4
_SPENDING_STEPS = range(40, 48)
_RESTORING_MINUTES = 5


@dataclass
class Step:
    minutes: list[Minute]
    request: dict[str, Any] = field(default_factory=dict)
    reply: dict[str, Any] | None = None


@dataclass
class Run:
    steps: list[Step]
    history: list[dict[str, Any]]
    unrestored: dict[str, float]
    """The settings that are not the owner's after the bridge has stopped."""


@cache
def trial_of(home: str, week: str) -> Trial:
    return Trial.named(home, week, learning_days=0)


def is_night(step: int) -> bool:
    return not 7 * 4 <= step % STEPS_PER_DAY < 22 * 4


def ordered(draw: Draw, step: int) -> float | None:
    """The modulation that a person has ordered."""
    if draw.active(step, "write limit", "spent on overrides") and step in _SPENDING_STEPS:
        return 0.8 * (step % 2 == 0)
    fault = draw.active(step, "override")
    return None if fault is None else float(fault.variant == "full")


def left_alone(draw: Draw) -> list[Step]:
    """It keeps the same noise cap and obeys the same overrides, so that neither is held against quietheat."""
    house, steps = FaultyHouse(draw, trial_of(draw.home, draw.week)), []
    for step in range(draw.days * STEPS_PER_DAY):
        order = ordered(draw, step)
        level = CAPPED_LEVEL if draw.night_cap and is_night(step) and order is None else None
        house.plant.write(Controls(modulation=order, quiet_level=level))
        steps.append(Step(house.plant.run(STEP_MINUTES)))
    return steps


class Home(ExitStack):
    def __init__(self, draw: Draw) -> None:
        super().__init__()
        trial = trial_of(draw.home, draw.week)
        self.draw, self.house, self.inputs = draw, FaultyHouse(draw, trial), Inputs(draw)
        self.plant, self.steps, self._now = self.house.plant, list[Step](), Step([])
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.service = self.enter_context(serving(self.folder))
        command: dict[str, Any] = (
            {"quiet_levels": WIRING[draw.face][1], "min_flow_c": 25} if draw.face else {}
        )
        if fault := draw.active(0, "write limit"):
            command["max_writes_per_day"] = round(fault.between(4, 12))
        tables: dict[str, Any] = {"command": command, "control": {"deadline_seconds": 120}}
        tables |= {"noise": {"limit": {"night_dba": NIGHT_CAP_DBA}}} if draw.night_cap else {}
        self.site = trial.site(draw.lever, quiet_levels=draw.quiet_levels, tank=draw.tank, **tables)
        settings = self.site.model_dump(mode="json", exclude_unset=True) | {"learning": {"refit": False}}
        self.service.ok("PUT", _SITE, settings | {"model": first_model(draw, trial).to_dict()})

    def run(self) -> Run:
        unrestored = self._bridged() if self.draw.face else self._wired()
        return Run(self.steps, self.service.ok("GET", f"{_SITE}/history", params={"limit": 1000}), unrestored)

    def _call(self, readings: dict[str, Any]):
        step, outlook = (self.plant.minute - self.plant.first_minute) // STEP_MINUTES, self.house.outlook(96)
        if "mode" in SetpointRequest.model_fields and self.plant.mode != "heating":
            readings = readings | {"mode": self.plant.mode}
        if (order := ordered(self.draw, step)) is not None:
            self.service.ok("PUT", f"{_SITE}/override", {"modulation": order, "minutes": 60})
        elif ordered(self.draw, step - 1) is not None:
            self.service.send("DELETE", f"{_SITE}/override")
        # The service refits on a thread of its own, which no two runs would meet at the same step.
        if step >= _FIRST_REFIT_STEP and (step - _FIRST_REFIT_STEP) % STEPS_PER_DAY == 0:
            self.service.send("POST", f"{_SITE}/identify", params={"adopt": "better"})
        forecast = self.inputs.forecast(step, {name: getattr(outlook, name).tolist() for name in _SERIES})
        readings = self.inputs.readings(step, readings)
        response = self.service.send("POST", f"{_SITE}/setpoint", readings | {"forecast": forecast})
        assert response.is_success, response.text
        self._now = Step([], readings, response.json())
        return response

    def _wired(self) -> dict[str, float]:
        means: dict[str, float] = {}
        for step in range(self.draw.days * STEPS_PER_DAY):
            now, self._now = self.house.readings(), Step([])
            if self.draw.active(step, "outage"):
                self.plant.write(Controls())
            else:
                sent = {
                    key: value
                    for key, value in (vars(now) | means).items()
                    if key in READINGS[self.draw.readings]
                }
                self._write(self._call(sent | {"time": now.time.isoformat()}).json())
            before = self.plant.now
            self.steps.append(replace(self._now, minutes=self.plant.run(STEP_MINUTES)))
            metered = meter(before, self.steps[-1].minutes)
            names = ("power_kw", "heat_kw", "hot_water_share", "defrost_share", "backup_kw")
            means = {name: getattr(metered, name) for name in names} | {
                "applied_modulation": metered.modulation
            }
        return {}

    def _write(self, reply: dict[str, Any]) -> None:
        if not reply["changed"]:
            return
        fields = {name: reply[name] for name in self.site.written_fields}
        if self.draw.lever == "power_cap":
            fields["room_setpoint_c"] = self.house.band_c[1]
        if self.draw.knows_release and reply.get("release_hot_water"):
            fields |= {"hot_water": None, "tank_setpoint_c": None}
        self.plant.write(
            Controls() if self.draw.knows_release and reply.get("release") else Controls(**fields)
        )

    def _forward(self, method: str, path: str, json: Any):
        return self._call(json) if path == "/setpoint" else self.service.send(method, _SITE + path, json)

    def _rig(self, face: str) -> Rig:
        broker = Mosquitto(self.folder) if FACES[face].protocol == "mqtt" else None
        if broker:
            self.callback(broker.kill)
        unit = ["allow_blocks = true", *["full_speed_hz = 120"] * face.startswith(("heishamon", "nibe"))]
        tail = ["[home_assistant]", "enabled = false"]
        rig = self.enter_context(Rig(self.folder, face, broker, self.plant, unit, tail=tail))
        rig.now_s, rig.service.forward = self.house.readings().time.timestamp(), self._forward
        rig.start_bridge()
        return rig

    def _bridged(self) -> dict[str, float]:
        rig, down = self._rig(self.draw.face or ""), None
        for step in range(self.draw.days * STEPS_PER_DAY):
            minutes, now, self._now = rig.run(STEP_MINUTES - 1), self._now, Step([])
            outage = self.draw.active(step + 1, "outage")
            if outage and not down:
                kill(rig, down := outage.variant)
            elif down and not outage:
                revive(rig, down)
                down = None
            self.steps.append(replace(now, minutes=minutes + rig.run(1)))
        for _ in range(_RESTORING_MINUTES):
            if rig.hand_back():
                break
            rig.posed.step()
            rig.now_s += 60
            rig.server.refresh()
        controls, request = rig.posed.face.controls, rig.posed.face.request
        asked = {request: 0} if request else {}  # a charge that was asked for ends by itself
        if controls(rig.held | asked) == controls(rig.own):
            return {}
        return {key: value for key, value in rig.held.items() if value != rig.own[key]}
