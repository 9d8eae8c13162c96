"""The heat pumps in the step that just ended: what was expected of each, what it did, and what that teaches."""

from dataclasses import dataclass
from hashlib import sha256
from math import isnan, nan

import numpy as np

from quietheat.building.linear import LinearModel
from quietheat.building.model import BuildingModel
from quietheat.control.estimate import unit_learning
from quietheat.control.estimate.applied import Applied, Expectation
from quietheat.control.estimate.screen import FLOW, RETURN, Screen
from quietheat.control.learned import UnitRecord
from quietheat.control.pose.compressor import told_to_run
from quietheat.control.pose.curves import Conditions, Curves, Unit
from quietheat.control.pose.frost import frost
from quietheat.control.pose.lever import IN_CHARGE, ceiling_in, first_answer, setting_in
from quietheat.control.pose.reach import LONGEST_BLOCK_STEPS
from quietheat.control.pose.response import holding_drive
from quietheat.control.pose.water import Loop
from quietheat.control.site import Site
from quietheat.control.state import State
from quietheat.control.values import Levers, Mode, Observation
from quietheat.units import STEPS_PER_DAY, Floats

_IGNORED_STEPS, _HOUR_STEPS = 12, 4


@dataclass(frozen=True)
class LastStep:
    state: State | None
    elapsed_steps: int
    weather: Floats
    """(3,): outdoor temperature, sun and 1."""
    humidity_percent: Floats
    """(1,). None of it is remembered: the forecast for now stands in."""
    humidity_given: bool
    own_control: bool
    """The units ran by their own control: the site only watches, or had handed them back."""
    mode: Mode

    @property
    def levers(self) -> Levers | None:
        """The command that was in force."""
        return self.state.learned.levers if self.state and not self.own_control else None


@dataclass(frozen=True)
class Now:
    """What the call has told, once it is screened."""

    supposed: list[Expectation]
    applied: list[Applied]
    speed_is_read: bool
    flow_c: Floats
    state: Floats
    indoor_c: Floats


