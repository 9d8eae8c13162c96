"""The heat pumps in the step that just ended: what was expected of each, what it did, and what that teaches."""

from dataclasses import dataclass, replace
from hashlib import sha256
from math import isnan, nan

import numpy as np

from quietheat.building.linear import LinearModel
from quietheat.building.model import BuildingModel
from quietheat.building.templates import ROOM_C
from quietheat.building.unit import frost
from quietheat.control.estimate import loop, maps
from quietheat.control.estimate.applied import Applied, Expectation
from quietheat.control.estimate.screen import FLOW, RETURN, Screen
from quietheat.control.learned import Fit, Order, UnitRecord
from quietheat.control.levers import Lever
from quietheat.control.pose.curves import Curves, UnitModel, loop_of, regulator_of
from quietheat.control.pose.response import holding_drive
from quietheat.control.site import Site
from quietheat.control.state import State
from quietheat.control.values import Away, Levers, Mode, Observation
from quietheat.units import STEPS_PER_DAY, Floats

# Units stop 2 to 3 K over their target.
_TANK_FLOW_K = 6.0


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
    away: Away | None

    @property
    def levers(self) -> Levers | None:
        """The command that was in force."""
        return self.state.learned.levers if self.state and not self.own_control else None

    @property
    def indoor_c(self) -> float:
        return float(np.mean(self.state.belief.indoor_temp_c)) if self.state else ROOM_C

    def order(self, unit: int) -> Order | None:
        orders = self.state.learned.orders if self.state and not self.own_control else ()
        return orders[unit] if orders and self.mode == "heating" else None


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
        self,
        site: Site,
        lever: Lever,
        model: BuildingModel,
        units: tuple[UnitModel, ...],
        system: LinearModel,
    ) -> None:
        self._site, self._lever, self._units, self._system = site, lever, units, system
        self._driven_by = model.driven_by
        self._key = _key_of((model.heat_maps, model.power_maps, model.waters))
        self._water_key = _key_of((model.heat_maps, model.waters))

    def records(self, last: LastStep) -> list[UnitRecord]:
        """As they were left, less what was learned under other maps."""
        kept = last.state.learned.units if last.state else ()
        records = []
        for unit, record in zip(self._units, kept or [UnitRecord()] * len(self._units), strict=True):
            wanted = (
                unit.knows_water
                or last.humidity_given
                or (self._lever.limits_speed and not self._lever.obeyed)
            )
            if self._site.control.exact or not (wanted or record.heat):
                record = record.model_copy(update={"heat": None})
            elif record.heat is None or record.model_key != self._key:
                # What was learned of frost stays. A map that was fitted with no eye for it holds it already.
                first = maps.HEAT.first()
                frost_share = record.heat.mean[1] if record.heat else first.mean[1] * unit.knows_water
                heat = Fit(mean=(first.mean[0], frost_share), covariance=first.covariance)
                record = record.model_copy(update={"heat": heat, "power": None})
            records.append(record)
        return records

    def _curves(self, unit: UnitModel, record: UnitRecord, last: LastStep, *, corrected: bool) -> Curves:
        now = loop_of(unit.water, record, last.indoor_c)
        return unit.curves(
            last.weather[:1],
            unit.conditions(
                record if corrected else UnitRecord(),
                last.weather[:1],
                last.humidity_percent,
                now.unheated_c(np.zeros(1)),
                now.water.step_k_per_kw,
            ),
        )

    def expected(
        self, records: list[UnitRecord], last: LastStep, same_house: bool, charged: bool
    ) -> list[Expectation]:
        """The last command; or, under another controller, whatever covers the heat loss."""
        state, levers = last.state, last.levers
        curves = [
            self._curves(*pair, last, corrected=True) for pair in zip(self._units, records, strict=True)
        ]
        modulation = np.array(state.command if state else [0.0] * len(curves))
        if levers and (self._lever.obeyed or levers.hot_water):
            modulation = np.array(levers.modulation)
        if last.mode in ("off", "fault", "cooling"):
            modulation[:] = 0.0
        elif state and last.own_control and same_house:
            belief, full_drive = state.belief, np.array([each.knot_drive.max() for each in curves])
            drive = holding_drive(
                self._system, np.array(belief.mean), last.weather, np.array(belief.indoor_temp_c), full_drive
            )
            for index, each in enumerate(curves):
                modulation[index] = each.modulation_for(each.knot_drive, drive[None, index : index + 1])[0, 0]
        return [
            Expectation(
                each,
                float(modulation[index]),
                self._lever.obeyed and state is not None and not last.own_control and last.mode == "heating",
                "heat_kw" if unit.heat_drives else "power_kw" if self._driven_by == "power_kw" else None,
                float(index == 0 and (charged or bool(levers and levers.hot_water))),
                bool((order := last.order(index)) and not order.on),
                last.mode == "cooling",
            )
            for index, (unit, each) in enumerate(zip(self._units, curves, strict=True))
        ]

    def flow_shows_charge(self, record: UnitRecord, last: LastStep, observation: Observation) -> bool:
        """Whether the first unit runs with water far hotter than the house is to get."""
        order, drawn_kw = last.order(0), (observation.power_kw or (nan,))[0]
        if not (order and observation.flow_temp_c):
            return False
        water = loop_of(self._units[0].water, record, last.indoor_c)
        house_c = np.maximum(self._target_c(record, last, 0), water.flow_c(np.array([record.house_kw]))[0])
        return bool(observation.flow_temp_c[0] > house_c + _TANK_FLOW_K and drawn_kw > order.power_kw / 10)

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

    def learned(self, last: LastStep, now: Now, index: int, record: UnitRecord) -> UnitRecord:
        unit, applied, order = self._units[index], now.applied[index], last.order(index)
        if last.elapsed_steps == 1 and record.heat and last.mode != "cooling":
            shown: Applied | None = applied
            curves = self._curves(unit, record, last, corrected=False)
            if inferred := not (now.speed_is_read or now.supposed[index].commanded):
                held = order and not self._lever.limits_speed
                short_k = self._target_c(record, last, index) - now.flow_c[index] if held else nan
                shown = maps.at_end_stop(
                    record, applied, curves, order.ceiling if order and held else 1.0, short_k
                )
            if shown:
                exposure = frost(last.weather[:1], last.humidity_percent, unit.knots)[0]
                maybe_tank = not now.speed_is_read and isnan(applied.hot_water_share)
                record = maps.corrected(
                    record, shown, curves, exposure, maybe_tank=maybe_tank, inferred=inferred
                )
                applied = replace(applied, modulation=shown.modulation)
        if unit.knows_water or self._lever.regulated:
            record = self._followed(index, record, applied, last, now)
        charging = applied.tank_share > 0.9 and (applied.modulation > 0 or not applied.known)
        tank_steps = min(record.tank_steps + last.elapsed_steps, STEPS_PER_DAY) * charging
        return record.model_copy(update={"model_key": self._key, "tank_steps": tank_steps})

    def _target_c(self, record: UnitRecord, last: LastStep, index: int) -> float:
        """The flow that the unit chased; NaN if that is unknown."""
        if not ((order := last.order(index)) and record.loop and self._lever.regulated):
            return nan
        return float(regulator_of(record).target_c(last.weather[0], order.setting - self._lever.neutral))

    def _followed(
        self, index: int, record: UnitRecord, applied: Applied, last: LastStep, now: Now
    ) -> UnitRecord:
        unit, comfort = self._units[index], self._site.comfort
        outdoor_c, indoor_c, fresh = float(last.weather[0]), float(now.indoor_c.mean()), not record.model_key

        def holding_kw(outdoor_c: float, indoor_c: float) -> float:
            weather, unlimited = np.array([outdoor_c, 0.0, 1.0]), np.full(len(self._units), np.inf)
            drive = holding_drive(
                self._system, now.state, weather, np.full(len(now.indoor_c), indoor_c), unlimited
            )
            return min(float(drive[index]) / max(unit.drive_per_kw, 1e-9), 1.5 * unit.full_heat_kw)

        name, guess = (
            self._site.command.lever,
            self._lever.curve_guess(max(comfort.min_c), max(comfort.max_c)),
        )
        renewed = record.loop is None or (record.lever, record.water_key) != (name, self._water_key)
        # Only a first guess needs the house's heat loss.
        unknowns = loop.loop_filter(unit.water, guess, holding_kw if renewed else lambda *_: 0.0)
        if renewed:
            fit = unknowns.first()
            if record.lever == name:
                fit = loop.for_new_water(record.loop, fit) if record.loop else loop.taken_over(record, fit)
            update = {"loop": fit, "lever": name, "water_key": self._water_key, "answer": None, "bias_k": 0.0}
            record = record.model_copy(update=update)
        if fresh:  # the emitter has been holding the house
            held_kw, speed = holding_kw(outdoor_c, indoor_c), applied.modulation * applied.running
            stored_k = unit.water.slow_k_per_kw * held_kw
            record = record.model_copy(
                update={"stored_k": stored_k, "integrals": (speed, speed), "house_kw": applied.house_kw}
            )
        steady = applied.running and not (applied.defrost or applied.defrost_share > 0)
        seen = loop.Seen(
            applied,
            unit.knots[0],
            unit.full_heat_kw,
            last.order(index) if self._lever.regulated and last.elapsed_steps == 1 else None,
            self._lever.neutral,
            outdoor_c,
            indoor_c,
            float(now.flow_c[index]) if (steady or fresh) and not applied.tank_share else nan,
            last.elapsed_steps,
            now.speed_is_read,
            not isnan(now.flow_c[index]),
        )
        return loop.followed(record, unknowns, unit.water, seen)


def _key_of(parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:8]
