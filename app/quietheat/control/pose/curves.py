"""One heat pump as curves over modulation: sound, metered power, and the drive that heats the house."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from quietheat.building.heat_pump import RATING_OUTDOOR_C, UnitMap
from quietheat.building.model import BuildingModel
from quietheat.building.templates import USUAL_COP, typical_water
from quietheat.building.unit import USUAL_HUMIDITY_PERCENT, Loop, Regulator, frost
from quietheat.building.water import Water
from quietheat.control.learned import UnitRecord
from quietheat.control.site import HeatPump, Points, Site
from quietheat.control.values import Forecast
from quietheat.errors import ConfigError
from quietheat.units import STEP_MINUTES, Bools, Floats, Ints

# Modulation 0 is off, so a running range that the site begins at 0 begins here.
BARELY_ON = 1e-4
_AT_THE_END = 1e-5
# A run and a rest of an hour each allow 12 starts a day at most.
DEFAULT_DWELL_MINUTES = 60.0
DEFAULT_START_COST = 0.05
# An inverter unit starts softly. At 0.05 a start would outweigh an hour of its slowest running.
INVERTER_START_COST = 0.015
# An inverter unit's cost of heat is a smooth curve, which plans should follow and not just sit in the corners of.
_SMOOTH_KNOTS = (0.4, 0.55, 0.7, 0.85)
# Of full speed: about the distance between a datasheet's points.
_ROUNDED_OVER = np.linspace(-0.2, 0.2, 9)
# Defrosts annoy more than their level says, by an amount that no source gives: taken as 1.5 dB at a loss of 10 %.
_ANNOYANCE_DB_PER_LOSS = 15.0
# Of the heat: about three times the usual loss.
_MOST_FROST_SHARE = 0.35
# A unit that cycles by itself is planned to run for no less of the time than this, and to start every two hours.
_LEAST_DUTY, _CYCLES_PER_STEP = 0.4, 0.125


@dataclass(frozen=True)
class Curves:
    """A unit over some steps. All curves are linear between the shared knots, which span the running range."""

    knots: Floats
    """(K,) modulations, rising to 1."""
    knot_sound_dba: Floats
    """(K,)."""
    knot_power_kw: Floats
    """(steps, K)."""
    knot_drive: Floats
    """(steps, K), in the unit of the building model's input."""
    min_run_steps: int
    min_off_steps: int
    start_cost: float
    knot_knock_on: Floats | None = None
    """(steps, K): money that this step's heat adds to the bill of others, by warming the water."""
    knot_annoyance_db: Floats | None = None
    """(steps, K): added to the level in the noise cost, but not under a cap."""
    least: Floats | None = None
    """(steps,), like ``most``: the part of the running range that the site's lever can bring about."""
    most: Floats | None = None
    knot_heat_kw: Floats | None = None
    """(steps, K). Left out, it is the drive."""
    steady_from: float = 0.0
    """A modulation under this is a mean: the unit cycles by itself, at this speed and with its sound."""
    avoid: Points = ()
    """Bands of speed to keep out of, where there is another way to run."""

    @property
    def lowest(self) -> float:
        return max(self.steady_from, float(self.knots[0]))

    @property
    def heard(self) -> bool:
        """False for a backup heater."""
        return bool(self.knot_sound_dba[-1] > 0)

    def avoided(self, modulation: Floats) -> Bools:
        """A band's ends are outside it, unless they are those of the running range."""
        speed = np.where(modulation > 0, np.maximum(modulation, self.steady_from), np.nan)
        inside = np.zeros(np.shape(modulation), dtype=bool)
        for low, high in self.avoid:
            above = speed > (low + _AT_THE_END if low > self.lowest else 0)
            inside |= above & (speed < (high - _AT_THE_END if high < 1 else np.inf))
        return inside

    def duty(self, modulation: Floats) -> Floats:
        """The share of the time in which it runs, if at all."""
        return (
            np.minimum(modulation / self.steady_from, 1.0) if self.steady_from else np.ones_like(modulation)
        )

    @property
    def heat_table_kw(self) -> Floats:
        return self.knot_drive if self.knot_heat_kw is None else self.knot_heat_kw

    @property
    def protected(self) -> bool:
        return self.min_run_steps > 1 or self.min_off_steps > 1 or self.start_cost > 0

    def sound_dba(self, modulation: Floats) -> Floats:
        return np.where(modulation > 0, np.interp(modulation, self.knots, self.knot_sound_dba), -np.inf)

    def power_kw(self, step: Ints, modulation: Floats) -> Floats:
        return self._between_knots(self.knot_power_kw, step, modulation)

    def drive(self, step: Ints, modulation: Floats) -> Floats:
        return self._between_knots(self.knot_drive, step, modulation)

    def heat_kw(self, step: Ints, modulation: Floats) -> Floats:
        return self._between_knots(self.heat_table_kw, step, modulation)

    def modulation_for(self, table: Floats, wanted: Floats) -> Floats:
        """The mean modulation at which a rising table (steps, K) gives the values (steps, any); 1 past its end."""
        lows = np.pad(table[:, :-1], ((0, 0), (1, 0)))
        shares = (wanted[..., None] - lows[:, None]) / np.maximum(table - lows, 1e-9)[:, None]
        return np.asarray(np.clip(shares, 0, 1) @ np.diff(self.knots, prepend=0.0))

    def knock_on(self, step: Ints, modulation: Floats) -> Floats | float:
        return (
            0.0 if self.knot_knock_on is None else self._between_knots(self.knot_knock_on, step, modulation)
        )

    def felt_dba(self, step: Ints, modulation: Floats) -> Floats:
        if self.knot_annoyance_db is None:
            return self.sound_dba(modulation)
        return self.sound_dba(modulation) + self._between_knots(self.knot_annoyance_db, step, modulation)

    def _between_knots(self, table: Floats, step: Ints, modulation: Floats) -> Floats:
        """A mean modulation below the running range is taken as running at its minimum for part of the step."""
        place = np.interp(modulation, self.knots, np.arange(len(self.knots)))
        left = place.astype(np.int64)
        right = np.minimum(left + 1, len(self.knots) - 1)
        running = table[step, left] + (place - left) * (table[step, right] - table[step, left])
        share = np.minimum(modulation / max(self.knots[0], 1e-12), 1.0)
        return np.asarray(running * share)


