"""One heat pump as curves over modulation: sound, metered power, and the drive that heats the house."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from quietheat.building.model import BuildingModel
from quietheat.control.site import HeatPump, Points
from quietheat.errors import ConfigError
from quietheat.units import STEP_MINUTES, Floats, Ints

# Modulation 0 is off, so a running range that the site begins at 0 begins here.
BARELY_ON = 1e-4
# A run and a rest of an hour each allow 12 starts a day at most.
DEFAULT_DWELL_MINUTES = 60.0
DEFAULT_START_COST = 0.05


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

    @property
    def protected(self) -> bool:
        return self.min_run_steps > 1 or self.min_off_steps > 1 or self.start_cost > 0

    @property
    def fades_out(self) -> bool:
        """Whether the curves run smoothly into off, which then needs no decision of its own."""
        return bool(self.knots[0] == 0)

    def sound_dba(self, modulation: Floats) -> Floats:
        return np.where(modulation > 0, np.interp(modulation, self.knots, self.knot_sound_dba), -np.inf)

    def power_kw(self, step: Ints, modulation: Floats) -> Floats:
        return self._between_knots(self.knot_power_kw, step, modulation)

    def drive(self, step: Ints, modulation: Floats) -> Floats:
        return self._between_knots(self.knot_drive, step, modulation)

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

    def modulation_at_level(self, level_dba: Floats) -> Floats:
        """Where each piece of the sound curve passes each level: shape (..., K − 1), NaN where it does not."""
        with np.errstate(divide="ignore", invalid="ignore"):
            share = (level_dba[..., None] - self.knot_sound_dba[:-1]) / np.diff(self.knot_sound_dba)
            crossing = self.knots[:-1] + share * np.diff(self.knots)
        return np.where((share > 0) & (share < 1), crossing, np.nan)


def _through(points: Points, modulation: Floats) -> Floats:
    knots, values = np.array(points).T
    return np.asarray(np.interp(modulation, knots, values))


class Unit:
    """A site's settings for one heat pump, joined with what the model has learned of it."""

    def __init__(self, settings: HeatPump, model: BuildingModel, index: int, exact: bool) -> None:
        if settings.power_kw is None and not model.has_power_map:
            raise ConfigError("heat_pump.power_kw is required, because the model holds no power map")
        if settings.heat_kw is None and model.driven_by == "heat_kw":
            raise ConfigError("heat_pump.heat_kw is required, because the model is driven by heat")
        self._settings, self._model, self._index = settings, model, index

        def protection(given: float | None, default: float) -> float:
            return given if given is not None else 0.0 if exact else default

        self._min_run_steps = ceil(protection(settings.min_run_minutes, DEFAULT_DWELL_MINUTES) / STEP_MINUTES)
        self._min_off_steps = ceil(protection(settings.min_off_minutes, DEFAULT_DWELL_MINUTES) / STEP_MINUTES)
        self._start_cost = protection(settings.start_cost, DEFAULT_START_COST)

        given = [curve for curve in (settings.sound_dba, settings.power_kw, settings.heat_kw) if curve]
        lowest = settings.min_modulation
        lowest = max(curve[0][0] for curve in given) if lowest is None else lowest
        bends = [point[0] for curve in given for point in curve] + list(model.knots)
        self._knots = np.unique([lowest, *(bend for bend in bends if bend > lowest)])
        if lowest == 0:
            probe = self.curves(np.array([-10.0, 10.0]))
            at_zero = (probe.knot_sound_dba[0], *probe.knot_power_kw[:, 0], *probe.knot_drive[:, 0])
            if probe.protected or any(at_zero):
                self._knots = np.unique(np.maximum(self._knots, BARELY_ON))

    def curves(self, outdoor_temp_c: Floats) -> Curves:
        """The unit at each of these outdoor temperatures, one a step."""
        settings, model, knots = self._settings, self._model, self._knots
        outdoor_c = outdoor_temp_c[:, None]
        if settings.power_kw:
            power_kw = _through(settings.power_kw, knots)
        else:
            power_kw = model.power_kw(self._index, knots, outdoor_c)
        if model.driven_by == "modulation":
            drive = model.drive(self._index, knots, outdoor_c)
        elif model.driven_by == "heat_kw" and settings.heat_kw:
            drive = _through(settings.heat_kw, knots)
        else:
            drive = power_kw
        shape = (len(outdoor_temp_c), len(knots))
        return Curves(
            knots,
            _through(settings.sound_dba, knots),
            np.broadcast_to(power_kw, shape),
            np.broadcast_to(drive, shape),
            max(self._min_run_steps, 1),
            max(self._min_off_steps, 1),
            self._start_cost,
        )
