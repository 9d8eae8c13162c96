"""The controller: (site, state, observation, forecast) → (decision, next state). No HTTP, calendar or database."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from time import monotonic

import numpy as np

from quietheat.acoustics.levels import level_sum_dba
from quietheat.building.model import BuildingModel
from quietheat.control.command import explain, silence
from quietheat.control.command.asked import as_reported, asked_by
from quietheat.control.command.commander import Commanded, Commander
from quietheat.control.command.own_control import own_control, usual_room_c
from quietheat.control.estimate.estimator import Estimator, Situation
from quietheat.control.estimate.margin import PROBE_STEPS, margin_k
from quietheat.control.estimate.tracking import Tracker
from quietheat.control.guard.guard import watched
from quietheat.control.guard.rules import told
from quietheat.control.guard.signs import Measured
from quietheat.control.levers import lever_of
from quietheat.control.pose import compressor, ledger, schedule
from quietheat.control.pose.costs import CostFunction, own_term
from quietheat.control.pose.curves import unit_models
from quietheat.control.pose.poser import Posed, Poser
from quietheat.control.pose.start import Start
from quietheat.control.pose.task import Outcome, Solver, Task
from quietheat.control.site import Site
from quietheat.control.solve.check import fault
from quietheat.control.solve.fallback import fall_back
from quietheat.control.solve.planner import solve_here
from quietheat.control.state import State, Watch
from quietheat.control.values import Away, Costs, Decision, Forecast, Observation, Override, Remark, Status
from quietheat.errors import InputError, SolverError
from quietheat.units import STEP_HOURS, STEP_SECONDS, STEPS_PER_DAY, Floats, Ints

_UNIT_READINGS = (
    "applied_modulation", "power_kw", "heat_kw", "flow_temp_c", "return_temp_c", "hot_water_share", "defrost_share",
)  # fmt: skip
# Time kept back from the solver for the fallback and the reply: a base, and more for each step of each unit.
_RESERVE_SECONDS = 0.05
_RESERVE_SECONDS_PER_CHOICE = 5e-4


@dataclass(frozen=True)
class _Planned:
    posed: Posed
    outcome: Outcome
    commanded: Commanded
    status: Status
    warnings: tuple[Remark, ...]
    solve_ms: float


class Controller:
    """Immutable, so one object can serve many threads.

    ``noise_cost`` replaces the site's: a function of a running unit's level and the street's, both in dB(A).
    """

    def __init__(self, site: Site, model: BuildingModel, *, noise_cost: CostFunction | None = None) -> None:
        if not (noise_cost is None or callable(noise_cost)):
            raise InputError("noise_cost must be a function of the unit's level and the street's")
        self.noise_cost = noise_cost
        self.site, self.model, self.zones, self.units = site, model, model.zones, model.units
        schedule.check_zones(site, model.zones)
        self._units = unit_models(site, model)
        self._curves = tuple(unit.curves(np.zeros(1)) for unit in self._units)
        self._tracker = Tracker(model, site.control.exact)
        self._lever = lever = lever_of(site.command, self._units[0].knows_water)
        self._estimator = Estimator(site, lever, model, self._units, self._tracker)
        self._poser = Poser(
            site, lever, self._units, self._tracker.system, own_term(noise_cost) if noise_cost else None
        )
        self._with_flow = self._units[0].knows_water or "flow_temp_c" in site.written_fields

    @property
    def startup_warnings(self) -> tuple[Remark, ...]:
        """Settings that are valid, but unlikely to be meant."""
        week_s = np.arange(7 * STEPS_PER_DAY) * STEP_SECONDS
        # Against a loud street, so that only caps which no street can lift are reported.
        caps_dba = schedule.limits_dba(self.site, week_s, np.full(len(week_s), 80.0))
        quietest_dba = min(curves.knot_sound_dba.min() for curves in self._curves)
        others = tuple(silence.of_settings(self.site, self._lever))
        if not (hours := 24 * (caps_dba < quietest_dba).mean()):
            return others
        message = (
            f"noise.limit goes down to {caps_dba.min():.1f} dB(A), but the heat pump makes {quietest_dba:.1f} at "
            f"its quietest. For {hours:.3g} hours a day it will run only to hold comfort.floor_c."
        )
        return (Remark("noise_cap_forbids_running", message), *others)

    def comfort_band(self, time: datetime) -> tuple[Floats, Floats]:
        """Lower and upper bounds (N, n) from the site's schedule, for the horizon that starts then."""
        return schedule.comfort_band(self.site, self._step_starts_s(time), self.zones)

    def sound_dba(self, modulation: Floats) -> Floats:
        """The level of all units together, for modulations whose last axis is the units; -inf when off."""
        modulation = np.asarray(modulation, dtype=float)
        return level_sum_dba(
            [unit.sound_dba(modulation[..., index]) for index, unit in enumerate(self._curves)]
        )

    def step(
        self,
        state: State | None,
        observation: Observation,
        forecast: Forecast,
        *,
        solver: Solver = solve_here,
        seconds: float | None = None,
        override: Override | None = None,
        handed_out: State | None = None,
        away: Away | None = None,
    ) -> tuple[Decision, State]:
        """Plan one step. ``state`` is what an earlier step returned; ``seconds`` replaces the site's deadline.

        ``handed_out`` is the state of the last reply, if that was for this step or later: its start or stop holds.
        Whatever the solver does, a checked command comes back.
        """
        until = monotonic() + (self.site.control.deadline_seconds if seconds is None else seconds)
        self._check_inputs(observation, forecast)
        min_c, max_c = self._band_c(observation.time, forecast)
        starts_s = self._step_starts_s(observation.time)
        away = away if away and away.until_s > starts_s[0] else None
        min_c = schedule.while_away(min_c, away, starts_s)
        situation = self._estimator.estimate(state, observation, forecast, min_c[0], away)
        band_c = schedule.at_step_ends(min_c, max_c)
        start = self._start(situation, observation.time, band_c, handed_out)
        before, order = self._watch_of(state), None if override and override.release else override
        later_min_c = schedule.later_min_c(self.site, away, starts_s, min_c)
        start = replace(start, tank_released=before.tank_released, away=away, later_min_c=later_min_c)
        planned = self._plan(situation, start, order, solver, until)

        watch = watched(self.site, before, _measured(situation, observation, min_c[0], max_c[0]), override)
        if watch.released:
            planned = self._handed_back(planned, situation)
        elif watch.tank_released != before.tank_released:
            planned = self._plan(
                situation, replace(start, tank_released=watch.tank_released), order, solver, until
            )
        posed, commanded = planned.posed, planned.commanded
        if not (watch.released or self.site.control.advisory):
            watch = watch.model_copy(update={"asked": asked_by(posed, commanded)})

        next_ledger, step_quiet_cost = (
            (None, None)
            if watch.released
            else ledger.book(posed.task, posed.start, posed.twin_start, planned.outcome, posed.overridden)
        )
        decision = self._decision(observation.time, situation, planned, watch, step_quiet_cost)
        # The site's own band, which a displaced sensor does not narrow.
        decision = replace(
            decision, plan=replace(decision.plan, comfort_min_c=band_c[0], comfort_max_c=band_c[1])
        )
        decision = as_reported(self.site, posed, decision, before.asked, situation.speed)
        return replace(decision, silent_until=silence.silent_until(decision)), State(
            time=observation.time.astimezone(UTC),
            belief=situation.tracked.belief,
            probe=situation.probe,
            compressors=situation.compressors,
            weather=[situation.weather[0].tolist(), *situation.weather[1:STEPS_PER_DAY].round(2).tolist()],
            modulation_plan=commanded.modulation[:, : self.units].tolist(),
            weight=planned.outcome.weight,
            searched_gap=planned.outcome.searched_gap,
            sensors=situation.sensors,
            recovery_steps=situation.recovery_steps,
            ledger=next_ledger,
            learned=commanded.learned,
            watch=watch,
        )

    def _watch_of(self, state: State | None) -> Watch:
        fits = state and len(state.command) == self.units and len(state.belief.rooms) == self.zones
        return state.watch if state and fits else Watch()

    def _plan(
        self, situation: Situation, start: Start, override: Override | None, solver: Solver, until: float
    ) -> _Planned:
        posed, began = self._poser.pose(start, situation.forecast, override), monotonic()
        outcome, status, warnings = self._solve(posed.task, situation, solver, until)
        solve_ms = 1000 * (monotonic() - began)
        commanded = Commander(self.site, posed, self._with_flow).command(outcome)
        plan = commanded.plan
        amiss = (
            *explain.plan_warnings(self.site, posed, plan),
            *explain.tank_warnings(self.site, posed, plan),
            *silence.of_lever(self.site, posed),
        )
        outcome = replace(outcome, modulation=commanded.modulation)
        return _Planned(posed, outcome, commanded, status, (*warnings, *amiss, *commanded.warnings), solve_ms)

    def _handed_back(self, planned: _Planned, situation: Situation) -> _Planned:
        """The heat that a house needs is linear in the outdoor temperature, so two of them give every step's."""
        posed, outdoor_c = planned.posed, situation.weather[:, 0]
        full_drive = np.array([curves.knot_drive.max() for curves in posed.task.units[: self.units]])
        ends_c, solar_w_m2 = (outdoor_c.min(), outdoor_c.max() + 1e-6), situation.weather[:, 1].mean()
        ends = [
            self._tracker.steady_drive(usual_room_c(posed.start), end, solar_w_m2, full_drive)
            for end in ends_c
        ]
        drive = np.column_stack([np.interp(outdoor_c, ends_c, unit) for unit in np.transpose(ends)])
        commanded = own_control(self.site, posed, drive, situation.trusted_c, self._with_flow)
        outcome = replace(planned.outcome, modulation=commanded.modulation, comparison=None, gap=None)
        return replace(planned, outcome=outcome, commanded=commanded, warnings=())

    def _decision(
        self,
        time: datetime,
        situation: Situation,
        planned: _Planned,
        watch: Watch,
        step_quiet_cost: float | None,
    ) -> Decision:
        posed, outcome, commanded = planned.posed, planned.outcome, planned.commanded
        holds = [
            told(hold.code, (hold.until_s - watch.now_s) / 3600)
            for hold in (watch.unit, watch.tank)
            if hold and hold.active
        ]
        if watch.released and holds[0].code == "unit_not_answering":
            holds.append(
                Remark(
                    "lever_ignored", f"For hours the heat pump has not answered to {self.site.command.lever}."
                )
            )
        return Decision(
            time,
            commanded.plan,
            commanded.levers.room_setpoint_c,
            situation.tracked.belief.indoor_temp_c,
            planned.status,
            holds[0] if watch.released else explain.reason(self.site, posed, outcome, commanded.plan),
            (*holds, *situation.warnings, *planned.warnings),
            _costs(posed, outcome, commanded, step_quiet_cost),
            situation.accepted,
            planned.solve_ms,
            commanded.levers,
            None if planned.status == Status.FALLBACK else outcome.gap,
            watch.released,
            self.site.hot_water is not None and (watch.released or watch.tank_released),
        )

    def _band_c(self, time: datetime, forecast: Forecast) -> tuple[Floats, Floats]:
        """A bound in the forecast outranks the schedule's opposite one."""
        min_c, max_c = self.comfort_band(time)
        if forecast.comfort_min_c is not None:
            min_c = forecast.comfort_min_c.reshape(min_c.shape)
            max_c = np.maximum(max_c, min_c)
        if forecast.comfort_max_c is not None:
            max_c = forecast.comfort_max_c.reshape(max_c.shape)
            min_c = np.minimum(min_c, max_c)
        return min_c, max_c

    def _step_starts_s(self, time: datetime) -> Ints:
        return int(time.timestamp()) + STEP_SECONDS * np.arange(self.site.control.steps)

    def _check_inputs(self, observation: Observation, forecast: Forecast) -> None:
        if observation.time.utcoffset() is None:
            raise InputError("time needs an offset")
        counts = dict.fromkeys(_UNIT_READINGS, self.units)
        for name, count in {"indoor_temp_c": self.zones, **counts}.items():
            if (values := getattr(observation, name)) is not None and len(values) != count:
                raise InputError(f"{name} has {len(values)} values, where the model needs {count}")
        steps = self.site.control.steps
        for name, series in vars(forecast).items():
            size = steps * self.zones if name.startswith("comfort") else steps
            if isinstance(series, np.ndarray) and (series.size != size or not np.isfinite(series).all()):
                raise InputError(f"forecast.{name} must hold {size} finite values")

    def _start(
        self, situation: Situation, time: datetime, band_c: tuple[Floats, Floats], handed_out: State | None
    ) -> Start:
        site, tracked, learned, (min_c, max_c) = self.site, situation.tracked, situation.learned, band_c
        # A room whose sensor may be off is kept where it is inside the band either way; but rather warm than cold.
        min_c = min_c + np.maximum(situation.shift_k, 0)
        max_c = np.maximum(max_c + np.minimum(situation.shift_k, 0), min_c)
        if handed_out and (
            len(handed_out.command) != self.units or site.control.advisory or handed_out.watch.released
        ):
            handed_out = None
        if handed_out:
            learned = learned.model_copy(
                update={name: getattr(handed_out.learned, name) for name in ("levers", "orders", "writes_s")}
            )
        no_margin = site.control.exact or not self._lever.stops
        return Start(
            starts_s=self._step_starts_s(time),
            state=tracked.start,
            indoor_c=np.array(tracked.belief.indoor_temp_c),
            min_c=min_c,
            max_c=max_c,
            floor_c=np.minimum(site.comfort.floor_c, min_c) - tracked.feared_k,
            margin_k=np.zeros_like(min_c) if no_margin else margin_k(situation.probe, tracked, min_c, max_c),
            compressors=situation.compressors,
            drive=situation.drive,
            learned=learned,
            tank_c=situation.accepted.tank_temp_c,
            ledger=situation.ledger,
            earlier=situation.earlier,
            elapsed_steps=situation.elapsed_steps,
            handed_out=compressor.told_to_run(handed_out) if handed_out else None,
            late=handed_out is not None and handed_out.time.timestamp() > time.timestamp(),
            served_by=self._poser.served_by,
            speed_is_read=situation.speed_is_read,
        )

    def _solve(
        self, task: Task, situation: Situation, solver: Solver, until: float
    ) -> tuple[Outcome, Status, tuple[Remark, ...]]:
        reserve = _RESERVE_SECONDS + _RESERVE_SECONDS_PER_CHOICE * task.commitment.must_run.size
        try:
            if (seconds := until - monotonic() - reserve) <= 0:
                raise SolverError("control.deadline_seconds left no time to solve")
            outcome = solver(task, seconds)
            if found := fault(task, outcome):
                raise SolverError(f"the solver's plan was refused: {found}")
        except Exception as error:  # the one boundary past which no solver's failure may travel
            weight = task.weight
            if (
                task.budget_share is not None
            ):  # finding a budget's weight takes a solver; the last one stands in
                weight = min(situation.earlier.weight, weight) if situation.earlier else 0.0
            warning = Remark("solver_fallback", f"status is fallback: {error}.")
            return fall_back(task, weight), Status.FALLBACK, (warning,)
        return outcome, Status.OPTIMAL if outcome.proven else Status.FEASIBLE, ()


