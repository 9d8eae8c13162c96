"""Carries the estimate of the house from one call to the next."""

from dataclasses import dataclass, replace
from hashlib import sha256

import numpy as np

from quietheat.building.model import BuildingModel
from quietheat.building.observer import Estimate, Observer
from quietheat.control.estimate.indoor import JUMP_K, judge
from quietheat.control.estimate.screen import Screen
from quietheat.control.pose.response import holding_drive
from quietheat.control.state import Belief, Room
from quietheat.control.values import Forecast
from quietheat.units import Floats


@dataclass(frozen=True)
class Present:
    """What stands in for an unknown past: it is taken to equal this."""

    outdoor_temp_c: float
    solar_w_m2: float
    drive: Floats
    full_drive: Floats
    blind_temp_c: Floats
    """(n,): where to suppose a room is when nothing tells."""


@dataclass(frozen=True)
class Past:
    """The steps since the last call, the one that just ended last."""

    drive: Floats
    """(steps, m)."""
    weather: Floats
    """(steps, 2): outdoor temperature and sun."""
    heating: float
    """Mean modulation in the last of them."""


@dataclass(frozen=True)
class Tracked:
    belief: Belief
    readings_c: Floats
    """(n,): the indoor readings that were used, NaN for the rest."""
    continuous: bool
    """False if the estimate was started afresh."""


class Tracker:
    def __init__(self, model: BuildingModel, exact: bool) -> None:
        self._observer, self._exact = Observer(model, exact), exact
        self.system = self._observer.system
        matrices = (self.system.a, self.system.b, self.system.e)
        # Rounded, so that replicas on other processors agree on it.
        self.key = sha256(repr([np.round(part, 6).tolist() for part in matrices]).encode()).hexdigest()[:16]

    def as_received(self, forecast: Forecast, belief: Belief) -> Forecast:
        """The forecast with its sun as `system` takes it: the filter follows how much of it gets in."""
        return replace(
            forecast, solar_w_m2=forecast.solar_w_m2 * self._observer.sun_factor(np.array(belief.mean))
        )

    def start(self, readings_c: Floats, present: Present, known_c: Floats | None = None) -> Tracked:
        """With no usable history. ``known_c`` is the last estimate under another model, if there was one."""
        estimate = self._started(readings_c, present.blind_temp_c if known_c is None else known_c, present)
        rooms = [Room(value=None if np.isnan(value) else value) for value in readings_c.tolist()]
        return Tracked(self._belief(estimate, rooms, estimate.mean), readings_c, continuous=False)

    def _started(self, readings_c: Floats, supposed_c: Floats, present: Present) -> Estimate:
        """A house that cannot be seen is taken to be steady, with its heat loss covered."""
        indoor_c, drive = np.where(np.isnan(readings_c), supposed_c, readings_c), present.drive
        estimate = self._observer.start(indoor_c, drive, present.outdoor_temp_c, present.solar_w_m2)
        if np.isnan(readings_c).all():
            weather = np.array([present.outdoor_temp_c, present.solar_w_m2, 1.0])
            drive = holding_drive(self.system, estimate.mean, weather, indoor_c, present.full_drive)
            estimate = self._observer.start(indoor_c, drive, present.outdoor_temp_c, present.solar_w_m2)
        return estimate

    def advance(
        self, screen: Screen, belief: Belief, past: Past, readings_c: Floats, present: Present
    ) -> Tracked:
        estimate, unchecked = (
            Estimate(np.array(belief.mean), np.array(belief.covariance)),
            np.array(belief.unchecked_mean),
        )
        for drive, (outdoor_c, solar_w_m2) in zip(past.drive, past.weather, strict=True):
            estimate = self._observer.predict(estimate, drive, outdoor_c, solar_w_m2)
            unchecked = self.system.step(
                unchecked, drive, outdoor_c, solar_w_m2 * self._observer.sun_factor(unchecked)
            )
        expected_c, modelled_c = self.system.c @ estimate.mean, self.system.c @ unchecked

        rooms, used_c = [], np.empty_like(readings_c)
        for zone, room in enumerate(belief.rooms):
            name = f"indoor_temp_c[{zone}]" if len(belief.rooms) > 1 else "indoor_temp_c"
            unseen = room.model_copy(update={"doubted_steps": room.doubted_steps + len(past.drive) - 1})
            values = (float(readings_c[zone]), float(expected_c[zone]), float(modelled_c[zone]))
            judged, used_c[zone] = judge(screen, name, unseen, *values, past.heating)
            rooms.append(judged)

        stuck_now = np.array(
            [now.stuck and not was.stuck for now, was in zip(rooms, belief.rooms, strict=True)]
        )
        freed = any(was.stuck and not now.stuck for now, was in zip(rooms, belief.rooms, strict=True))
        # The filter would take a jump for a huge disturbance, and it has learned a false one from a stuck sensor.
        jumped = not self._exact and bool((np.abs(used_c - expected_c) > JUMP_K).any())
        afresh = jumped or freed or bool(stuck_now.any()) or not np.abs(expected_c).max() < 100
        if afresh:
            lost = stuck_now | ~(np.abs(expected_c) < 100)
            estimate = self._started(used_c, np.where(lost, present.blind_temp_c, expected_c), present)
        else:
            estimate = self._observer.correct(estimate, used_c)
        if afresh or all(not room.modelled_c for room in rooms) or not np.abs(modelled_c).max() < 100:
            unchecked = estimate.mean
        return Tracked(self._belief(estimate, rooms, unchecked), used_c, continuous=not afresh)

    def _belief(self, estimate: Estimate, rooms: list[Room], unchecked: Floats) -> Belief:
        modelled_c = (self.system.c @ unchecked).tolist()
        return Belief(
            model_key=self.key,
            mean=estimate.mean.tolist(),
            covariance=estimate.covariance.tolist(),
            indoor_temp_c=(self.system.c @ estimate.mean).tolist(),
            rooms=tuple(
                room
                if room.modelled_c
                else room.model_copy(update={"modelled_c": (now,), "modelled_start_c": now})
                for room, now in zip(rooms, modelled_c, strict=True)
            ),
            unchecked_mean=unchecked.tolist(),
        )
