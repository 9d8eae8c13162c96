"""The first half of a control step: from the last state and new readings to where the house stands now."""

from dataclasses import dataclass
from math import isnan

import numpy as np

from quietheat.acoustics.levels import level_sum_dba
from quietheat.building.model import DrivenBy
from quietheat.control.estimate.applied import Applied, Expectation, screen_applied
from quietheat.control.estimate.margin import follow_errors
from quietheat.control.estimate.outside import screen_outside
from quietheat.control.estimate.screen import INDOOR, Screen
from quietheat.control.estimate.tracking import Past, Present, Tracked, Tracker
from quietheat.control.pose import compressor
from quietheat.control.pose.curves import Curves, Unit
from quietheat.control.pose.response import holding_drive
from quietheat.control.state import Compressor, Flat, Ledger, Probe, State
from quietheat.control.values import Accepted, Forecast, Observation, Remark
from quietheat.units import STEP, STEPS_PER_DAY, Floats

_RECOVERY_STEPS = 2
_BLIND_ABOVE_BAND_K = 0.3


@dataclass(frozen=True)
class Situation:
    tracked: Tracked
    forecast: Forecast
    """As the model takes it."""
    probe: Probe
    compressors: tuple[Compressor, ...]
    drive: Floats
    """(m,): in the step that just ended."""
    weather: Floats
    """(N, 2): the forecast, with readings in its first step."""
    sensors: dict[str, Flat]
    recovery_steps: int
    accepted: Accepted
    warnings: tuple[Remark, ...]
    earlier: State | None
    """The last state, if this step follows on from it."""
    elapsed_steps: int

    @property
    def ledger(self) -> Ledger | None:
        """A twin's state means nothing under another model."""
        same_model = self.earlier and self.earlier.belief.model_key == self.tracked.belief.model_key
        return self.earlier.ledger if self.earlier and same_model else None


@dataclass(frozen=True)
class Estimator:
    tracker: Tracker
    units: tuple[Unit, ...]
    driven_by: DrivenBy
    advisory: bool

    def estimate(
        self, state: State | None, observation: Observation, forecast: Forecast, min_c: Floats
    ) -> Situation:
        """``min_c`` (n,) is the lower comfort bound now."""
        screen = Screen({})
        state, elapsed = self._usable(screen, state, observation)
        screen.before = state.sensors if state else {}
        outside = screen_outside(screen, observation, forecast)
        weather = np.column_stack([forecast.outdoor_temp_c, forecast.solar_w_m2])
        past_weather = weather[:1].copy()
        if state:
            past_weather = np.array(state.weather)[np.minimum(np.arange(elapsed), len(state.weather) - 1)]
        for column, reading in enumerate((outside.outdoor_temp_c, outside.solar_w_m2)):
            weather[0, column] = weather[0, column] if isnan(reading) else reading

        curves = tuple(unit.curves(past_weather[-1:, 0]) for unit in self.units)
        full_drive = np.array([unit.knot_drive.max() for unit in curves])
        supposed = self._supposed(state, curves, past_weather[-1], full_drive)
        applied = screen_applied(screen, observation, curves, self.driven_by, supposed)
        places = [f"[{zone}]" for zone in range(len(min_c))] if len(min_c) > 1 else [""]
        readings_c = np.array(
            [screen.plausible(INDOOR, *pair) for pair in zip(observation.indoor_temp_c, places, strict=True)]
        )
        present = Present(
            forecast.outdoor_temp_c[0],
            forecast.solar_w_m2[0],
            applied.drive,
            full_drive,
            min_c + _BLIND_ABOVE_BAND_K,
        )
        past, compressors = None, compressor.first_seen(applied.running)
        if state:
            past = self._past(supposed, applied, past_weather)
            missed = np.tile(supposed.modulation > 0, (elapsed - 1, 1))
            compressors = compressor.aged(state.compressors, np.vstack([missed, applied.running]))
        if state and past and state.belief.model_key == self.tracker.key:
            tracked = self.tracker.advance(screen, state.belief, past, readings_c, present)
        else:
            tracked = self.tracker.start(
                readings_c, present, np.array(state.belief.indoor_temp_c) if state else None
            )

        received = self.tracker.as_received(forecast, tracked.belief)
        recovering = state.recovery_steps if state else 0
        doubted = any(
            warning.code in ("indoor_temp_stuck", "indoor_temp_conflict") for warning in screen.warnings
        )
        levels_dba = [unit.sound_dba(u) for unit, u in zip(curves, applied.modulation, strict=True)]
        accepted = Accepted(
            tuple(tracked.readings_c.tolist()),
            outside.outdoor_temp_c,
            outside.solar_w_m2,
            outside.ambient_noise_dba,
            tuple(applied.modulation.tolist()),
            float(level_sum_dba(levels_dba)),
            tuple(applied.power_kw.tolist()),
            tuple(applied.heat_kw.tolist()),
            applied.certain and not (applied.defrost or recovering or doubted),
        )
        return Situation(
            tracked,
            received,
            follow_errors(state.probe if state else None, self.tracker.system, tracked, past, received),
            compressors,
            applied.drive,
            weather,
            screen.after,
            _RECOVERY_STEPS if applied.defrost else max(recovering - elapsed, 0),
            accepted,
            tuple(screen.warnings),
            state,
            elapsed,
        )

    def _usable(
        self, screen: Screen, state: State | None, observation: Observation
    ) -> tuple[State | None, int]:
        """The state, if this step follows on from it, and the steps since."""
        if state is None:
            return None, 0
        # By time stamps: Python subtracts two times in one zone by their wall clocks.
        elapsed = round((observation.time.timestamp() - state.time.timestamp()) / STEP.total_seconds())
        if abs(elapsed) > STEPS_PER_DAY:
            screen.warn(
                "time_jump",
                f"time is {elapsed / STEPS_PER_DAY:+.1f} days from the last call; the estimate starts afresh.",
            )
            return None, 0
        same_shape = len(state.command) == len(self.units) and len(state.belief.rooms) == len(
            observation.indoor_temp_c
        )
        if elapsed <= 0 or not same_shape:
            return None, 0
        if elapsed > 1:
            screen.warn(
                "steps_missed", f"time: {elapsed - 1} step(s) had no call, and were bridged by the model."
            )
        return state, elapsed

    def _supposed(
        self, state: State | None, curves: tuple[Curves, ...], weather: Floats, full_drive: Floats
    ) -> Expectation:
        """The last command; or, under another controller, whatever covers the heat loss."""
        if state is None:
            return Expectation(np.zeros(len(curves)), commanded=False)
        if not self.advisory or state.belief.model_key != self.tracker.key:
            return Expectation(np.array(state.command), commanded=not self.advisory)
        belief = state.belief
        drive = holding_drive(
            self.tracker.system,
            np.array(belief.mean),
            np.append(weather, 1),
            np.array(belief.indoor_temp_c),
            full_drive,
        )
        modulation = [
            np.interp(wanted, [0, *unit.knot_drive[0]], [0, *unit.knots])
            for unit, wanted in zip(curves, drive, strict=True)
        ]
        return Expectation(np.array(modulation), commanded=False)

    def _past(self, supposed: Expectation, applied: Applied, weather: Floats) -> Past:
        drive = applied.drive[None]
        if missed := len(weather) - 1:
            bridged = [
                unit.curves(weather[:-1, 0]).drive(np.arange(missed), np.full(missed, modulation))
                for unit, modulation in zip(self.units, supposed.modulation, strict=True)
            ]
            drive = np.vstack([np.column_stack(bridged), drive])
        return Past(drive, weather, float(applied.modulation.mean()))
