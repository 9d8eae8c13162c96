"""The first half of a control step: from the last state and new readings to where the house stands now."""

from dataclasses import dataclass
from math import isnan, nan

import numpy as np

from quietheat.acoustics.levels import level_sum_dba
from quietheat.building.model import BuildingModel
from quietheat.control.estimate import tank
from quietheat.control.estimate.applied import Applied, Expectation, screen_applied
from quietheat.control.estimate.indoor import JUMP_K, rise_to_test_k
from quietheat.control.estimate.margin import cold_kh, follow_errors
from quietheat.control.estimate.outside import Outside, screen_outside
from quietheat.control.estimate.screen import BACKUP, INDOOR, TANK, Screen
from quietheat.control.estimate.tracking import Past, Present, Tracked, Tracker
from quietheat.control.estimate.units import LastStep, Now, Units
from quietheat.control.learned import Learned, TankRecord, UnitRecord
from quietheat.control.levers import Lever
from quietheat.control.pose import compressor
from quietheat.control.pose.curves import UnitModel, humidity_of
from quietheat.control.pose.schedule import hours_of_week
from quietheat.control.site import Site
from quietheat.control.state import Compressor, Flat, Ledger, Probe, State
from quietheat.control.values import Accepted, Away, Forecast, Mode, Observation, Remark
from quietheat.units import STEP, STEP_SECONDS, STEPS_PER_DAY, Floats

# The water takes about half an hour to recover from a defrost.
_RECOVERY_STEPS = 2
# An unseen room is supposed this far inside its band: half of the largest margin.
_BLIND_ABOVE_BAND_K = 0.3
# With no word of hot water, a tank that gains this much in a step shows where the heat went.
_TANK_ROSE_K = 1.0
# Far under any heater's smallest stage.
_BACKUP_NOTICED_KW = 0.1


@dataclass(frozen=True)
class Situation:
    tracked: Tracked
    shift_k: Floats
    """(n,): by how much each room's sensor may read too high, after a jump or long flat hours."""
    forecast: Forecast
    """As the model takes it."""
    probe: Probe
    compressors: tuple[Compressor, ...]
    drive: Floats
    """(m,): in the step that just ended."""
    speed: Floats
    """(m,): likewise; NaN where it is unknown."""
    speed_is_read: bool
    weather: Floats
    """(N, 2): the forecast, with readings in its first step."""
    sensors: dict[str, Flat]
    recovery_steps: int
    learned: Learned
    accepted: Accepted
    warnings: tuple[Remark, ...]
    earlier: State | None
    """The last state, if this step follows on from it."""
    elapsed_steps: int

    @property
    def trusted_c(self) -> Floats:
        """(n,): the room readings that were used, unless a sensor may be further off than a band allows for."""
        return np.where(np.abs(self.shift_k) > JUMP_K, nan, self.tracked.readings_c)

    @property
    def ledger(self) -> Ledger | None:
        """It outlasts a refit: a twin that began again from the real house would be given its stored heat."""
        return self.earlier.ledger if self.earlier else None


@dataclass(frozen=True)
class _Readings:
    """What is believed of the units, for the step that just ended, and of the water now."""

    supposed: list[Expectation]
    applied: list[Applied]
    flow_c: Floats
    return_c: Floats
    tank_c: float
    backup_kw: float
    drive: Floats
    """(m,): into the house, the backup heater's part included."""
    tank_kw: float


