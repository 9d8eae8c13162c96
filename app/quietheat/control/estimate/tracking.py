"""Carries the estimate of the house from one call to the next."""

from dataclasses import dataclass, replace
from hashlib import sha256

import numpy as np

from quietheat.building.model import BuildingModel
from quietheat.building.observer import Estimate, Observer
from quietheat.control.estimate.indoor import JUMP_K, Expected, feared_c, judge
from quietheat.control.estimate.screen import Screen
from quietheat.control.pose.response import holding_drive
from quietheat.control.state import Belief, Room
from quietheat.control.values import Forecast
from quietheat.units import Floats

# The filter reads a surprise as a lasting disturbance, so one reading that leaps may pull it only this far.
_LARGEST_PULL_K = 1.0
# A room that may be cold is planned for as this much colder than one that is unseen: just under its band.
_FEARED_BELOW_BLIND_K = 0.5
# A well-held room is flat while a rough model drifts. So only under no heat or full heat does all of a modelled
# change count against a flat reading.
_NO_HEATING, _FULL_HEATING, _UNSURE_SHARE = 0.02, 0.75, 0.3


@dataclass(frozen=True)
class Present:
    """What stands in for an unknown past: it is taken to equal this."""

    outdoor_temp_c: float
    solar_w_m2: float
    drive: Floats
    full_drive: Floats
    blind_temp_c: Floats
    """(n,): where to suppose a room is when nothing tells."""
    can_raise_rooms: bool


@dataclass(frozen=True)
class Past:
    """The steps since the last call, the one that just ended last."""

    drive: Floats
    """(steps, m)."""
    weather: Floats
    """(steps, 2): outdoor temperature and sun."""
    heating: float
    """Mean modulation of space heating in the last of them; NaN if that is unknown."""


