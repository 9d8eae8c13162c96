"""Recorded days, run again with quietheat in control.

The house is the recorded one, with its sun, occupants and surprises. Only the change of heating goes through the model:

    room[k] = recorded room[k] + c · apart[k]
    apart[k+1] = a · apart[k] + b · (drive[k] − recorded drive[k])

Both drives, and both draws, come from one model of the unit, so that most of its error cancels.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from quietheat.building.log import Log
from quietheat.building.model import BuildingModel
from quietheat.control.controller import Controller
from quietheat.control.levers import lever_of
from quietheat.control.levers.base import CURVE_ABOVE_BAND_K
from quietheat.control.pose.curves import Conditions, Curves, UnitModel, unit_models
from quietheat.control.pose.schedule import comfort_band
from quietheat.control.site import Site
from quietheat.control.state import State
from quietheat.control.values import Decision, Forecast, Observation
from quietheat.units import STEP_MINUTES, STEPS_PER_DAY, Floats, Ints

_NOW = np.zeros(1, dtype=np.int64)


@dataclass(frozen=True)
class Recorded:
    """Steps of 15 minutes with no gaps. The log's modulation is the house's part alone."""

    unix_s: Ints
    log: Log
    price_per_kwh: Floats
    street_dba: Floats


@dataclass(frozen=True)
class Run:
    """(steps, units), but the rooms (steps, zones)."""

    modulation: Floats
    drive: Floats
    power_kw: Floats
    flow_c: Floats
    room_c: Floats


class _Output(NamedTuple):
    modulation: float
    drive: float
    power_kw: float
    flow_c: float
    heat_kw: float


class _Unit:
    """A modelled unit and its water."""

    def __init__(self, model: UnitModel, usual_speed: float, outdoor_c: float) -> None:
        self._model, self._water = model, model.water
        rated_kw = model.curves(np.array([outdoor_c])).heat_kw(_NOW, np.array([usual_speed]))
        self._stored_k = self._water.slow_k_per_kw * float(rated_kw[0])

    def _unheated_c(self, room_c: float) -> float:
        return room_c + self._water.offset_k + self._water.keep * self._stored_k

    def _curves(self, room_c: float, outdoor_c: float) -> Curves:
        conditions = Conditions(np.array([self._unheated_c(room_c)]), self._water.step_k_per_kw)
        return self._model.curves(np.array([outdoor_c]), conditions)

    def speed_for(self, flow_c: float, room_c: float, outdoor_c: float) -> float:
        curves, heat_kw = (
            self._curves(room_c, outdoor_c),
            (flow_c - self._unheated_c(room_c)) / self._water.step_k_per_kw,
        )
        return float(curves.modulation_for(curves.heat_table_kw, np.array([[heat_kw]]))[0, 0])

    def run(self, speed: float, room_c: float, outdoor_c: float) -> _Output:
        curves, speeds = self._curves(room_c, outdoor_c), np.array([speed])
        drive, power_kw, heat_kw = (
            float(each(_NOW, speeds)[0]) for each in (curves.drive, curves.power_kw, curves.heat_kw)
        )
        flow_c = self._unheated_c(room_c) + self._water.step_k_per_kw * heat_kw
        self._stored_k = self._water.stored_after_k(self._stored_k, heat_kw)
        return _Output(speed, drive, power_kw, flow_c, heat_kw)


def _run_of(outputs: list[list[_Output]], rooms_c: Floats) -> Run:
    modulation, drive, power_kw, flow_c, _ = np.moveaxis(np.array(outputs), -1, 0)
    return Run(modulation, drive, power_kw, flow_c, rooms_c)


class Replay:
    """The tank is no part of it."""

    def __init__(self, site: Site, model: BuildingModel, recorded: Recorded) -> None:
        control = site.control.model_copy(update={"advisory": False})
        self._site, self._recorded = (
            site.model_copy(update={"control": control, "hot_water": None, "backup": None}),
            recorded,
        )
        self._controller, self._log = Controller(self._site, model), recorded.log
        system, minutes = model.own_system()
        self._system = system.repeated(round(STEP_MINUTES / minutes))
        self._settled = np.linalg.solve(np.eye(system.states) - self._system.a, self._system.b).mean(axis=1)
        assert self._log.modulation is not None
        self._speeds = self._log.modulation

    @property
    def k_per_drive(self) -> float:
        """The rooms' lasting rise for one more of drive, shared among the units."""
        return float((self._system.c @ self._settled).mean())

    def _units(self) -> list[_Unit]:
        models, usual = (
            unit_models(self._site, self._controller.model),
            self._speeds[:STEPS_PER_DAY].mean(axis=0),
        )
        return [_Unit(*each, self._log.outdoor_temp_c[0]) for each in zip(models, usual, strict=True)]

    def as_it_ran(self) -> Run:
        units, log = self._units(), self._log
        outputs = [
            [unit.run(speed, rooms_c.mean(), outdoor_c) for unit, speed in zip(units, speeds, strict=True)]
            for speeds, rooms_c, outdoor_c in zip(
                self._speeds, log.indoor_temp_c, log.outdoor_temp_c, strict=True
            )
        ]
        return _run_of(outputs, log.indoor_temp_c)

    def in_control(self, before: Run) -> Run:
        """A house that was kept warmer than its band asks begins as if it had already cooled."""
        system, log, units = self._system, self._log, self._units()
        steers = lever_of(self._site.command).stops
        min_c, _ = comfort_band(self._site, self._recorded.unix_s, system.zones)
        spare_k = max(float((log.indoor_temp_c - min_c)[:STEPS_PER_DAY].mean()) - CURVE_ABOVE_BAND_K, 0.0)
        apart, state = -self._settled * steers * spare_k / self.k_per_drive, None
        outputs: list[list[_Output]] = []
        rooms_c = log.indoor_temp_c.copy()
        for step, outdoor_c in enumerate(log.outdoor_temp_c):
            rooms_c[step] += system.c @ apart
            seen = self._observation(step, rooms_c[step], outputs[-1] if outputs else None)
            decision, state = self._controller.step(state, seen, self._forecast(step))
            room_c = rooms_c[step].mean()
            own = [
                unit.speed_for(flow_c, room_c, outdoor_c)
                for unit, flow_c in zip(units, before.flow_c[step], strict=True)
            ]
            speeds = (
                decision.modulation if steers and not decision.release else _held_back(own, decision, state)
            )
            outputs.append(
                [unit.run(speed, room_c, outdoor_c) for unit, speed in zip(units, speeds, strict=True)]
            )
            apart = system.a @ apart + system.b @ ([each.drive for each in outputs[-1]] - before.drive[step])
        return _run_of(outputs, rooms_c)

    def _observation(self, step: int, rooms_c: Floats, last: list[_Output] | None) -> Observation:
        time, outdoor_c = (
            datetime.fromtimestamp(self._recorded.unix_s[step], UTC),
            self._log.outdoor_temp_c[step],
        )
        if last is None:
            return Observation(time, tuple(rooms_c.tolist()), outdoor_c)
        modulation, _, power_kw, flow_c, heat_kw = zip(*last, strict=True)
        return Observation(
            time,
            tuple(rooms_c.tolist()),
            outdoor_c,
            applied_modulation=modulation,
            power_kw=power_kw,
            heat_kw=heat_kw,
            flow_temp_c=flow_c,
        )

    def _forecast(self, step: int) -> Forecast:
        """What then came. Past the record's end, its last day comes again."""
        recorded, log, rows = self._recorded, self._log, step + np.arange(self._site.control.steps)
        rows -= STEPS_PER_DAY * np.maximum((rows - len(log)) // STEPS_PER_DAY + 1, 0)
        solar_w_m2 = np.zeros(len(rows)) if log.solar_w_m2 is None else log.solar_w_m2[rows]
        return Forecast(
            log.outdoor_temp_c[rows], solar_w_m2, recorded.price_per_kwh[rows], recorded.street_dba[rows]
        )


def _held_back(own: list[float], decision: Decision, state: State) -> tuple[float, ...]:
    """A unit that stays in charge of the room chases the flow that it had, as far as its orders let it."""
    if decision.release:
        return tuple(own)
    orders = state.learned.orders
    return tuple(min(speed, order.ceiling) * order.on for speed, order in zip(own, orders, strict=True))