class Estimator:
    def __init__(
        self, site: Site, lever: Lever, model: BuildingModel, units: tuple[UnitModel, ...], tracker: Tracker
    ) -> None:
        self._site, self._lever, self._units, self._tracker = site, lever, units, tracker
        self._followed = Units(site, lever, model, units, tracker.system)

    def estimate(
        self,
        state: State | None,
        observation: Observation,
        forecast: Forecast,
        min_c: Floats,
        away: Away | None,
    ) -> Situation:
        """``min_c`` (n,) is the lower comfort bound now."""
        screen, tracker = Screen({}), self._tracker
        if state and state.learned.lever != self._site.command.lever:
            state = state.model_copy(update={"learned": state.learned.model_copy(update={"orders": ()})})
        kept = state.learned if state else Learned()
        state, elapsed = self._usable(screen, state, observation)
        screen.before, screen.elapsed_steps = state.sensors if state else {}, elapsed
        outside = screen_outside(screen, observation, forecast)
        forecast = forecast if self._site.control.exact else outside.corrected(forecast)
        weather, past_weather = _weather(state, elapsed, forecast, outside)
        humid = forecast.humidity_percent is not None
        last = LastStep(
            state,
            elapsed,
            np.append(past_weather[-1], 1),
            humidity_of(forecast)[:1],
            humid,
            self._site.control.advisory or bool(state and state.watch.released),
            _mode_over_step(state, observation),
            away,
        )
        records = self._followed.records(last)
        read = self._read(screen, observation, records, last)

        places = [f"[{zone}]" for zone in range(len(min_c))] if len(min_c) > 1 else [""]
        readings_c = np.array(
            [screen.plausible(INDOOR, *pair) for pair in zip(observation.indoor_temp_c, places, strict=True)]
        )
        full_drive = np.array([each.curves.knot_drive.max() for each in read.supposed])
        present = Present(
            forecast.outdoor_temp_c[0],
            forecast.solar_w_m2[0],
            read.drive,
            full_drive,
            min_c + _BLIND_ABOVE_BAND_K,
            self._lever.stops and not self._site.control.exact,
        )
        past = self._past(state, read, past_weather, last.own_control) if state else None
        tracked = tracker.follow(screen, state.belief if state else None, past, readings_c, present)

        told_speed = not np.isnan(observation.applied_modulation or nan).any()
        house = np.array(tracked.belief.mean), np.array(tracked.belief.indoor_temp_c)
        now = Now(read.supposed, read.applied, told_speed, read.flow_c, *house)
        learned = (kept if state else Learned(writes_s=kept.writes_s)).model_copy(
            update={
                "units": tuple(self._followed.learned(last, now, *each) for each in enumerate(records)),
                "cold_kh": cold_kh(kept.cold_kh, float((min_c - now.indoor_c).max())),
                "tank": self._tank(screen, kept.tank, last, read, int(observation.time.timestamp())),
            }
        )
        shift_k = np.zeros(len(places)) if self._site.control.exact else _shifts_k(screen, tracked, places)
        received = tracker.as_received(forecast, tracked.belief)
        recovering, defrost = state.recovery_steps if state else 0, any(each.defrost for each in read.applied)
        doubted = any(
            warning.code in ("indoor_temp_stuck", "indoor_temp_conflict") for warning in screen.warnings
        )
        return Situation(
            tracked,
            shift_k,
            received,
            follow_errors(state.probe if state else None, tracker.system, tracked, past, received),
            _compressors(last, read.applied),
            read.drive,
            np.array([each.modulation if each.known else nan for each in read.applied]),
            told_speed,
            weather,
            screen.after,
            _RECOVERY_STEPS if defrost else max(recovering - elapsed, 0),
            learned,
            _accepted(
                tracked,
                outside,
                read,
                not (defrost or recovering or doubted) and last.mode != "cooling",
                told_speed or self._lever.obeyed,
            ),
            tuple(screen.warnings),
            state,
            elapsed,
        )

    def _read(
        self, screen: Screen, observation: Observation, records: list[UnitRecord], last: LastStep
    ) -> _Readings:
        state, tank_before = last.state, screen.before.get(TANK.field)
        gain_k = (observation.tank_temp_c or nan) - tank_before.value if tank_before else nan
        same_house = state is not None and state.belief.model_key == self._tracker.key
        charged = _TANK_ROSE_K < gain_k < 30 or self._followed.flow_shows_charge(
            records[0], last, observation
        )
        supposed = self._followed.expected(records, last, same_house, charged)
        applied = screen_applied(screen, observation, supposed)

        backup_kw = float(np.maximum(screen.plausible(BACKUP, observation.backup_kw), 0))
        levers = last.levers
        asked_kw = levers.backup_kw or 0.0 if levers else 0.0
        if backup_kw > asked_kw + _BACKUP_NOTICED_KW and not applied[0].tank_share and applied[0].running:
            screen.warn(
                "backup_heater", f"backup_kw is {backup_kw:g}: the unit switched on its electric heater."
            )
        heater_kw = asked_kw if isnan(backup_kw) else backup_kw
        # A heater that runs unasked beside a resting unit is the tank's.
        to_house = 1.0 if asked_kw else (1 - applied[0].tank_share) * applied[0].running
        drive = np.array([each.drive for each in applied])
        drive[0] += to_house * heater_kw * self._units[0].drive_per_kw
        tank_kw = applied[0].tank_kw + (1 - to_house) * heater_kw
        return _Readings(
            supposed,
            applied,
            *self._followed.water_c(screen, observation, applied),
            tank.read_tank(
                screen,
                observation.tank_temp_c,
                self._site.hot_water,
                tank_kw * applied[0].known,
                bool(last.away),
            ),
            backup_kw,
            drive,
            tank_kw,
        )

    def _tank(
        self, screen: Screen, record: TankRecord | None, last: LastStep, read: _Readings, now_s: int
    ) -> TankRecord | None:
        """The draws and the last legionella cycle outlast a fresh estimate, for which no steps have elapsed."""
        settings = self._site.hot_water
        if settings is None or (record is None and isnan(read.tank_c)):
            return None
        if record is None:
            record = tank.first_record(settings, read.tank_c, now_s)
        else:
            hour = int(hours_of_week(self._site, np.array([now_s - STEP_SECONDS]))[0])
            if last.levers and last.state and not last.state.watch.tank_released:
                record = tank.started(record, last.levers, read.tank_c, read.applied[0], last.elapsed_steps)
            record = tank.followed(
                record,
                read.tank_c,
                read.tank_kw,
                None if last.away else hour,
                last.elapsed_steps or STEPS_PER_DAY,
            )
        return tank.cycle_checked(screen, settings, record, read.tank_c, now_s, last.away)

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
        same_shape = len(state.command) == len(self._units) and len(state.belief.rooms) == len(
            observation.indoor_temp_c
        )
        if elapsed <= 0 or not same_shape:
            return None, 0
        if elapsed > 1:
            screen.warn(
                "steps_missed", f"time: {elapsed - 1} step(s) had no call, and were bridged by the model."
            )
        return state, elapsed

    def _past(self, state: State, read: _Readings, weather: Floats, own_control: bool) -> Past:
        drive = read.drive[None]
        if missed := len(weather) - 1:
            speeds = [each.modulation for each in read.supposed] if own_control else state.command
            bridged = [
                unit.curves(weather[:-1, 0]).drive(np.arange(missed), np.full(missed, modulation))
                for unit, modulation in zip(self._units, speeds, strict=True)
            ]
            drive = np.vstack([np.column_stack(bridged), drive])
        heating = [each.modulation * (1 - each.tank_share) if each.known else nan for each in read.applied]
        return Past(drive, weather, float(np.mean(heating)))