class Units:
    def __init__(
        self, site: Site, model: BuildingModel, units: tuple[Unit, ...], system: LinearModel
    ) -> None:
        self._site, self._units, self._system, self._driven_by = site, units, system, model.driven_by
        self._key = sha256(repr((model.heat_maps, model.power_maps, model.waters)).encode()).hexdigest()[:8]
        self._obeyed = site.command.lever == "modulation"

    def records(self, last: LastStep) -> list[UnitRecord]:
        """As they were left, less what was learned under other maps."""
        kept = last.state.learned.units if last.state else ()
        records = []
        for unit, record in zip(self._units, kept or [UnitRecord()] * len(self._units), strict=True):
            wanted = unit.knows_water or last.humidity_given or self._site.command.lever == "power_cap"
            if self._site.control.exact or not (wanted or record.heat):
                record = record.model_copy(update={"heat": None})
            elif record.heat is None or record.model_key != self._key:
                heat = unit_learning.first_heat_fit(unit, record.heat)
                record = record.model_copy(update={"heat": heat, "power": None})
            records.append(record)
        return records

    def _curves(self, unit: Unit, record: UnitRecord, last: LastStep, *, corrected: bool) -> Curves:
        indoor_c = (
            float(np.mean(last.state.belief.indoor_temp_c)) if last.state else self._site.comfort.min_c[0]
        )
        outdoor_c, k_per_kw = last.weather[:1], unit.water.step_k_per_kw
        water_c = Loop.of(unit.water, record, indoor_c).unheated_c(np.zeros(1))
        if not corrected:
            return unit.curves(outdoor_c, Conditions(water_c, k_per_kw))
        return unit.curves(
            outdoor_c, unit.conditions(record, outdoor_c, last.humidity_percent, water_c, k_per_kw)
        )

    def expected(
        self, records: list[UnitRecord], last: LastStep, same_house: bool, tank_rose: bool
    ) -> list[Expectation]:
        """The last command; or, under another controller, whatever covers the heat loss."""
        state, levers = last.state, last.levers
        curves = [
            self._curves(*pair, last, corrected=True) for pair in zip(self._units, records, strict=True)
        ]
        modulation = np.array(
            levers.modulation if levers else state.command if state else [0.0] * len(curves)
        )
        if last.mode in ("off", "fault", "cooling"):
            modulation[:] = 0.0
        elif state and last.own_control and same_house:
            belief, full_drive = state.belief, np.array([each.knot_drive.max() for each in curves])
            drive = holding_drive(
                self._system, np.array(belief.mean), last.weather, np.array(belief.indoor_temp_c), full_drive
            )
            for index, each in enumerate(curves):
                modulation[index] = each.modulation_for(each.knot_drive, drive[None, index : index + 1])[0, 0]
        can_block = self._site.command.lever in ("modulation", "flow_temp", "curve_offset")
        return [
            Expectation(
                each,
                float(modulation[index]),
                self._obeyed and state is not None and not last.own_control and last.mode == "heating",
                "heat_kw" if unit.heat_drives else "power_kw" if self._driven_by == "power_kw" else None,
                float(index == 0 and (tank_rose or bool(levers and levers.hot_water))),
                bool(can_block and levers and levers.heating and not levers.heating[index]),
                last.mode == "cooling",
            )
            for index, (unit, each) in enumerate(zip(self._units, curves, strict=True))
        ]

    def water_c(
        self, screen: Screen, observation: Observation, applied: list[Applied]
    ) -> tuple[Floats, Floats]:
        """The believed flow and return temperatures, each (m,)."""
        readings_c = np.full((2, len(applied)), nan)
        for row, sensor in enumerate((FLOW, RETURN)):
            sent = getattr(observation, sensor.field)
            for index, (unit, did) in enumerate(zip(self._units, applied, strict=True)):
                place = f"[{index}]" if len(applied) > 1 else ""
                value = screen.plausible(sensor, None if sent is None else sent[index], place)
                lift_k = unit.water.steady_k_per_kw * (did.house_kw + did.tank_kw)
                readings_c[row, index] = nan if screen.is_stuck(sensor, value, lift_k, place) else value
        return readings_c[0], readings_c[1]

    def learned(self, screen: Screen, last: LastStep, now: Now, index: int, record: UnitRecord) -> UnitRecord:
        unit, applied, before = self._units[index], now.applied[index], record
        known = (now.speed_is_read or now.supposed[index].commanded) and last.mode != "cooling"
        if last.elapsed_steps == 1 and record.heat and known:
            exposure = frost(last.weather[:1], last.humidity_percent, unit.knots)[0]
            record = unit_learning.corrected(
                record, applied, self._curves(unit, record, last, corrected=False), exposure
            )
        record, flow_c = self._warmed(index, record, last, now)
        record = self._heeded(screen, index, self._with_answer(index, record, now), last, applied)
        if asked := self._asked(index, last, now.supposed[index]):
            mean_flow_c = flow_c - (record.stored_k - before.stored_k) / 2
            if before.house_kw > 0 or not applied.running:  # the step of a start tells nothing
                record = unit_learning.trimmed(record, asked, applied, unit.knots[0])
                if asked.lever != "flow_temp" or isnan(now.flow_c[index]):  # else the target is known
                    record = unit_learning.answered(record, asked, applied, unit.knots[0], mean_flow_c)
            record = unit_learning.indebted(record, asked, applied, mean_flow_c)
        return record.model_copy(
            update={
                "model_key": self._key,
                "debt_k_minutes": record.debt_k_minutes if asked else 0.0,
                "tank_steps": min(record.tank_steps + 1, STEPS_PER_DAY) if applied.tank_share > 0.9 else 0,
                "house_modulation": applied.modulation if applied.known and not applied.tank_share else None,
            }
        )

    def _warmed(self, index: int, record: UnitRecord, last: LastStep, now: Now) -> tuple[UnitRecord, float]:
        """With the water as it stands now, and the flow in the house's circuit: as read, else as modelled."""
        unit, applied, indoor_c = self._units[index], now.applied[index], float(now.indoor_c.mean())
        heats_kw = [record.house_kw] * (last.elapsed_steps - 1) + [applied.house_kw]
        steady = applied.running and not (applied.defrost or applied.defrost_share > 0)
        read_c = (
            float(now.flow_c[index]) if (steady or not record.model_key) and not applied.tank_share else nan
        )
        if not record.model_key:  # never seen: the emitter has been holding the house
            holding_kw = self._holding_kw(index, now, float(last.weather[0]), indoor_c)
            record = record.model_copy(update={"stored_k": unit.water.slow_k_per_kw * holding_kw})
            heats_kw = [applied.house_kw if applied.known else holding_kw]
        record = unit_learning.warmed(record, unit, heats_kw, indoor_c, read_c)
        return record, Loop.of(unit.water, record, indoor_c).now_c(applied.house_kw) if isnan(
            read_c
        ) else read_c

    def _holding_kw(self, index: int, now: Now, outdoor_c: float, indoor_c: float) -> float:
        weather, unlimited = np.array([outdoor_c, 0.0, 1.0]), np.full(len(self._units), np.inf)
        drive = holding_drive(
            self._system, now.state, weather, np.full(len(now.indoor_c), indoor_c), unlimited
        )
        unit = self._units[index]
        return min(float(drive[index]) / max(unit.drive_per_kw, 1e-9), 1.5 * unit.full_heat_kw)

    def _with_answer(self, index: int, record: UnitRecord, now: Now) -> UnitRecord:
        lever, comfort = self._site.command.lever, self._site.comfort
        if (
            lever == "room_setpoint" and not self._units[index].knows_water
        ):  # it is taken as a room thermostat
            return record.model_copy(update={"lever": "modulation", "answer": None})
        if record.lever == lever:
            return record
        answer = first_answer(
            lever,
            self._units[index].water,
            (max(comfort.min_c), max(comfort.max_c)),
            lambda outdoor_c, indoor_c: self._holding_kw(index, now, outdoor_c, indoor_c),
        )
        return record.model_copy(
            update={"lever": lever, "answer": answer, "unheeded_steps": 0, "trim_k": 0.0}
        )

    def _heeded(
        self, screen: Screen, index: int, record: UnitRecord, last: LastStep, applied: Applied
    ) -> UnitRecord:
        command, state, levers = self._site.command, last.state, last.levers
        if self._obeyed or state is None or levers is None:
            return record.model_copy(update={"unheeded_steps": 0, "blocked_steps": 0})
        told, lever = bool(told_to_run(state)[index]), command.lever
        # A cap cannot make a unit run, and under the last two levers the unit is in charge.
        heeded = told == applied.running or lever in IN_CHARGE or (told and lever == "power_cap")
        steps = 0 if applied.tank_share else min(last.elapsed_steps, _HOUR_STEPS)
        unheeded = 0 if heeded or not applied.known else record.unheeded_steps + steps
        if unheeded >= _IGNORED_STEPS:
            screen.warn(
                "lever_ignored",
                f"command.lever is {lever}, but for {unheeded / 4:g} hours the heat pump has "
                f"{'stood when it was asked to heat' if told else 'heated when it was asked to stand'}.",
            )
        blocked = bool(levers.sg_ready and levers.sg_ready[index] == "blocked")
        if blocked:
            blocked_steps = max(record.blocked_steps, 0) + last.elapsed_steps
        else:
            blocked_steps = min(record.blocked_steps, 0) - last.elapsed_steps if record.blocked_steps else 0
        return record.model_copy(
            update={
                "unheeded_steps": unheeded,
                "blocked_steps": 0 if blocked_steps < -3 * LONGEST_BLOCK_STEPS else blocked_steps,
            }
        )

    def _asked(self, index: int, last: LastStep, supposed: Expectation) -> unit_learning.Asked | None:
        """What an indirect lever said, if it let the unit heat the house."""
        command, levers = self._site.command, last.levers
        if self._obeyed or levers is None or last.mode != "heating" or last.elapsed_steps > 1:
            return None
        setting, ceiling = (
            setting_in(levers, command.lever, index),
            ceiling_in(levers, command, index, supposed.curves),
        )
        blocked = (
            supposed.house_blocked or not ceiling or (levers.sg_ready and levers.sg_ready[index] == "blocked")
        )
        if setting is None or blocked:
            return None
        return unit_learning.Asked(
            command.lever, setting, ceiling, float(last.weather[0]), supposed.modulation
        )