def _measured(situation: Situation, observation: Observation, min_c: Floats, max_c: Floats) -> Measured:
    accepted = situation.accepted
    return Measured(
        now_s=int(observation.time.timestamp()),
        mode=observation.mode or "heating",
        room_c=situation.trusted_c,
        min_c=min_c,
        max_c=max_c,
        speed=situation.speed,
        speed_is_read=situation.speed_is_read,
        at_tank=accepted.hot_water_share[0] > 0,
        defrosted=any(share > 0 for share in accepted.defrost_share),
        tank_c=accepted.tank_temp_c,
    )


def _costs(posed: Posed, outcome: Outcome, commanded: Commanded, step_quiet_cost: float | None) -> Costs:
    task, modulation = posed.task, commanded.modulation
    bill = float(task.metered_bills(modulation).sum())
    running = np.vstack([task.commitment.running[: posed.units], commanded.plan.modulation > 0])
    quiet_cost = 0.0 if task.weight == 0 else outcome.comparison.quiet_cost if outcome.comparison else None
    return Costs(
        bill,
        task.heard_cost(modulation),
        outcome.weight,
        int(np.sum(running[1:] & ~running[:-1])),
        STEP_HOURS * float(np.sum(explain.outside_band_k(commanded.plan))),
        float(task.margin_k[:PROBE_STEPS, : posed.zones].max()),
        quiet_cost,
        None if quiet_cost is None else 100 * quiet_cost / max(abs(bill - quiet_cost), quiet_cost / 10, 1e-9),
        step_quiet_cost,
    )