def _shifts_k(screen: Screen, tracked: Tracked, places: list[str]) -> Floats:
    shifts_k = []
    for place, room in zip(places, tracked.belief.rooms, strict=True):
        if room.shift_k:
            screen.warn(
                "indoor_temp_shifted",
                f"indoor_temp_c{place} jumped by {room.shift_k:+.1f} K and has stayed there. In case the sensor was "
                "moved, plans keep to what is inside the comfort band either way, for a week at most.",
            )
        shifts_k.append(room.shift_k or rise_to_test_k(room, screen.after.get(INDOOR.field + place)))
    return np.array(shifts_k)


def _mode_over_step(state: State | None, observation: Observation) -> Mode:
    """A step that began with cooling may have cooled all through."""
    cooled = state is not None and state.watch.unit is not None and state.watch.unit.code == "unit_cooling"
    return "cooling" if cooled else observation.mode or "heating"


def _compressors(last: LastStep, applied: list[Applied]) -> tuple[Compressor, ...]:
    running = np.array([each.running for each in applied])
    if last.state is None:
        return compressor.first_seen(running)
    # A step at the tank neither ends nor begins a run.
    at_tank, before = (
        [each.tank_share > 0 for each in applied],
        [each.running for each in last.state.compressors],
    )
    told = np.where(at_tank, before, running) if last.own_control else compressor.told_to_run(last.state)
    return compressor.aged(last.state.compressors, np.tile(told, (last.elapsed_steps, 1)))


def _weather(
    state: State | None, elapsed: int, forecast: Forecast, outside: Outside
) -> tuple[Floats, Floats]:
    """Outdoor temperature and sun: ahead, with the readings in the first step, and since the last call."""
    weather = np.column_stack([forecast.outdoor_temp_c, forecast.solar_w_m2])
    past = weather[:1].copy()
    if state:
        past = np.array(state.weather)[np.minimum(np.arange(elapsed), len(state.weather) - 1)]
    for column, reading in enumerate((outside.outdoor_temp_c, outside.solar_w_m2)):
        weather[0, column] = weather[0, column] if isnan(reading) else reading
    return weather, past


def _accepted(
    tracked: Tracked, outside: Outside, read: _Readings, undisturbed: bool, recorded: bool
) -> Accepted:
    """Unless ``recorded``, the modulation was at best worked out from a meter, and a history is not to hold it."""
    applied, pairs = read.applied, zip(read.supposed, read.applied, strict=True)
    level_dba = level_sum_dba([each.curves.sound_dba(np.array(did.modulation)) for each, did in pairs])
    # A fit can keep hot water out of the house's heat only by a share that was read.
    unread_tank = any(each.tank_share and isnan(each.hot_water_share) for each in applied)
    return Accepted(
        tuple(tracked.readings_c.tolist()),
        outside.outdoor_temp_c,
        outside.solar_w_m2,
        outside.ambient_noise_dba,
        tuple(each.modulation if each.known and recorded else nan for each in applied),
        float(level_dba) if all(each.known for each in applied) else nan,
        tuple(each.power_kw for each in applied),
        tuple(each.heat_kw for each in applied),
        undisturbed and not unread_tank and all(each.certain for each in applied),
        tuple(read.flow_c.tolist()),
        tuple(read.return_c.tolist()),
        read.tank_c,
        tuple(each.hot_water_share for each in applied),
        tuple(each.defrost_share for each in applied),
        read.backup_kw,
    )