@dataclass(frozen=True)
class Conditions:
    """What a unit works against in each step, beside the outdoor air, and how it has differed from its maps."""

    water_c: Floats
    """(steps,): the flow temperature, were the unit to add no heat in that step."""
    k_per_kw: float
    frost_share: Floats | float = 0.0
    """(steps, K): of the heat, lost to frost."""
    heat_scale: float = 1.0
    power_scale: float = 1.0
    fixed_kw: float = 0.0


def humidity_of(forecast: Forecast) -> Floats:
    usual = np.full(len(forecast.outdoor_temp_c), USUAL_HUMIDITY_PERCENT)
    return usual if forecast.humidity_percent is None else forecast.humidity_percent


def loop_of(water: Water, record: UnitRecord, indoor_c: float) -> Loop:
    """The model's water with what ``estimate.loop`` has learned of it."""
    disturbance_k, offset_k, scale = record.loop.mean[:3] if record.loop else (0.0, 0.0, 1.0)
    learned = Water(
        scale * water.fast_k_per_kw, scale * water.slow_k_per_kw, water.hours, water.offset_k + offset_k
    )
    return Loop(learned, scale * record.stored_k + disturbance_k, indoor_c + learned.offset_k)


def regulator_of(record: UnitRecord) -> Regulator:
    assert record.loop
    disturbance_k, quick_k, slow_k, *curve = record.loop.mean[3:]
    return Regulator(np.array(curve), np.array([quick_k, slow_k]), np.array(record.integrals), disturbance_k)