@dataclass(frozen=True)
class Tracked:
    belief: Belief
    readings_c: Floats
    """(n,): the indoor readings that were used, NaN for the rest."""
    continuous: bool
    """False if the estimate was started afresh."""
    start: Floats
    """The state to plan from: the belief's mean, unless a room is feared to be colder than that."""
    feared_k: Floats
    """(n,): by how much `start` is colder. The safety floor yields by as much, so that a fear outranks no cap."""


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

    def follow(
        self, screen: Screen, belief: Belief | None, past: Past | None, readings_c: Floats, present: Present
    ) -> Tracked:
        """The estimate now. ``belief`` is the last one, under this model or another, if there is one."""
        if belief is None or past is None:
            return self._first(screen, readings_c, present)
        if belief.model_key == self.key:
            return self._advance(screen, belief, past, readings_c, present)
        known_c = np.array(belief.indoor_temp_c)
        judged, used_c = _judged(screen, belief.rooms, readings_c, known_c, 0 * known_c, present)
        estimate = self._started(used_c, known_c, present)
        return self._tracked(estimate, judged, estimate.mean, used_c, present, continuous=False)

    def steady_drive(
        self, indoor_c: Floats, outdoor_c: float, solar_w_m2: float, full_drive: Floats
    ) -> Floats:
        """(m,): what holds the house in this weather, by the model alone."""
        state = self._observer.start(indoor_c, 0 * full_drive, outdoor_c, solar_w_m2).mean
        weather = np.array([outdoor_c, solar_w_m2, 1.0])
        drive = holding_drive(self.system, state, weather, indoor_c, full_drive)
        state = self._observer.start(indoor_c, drive, outdoor_c, solar_w_m2).mean
        return holding_drive(self.system, state, weather, indoor_c, full_drive)

    def _first(self, screen: Screen, readings_c: Floats, present: Present) -> Tracked:
        """With no usable history."""
        unknown, blind_c = (Room(),) * len(readings_c), present.blind_temp_c
        rooms, used_c = _judged(screen, unknown, readings_c, blind_c, 0 * blind_c, present)
        estimate = self._started(used_c, present.blind_temp_c, present)
        return self._tracked(estimate, rooms, estimate.mean, used_c, present, continuous=False)

    def _started(self, readings_c: Floats, supposed_c: Floats, present: Present) -> Estimate:
        """A house that cannot be seen is taken to be steady, with its heat loss covered."""
        indoor_c, drive = np.where(np.isnan(readings_c), supposed_c, readings_c), present.drive
        estimate = self._observer.start(indoor_c, drive, present.outdoor_temp_c, present.solar_w_m2)
        if np.isnan(readings_c).all():
            weather = np.array([present.outdoor_temp_c, present.solar_w_m2, 1.0])
            drive = holding_drive(self.system, estimate.mean, weather, indoor_c, present.full_drive)
            estimate = self._observer.start(indoor_c, drive, present.outdoor_temp_c, present.solar_w_m2)
        return estimate

    def _advance(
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
        rise_k = np.nan_to_num(modelled_c - self.system.c @ belief.unchecked_mean).clip(-100, 100)
        rise_k *= 1.0 if past.heating <= _NO_HEATING or past.heating >= _FULL_HEATING else _UNSURE_SHARE

        rooms, used_c = _judged(screen, belief.rooms, readings_c, expected_c, rise_k, present)
        stuck_now = np.array(
            [now.stuck and not was.stuck for now, was in zip(rooms, belief.rooms, strict=True)]
        )
        freed = any(was.stuck and not now.stuck for now, was in zip(rooms, belief.rooms, strict=True))
        # The filter would take a jump for a huge disturbance, and it has learned a false one from a stuck sensor.
        jumped = not self._exact and bool((np.abs(used_c - expected_c) > JUMP_K).any())
        afresh = jumped or freed or bool(stuck_now.any()) or not np.abs(expected_c).max() < 100
        if afresh:
            supposed_c = np.where(stuck_now, modelled_c, expected_c)
            supposed_c = np.where(np.abs(supposed_c) < 100, supposed_c, present.blind_temp_c)
            estimate = self._started(used_c, supposed_c, present)
        else:
            last_c = np.array([room.value for room in belief.rooms], dtype=float)
            leapt = (np.abs(used_c - last_c) > _LARGEST_PULL_K) & (not self._exact and len(past.drive) == 1)
            pull_k = np.where(leapt, _LARGEST_PULL_K, np.inf)
            estimate = self._observer.correct(
                estimate, np.clip(used_c, expected_c - pull_k, expected_c + pull_k)
            )
        moved = not any(name in screen.after and screen.after[name].steps for name in _names(readings_c))
        if afresh or moved or not np.abs(modelled_c).max() < 100:
            unchecked = estimate.mean
        return self._tracked(estimate, rooms, unchecked, used_c, present, continuous=not afresh)

    def _tracked(
        self,
        estimate: Estimate,
        rooms: list[Room],
        unchecked: Floats,
        used_c: Floats,
        present: Present,
        *,
        continuous: bool,
    ) -> Tracked:
        """A room whose cold reading is still in doubt gets its heat loss meanwhile, as far as caps allow."""
        indoor_c = self.system.c @ estimate.mean
        cold_c = np.maximum([feared_c(room) for room in rooms], present.blind_temp_c - _FEARED_BELOW_BLIND_K)
        feared_k = np.fmax(indoor_c - cold_c, 0)
        start = estimate.mean
        if feared_k.any():
            start = self._started(np.full(len(rooms), np.nan), indoor_c - feared_k, present).mean
        return Tracked(self._belief(estimate, rooms, unchecked), used_c, continuous, start, feared_k)

    def _belief(self, estimate: Estimate, rooms: list[Room], unchecked: Floats) -> Belief:
        return Belief(
            model_key=self.key,
            mean=estimate.mean.tolist(),
            covariance=estimate.covariance.tolist(),
            indoor_temp_c=(self.system.c @ estimate.mean).tolist(),
            rooms=tuple(rooms),
            unchecked_mean=unchecked.tolist(),
        )


def _names(readings_c: Floats) -> list[str]:
    zones = len(readings_c)
    return [f"indoor_temp_c[{zone}]" for zone in range(zones)] if zones > 1 else ["indoor_temp_c"]


def _judged(
    screen: Screen,
    rooms: tuple[Room, ...],
    readings_c: Floats,
    expected_c: Floats,
    modelled_rise_k: Floats,
    present: Present,
) -> tuple[list[Room], Floats]:
    """What to remember of each sensor, and the readings to use."""
    known = np.column_stack([expected_c, modelled_rise_k, present.blind_temp_c]).tolist()
    judged = [
        judge(
            screen,
            name,
            room,
            reading_c,
            Expected(estimate_c, rise_k, usual_c, screen.elapsed_steps, present.can_raise_rooms),
        )
        for name, room, reading_c, (estimate_c, rise_k, usual_c) in zip(
            _names(readings_c), rooms, readings_c.tolist(), known, strict=True
        )
    ]
    return [room for room, _ in judged], np.array([used_c for _, used_c in judged])