def _through(points: Points, modulation: Floats) -> Floats:
    knots, values = np.array(points).T
    return np.asarray(np.interp(modulation, knots, values))


def _rounded(each: UnitMap) -> UnitMap:
    """The map without its corners: a moving average, which leaves its ends where they are."""
    modulation = np.linspace(0, 1, 21)
    reach = np.minimum(np.minimum(modulation, 1 - modulation) / _ROUNDED_OVER[-1], 1)
    kw = np.interp(modulation[:, None] + reach[:, None] * _ROUNDED_OVER, each.modulation, each.kw).mean(
        axis=1
    )
    return replace(each, modulation=tuple(modulation.tolist()), kw=tuple(kw.tolist()))


class UnitModel:
    """A site's settings for one heat pump, joined with what the model has learned of it."""

    def __init__(self, settings: HeatPump, model: BuildingModel, index: int, exact: bool) -> None:
        if settings.power_kw is None and not model.has_power_map:
            raise ConfigError("heat_pump.power_kw is required, because the model holds no power map")
        if settings.heat_kw is None and model.driven_by == "heat_kw":
            raise ConfigError("heat_pump.heat_kw is required, because the model is driven by heat")
        self._settings, self._model = settings, model

        def protection(given: float | None, default: float) -> float:
            return given if given is not None else 0.0 if exact else default

        self._min_run_steps = ceil(protection(settings.min_run_minutes, DEFAULT_DWELL_MINUTES) / STEP_MINUTES)
        self._min_off_steps = ceil(protection(settings.min_off_minutes, DEFAULT_DWELL_MINUTES) / STEP_MINUTES)
        self._start_cost = protection(
            settings.start_cost, INVERTER_START_COST if model.waters else DEFAULT_START_COST
        )

        given = [curve for curve in (settings.sound_dba, settings.power_kw, settings.heat_kw) if curve]
        lowest = settings.min_modulation
        lowest = max(curve[0][0] for curve in given) if lowest is None else lowest
        self.knows_water = bool(model.waters) and not exact
        bends = [point[0] for curve in given for point in curve]
        if self.knows_water:
            bends += [
                knot for knot in _SMOOTH_KNOTS if np.abs(np.array([lowest, *bends]) - knot).min() > 0.05
            ]
        else:
            bends += model.knots
        self._knots = np.unique([lowest, *(bend for bend in bends if bend > lowest)])
        self._heat_map = model.heat_maps[index] if model.heat_maps else None
        self._power_map = None if settings.power_kw else model.power_maps[index]
        if settings.heat_kw and not model.uses_heat_map:
            self._heat_map = None
        if self.knows_water:
            self._heat_map, self._power_map = (
                each and _rounded(each) for each in (self._heat_map, self._power_map)
            )
        if lowest == 0:
            probe = self.curves(np.array([-10.0, 10.0]))
            at_zero = (probe.knot_sound_dba[0], *probe.knot_power_kw[:, 0], *probe.knot_drive[:, 0])
            if probe.protected or any(at_zero):
                self._knots = np.unique(np.maximum(self._knots, BARELY_ON))
        rated = self.curves(np.array([RATING_OUTDOOR_C]))
        self.full_heat_kw = max(float(rated.heat_table_kw.max()), 1e-3)
        self.drive_per_kw = float(rated.knot_drive.max()) / self.full_heat_kw
        self.water = model.waters[index] if model.waters else typical_water(self.full_heat_kw)

    @property
    def knots(self) -> Floats:
        return self._knots

    @property
    def heat_drives(self) -> bool:
        """Whether the house's model takes heat in kW, so that a heat meter can stand in for the curve."""
        return self._model.driven_by == "heat_kw" or (self.knows_water and self._model.uses_heat_map)

    @property
    def cost_per_flow_k(self) -> float:
        """The share by which a kWh of heat gets dearer for each kelvin of warmer water."""
        if not (self.knows_water and self._heat_map and self._power_map):
            return 0.0
        return max(self._power_map.per_flow_k - self._heat_map.per_flow_k, 0.0)

    def conditions(
        self,
        record: UnitRecord,
        outdoor_c: Floats,
        humidity_percent: Floats,
        water_c: Floats,
        k_per_kw: float,
    ) -> Conditions:
        if record.heat is None:
            return Conditions(water_c, k_per_kw)
        scale, frost_share = record.heat.mean
        lost = np.minimum(
            frost_share / scale * frost(outdoor_c, humidity_percent, self._knots), _MOST_FROST_SHARE
        )
        return Conditions(
            water_c,
            k_per_kw,
            lost if lost.any() else 0.0,
            scale,
            *(record.power.mean if record.power else ()),
        )

    def curves(
        self, outdoor_temp_c: Floats, conditions: Conditions | None = None, cycles: bool = False
    ) -> Curves:
        """The unit at each of these outdoor temperatures, one a step; without conditions, as it is rated.

        With ``cycles`` its range goes on under its lowest speed, as that of a unit which holds a flow temperature.
        """
        settings, model, knots = self._settings, self._model, self._knots
        duty = np.append([_LEAST_DUTY] * cycles, np.ones(len(knots)))
        knots = np.append(knots[: int(cycles)], knots)
        outdoor_c = outdoor_temp_c[:, None]
        heat_map, power_map = self._heat_map, self._power_map
        power_kw = (
            power_map.running(knots, outdoor_c) if power_map else _through(settings.power_kw or (), knots)
        )
        if heat_map:
            heat_kw = heat_map.running(knots, outdoor_c)
        else:
            heat_kw = _through(settings.heat_kw, knots) if settings.heat_kw else USUAL_COP * power_kw
        kept: Floats | float = 1.0
        if conditions:
            if isinstance(conditions.frost_share, np.ndarray):
                kept = 1 - np.pad(conditions.frost_share, ((0, 0), (int(cycles), 0)), mode="edge")
            heat_kw = heat_kw * conditions.heat_scale * kept
            if self.knows_water:
                flow_c = conditions.water_c[:, None] + conditions.k_per_kw * heat_kw * duty
                heat_kw = heat_kw * (heat_map.flow_factor(flow_c) if heat_map else 1.0)
                power_kw = power_kw * (power_map.flow_factor(flow_c) if power_map else 1.0)
            power_kw = power_kw * conditions.power_scale + conditions.fixed_kw
        heat_kw, power_kw = heat_kw * duty, power_kw * duty
        if model.uses_heat_map or model.driven_by == "heat_kw":
            drive = heat_kw
        else:
            drive = kept * (power_kw if model.driven_by == "power_kw" else knots * duty)
        shape = (len(outdoor_temp_c), len(knots))
        return Curves(
            knots * duty,
            _through(settings.sound_dba, knots),
            np.broadcast_to(power_kw, shape),
            np.broadcast_to(drive, shape),
            max(self._min_run_steps, 1),
            max(self._min_off_steps, 1),
            self._start_cost,
            knot_annoyance_db=_ANNOYANCE_DB_PER_LOSS * (1 - kept) if isinstance(kept, np.ndarray) else None,
            knot_heat_kw=np.broadcast_to(heat_kw, shape),
            steady_from=knots[0] * cycles,
            avoid=settings.avoid,
            knot_knock_on=np.broadcast_to(self._start_cost * _CYCLES_PER_STEP * (duty < 1), shape)
            if cycles
            else None,
        )


def unit_models(site: Site, model: BuildingModel) -> tuple[UnitModel, ...]:
    if len(site.heat_pump) not in (1, model.units):
        raise ConfigError(f"heat_pump lists {len(site.heat_pump)} units, but the model has {model.units}")
    settings = site.heat_pump * (model.units // len(site.heat_pump))
    return tuple(UnitModel(each, model, index, site.control.exact) for index, each in enumerate(settings))
