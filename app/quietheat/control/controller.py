"""The controller: (site, state, observation, forecast) → (decision, next state). No HTTP, calendar or database."""

from datetime import UTC, datetime
from time import monotonic

import numpy as np

from quietheat.acoustics.levels import level_sum_dba
from quietheat.building.model import BuildingModel
from quietheat.control.command import explain
from quietheat.control.command.levers import levers
from quietheat.control.estimate.estimator import Estimator, Situation
from quietheat.control.estimate.margin import margin_k
from quietheat.control.estimate.tracking import Tracker
from quietheat.control.pose import compressor, ledger, schedule
from quietheat.control.pose.costs import DEFAULT_LEVEL, level_weight
from quietheat.control.pose.curves import Unit
from quietheat.control.pose.ending import end_condition
from quietheat.control.pose.response import Response, free_states
from quietheat.control.pose.task import Outcome, Solver, Task
from quietheat.control.site import Level, Site
from quietheat.control.solve.check import fault
from quietheat.control.solve.fallback import fall_back
from quietheat.control.solve.planner import solve_here
from quietheat.control.state import State
from quietheat.control.values import Costs, Decision, Forecast, Observation, Override, Plan, Remark, Status
from quietheat.errors import ConfigError, InputError, SolverError
from quietheat.units import STEP_SECONDS, STEPS_PER_DAY, Floats, Ints

# Time kept back from the solver for the fallback and the reply: a base, and more for each step of each unit.
_RESERVE_SECONDS = 0.05
_RESERVE_SECONDS_PER_CHOICE = 5e-4


class Controller:
    """Immutable, so one object can serve many threads."""

    def __init__(self, site: Site, model: BuildingModel) -> None:
        self.site, self.model, self.zones, self.units = site, model, model.zones, model.units
        schedule.check_zones(site, model.zones)
        if len(site.heat_pump) not in (1, model.units):
            raise ConfigError(f"heat_pump lists {len(site.heat_pump)} units, but the model has {model.units}")
        exact, settings = site.control.exact, site.heat_pump * (model.units // len(site.heat_pump))
        self._units = tuple(Unit(each, model, index, exact) for index, each in enumerate(settings))
        self._curves = tuple(unit.curves(np.zeros(1)) for unit in self._units)
        self._tracker = Tracker(model, exact)
        self._estimator = Estimator(self._tracker, self._units, model.driven_by, site.control.advisory)

    @property
    def startup_warnings(self) -> tuple[Remark, ...]:
        """Settings that are valid, but unlikely to be meant."""
        week_s = np.arange(7 * STEPS_PER_DAY) * STEP_SECONDS
        # Against a loud street, so that only caps which no street can lift are reported.
        caps_dba = schedule.noise_caps_dba(self.site, week_s, np.full(len(week_s), 80.0))
        quietest_dba = min(curves.knot_sound_dba.min() for curves in self._curves)
        if not (hours := 24 * (caps_dba < quietest_dba).mean()):
            return ()
        message = (
            f"noise.limit goes down to {caps_dba.min():.1f} dB(A), but the heat pump makes {quietest_dba:.1f} at "
            f"its quietest. For {hours:.3g} hours a day it will run only to hold comfort.floor_c."
        )
        return (Remark("noise_cap_forbids_running", message),)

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
    ) -> tuple[Decision, State]:
        """Plan one step. ``state`` is what an earlier step returned; ``seconds`` replaces the site's deadline.

        ``handed_out`` is what an earlier call for this same step returned: a start or stop in it holds.
        Whatever the solver does, a checked command comes back.
        """
        began = monotonic()
        self._check_inputs(observation, forecast)
        min_c, max_c = self.comfort_band(observation.time)
        # A bound in the forecast outranks the schedule's opposite one.
        if forecast.comfort_min_c is not None:
            min_c = forecast.comfort_min_c.reshape(min_c.shape)
            max_c = np.maximum(max_c, min_c)
        if forecast.comfort_max_c is not None:
            max_c = forecast.comfort_max_c.reshape(max_c.shape)
            min_c = np.minimum(min_c, max_c)
        situation = self._estimator.estimate(state, observation, forecast, min_c[0])
        caps_dba = schedule.noise_caps_dba(
            self.site, self._step_starts_s(observation.time), forecast.ambient_noise_dba
        )
        task = self._task(situation, schedule.at_step_ends(min_c, max_c), caps_dba, override)

        until = began + (self.site.control.deadline_seconds if seconds is None else seconds)
        solve_began = monotonic()
        outcome, status, warnings = self._solve(task, situation, solver, until)
        solve_ms = 1000 * (monotonic() - solve_began)

        modulation, indoor_c = outcome.modulation, np.array(situation.tracked.belief.indoor_temp_c)
        plan = Plan(
            modulation,
            task.power_kw(modulation),
            task.sound_dba(modulation),
            task.indoor_temp_c(modulation),
            task.min_c,
            task.max_c,
            caps_dba,
        )
        next_ledger, step_quiet_cost = ledger.book(situation.ledger, task, outcome)
        decision = Decision(
            observation.time,
            plan,
            tuple(explain.room_setpoint_c(task, plan, indoor_c).tolist()),
            situation.tracked.belief.indoor_temp_c,
            status,
            explain.reason(task, outcome, plan, indoor_c),
            (*situation.warnings, *warnings, *explain.plan_warnings(task, plan, indoor_c)),
            _costs(task, outcome, plan, step_quiet_cost),
            situation.accepted,
            solve_ms,
            levers(plan, explain.room_setpoint_c(task, plan, indoor_c), self.site.command),
            outcome.gap,
        )
        return decision, State(
            time=observation.time.astimezone(UTC),
            belief=situation.tracked.belief,
            probe=situation.probe,
            compressors=situation.compressors,
            weather=[situation.weather[0].tolist(), *situation.weather[1:STEPS_PER_DAY].round(2).tolist()],
            modulation_plan=modulation.tolist(),
            weight=outcome.weight,
            sensors=situation.sensors,
            recovery_steps=situation.recovery_steps,
            ledger=next_ledger,
            warm_start=outcome.warm_start,
        )

    def _step_starts_s(self, time: datetime) -> Ints:
        return int(time.timestamp()) + STEP_SECONDS * np.arange(self.site.control.steps)

    def _check_inputs(self, observation: Observation, forecast: Forecast) -> None:
        if observation.time.utcoffset() is None:
            raise InputError("time needs an offset")
        counts = dict.fromkeys(("applied_modulation", "power_kw", "heat_kw"), self.units)
        for name, count in {"indoor_temp_c": self.zones, **counts}.items():
            if (values := getattr(observation, name)) is not None and len(values) != count:
                raise InputError(f"{name} has {len(values)} values, where the model needs {count}")
        steps = self.site.control.steps
        sizes = dict.fromkeys(("outdoor_temp_c", "solar_w_m2", "price_per_kwh", "ambient_noise_dba"), steps)
        for name, size in (
            sizes | dict.fromkeys(("comfort_min_c", "comfort_max_c"), steps * self.zones)
        ).items():
            series = getattr(forecast, name)
            if series is not None and (series.size != size or not np.isfinite(series).all()):
                raise InputError(f"forecast.{name} must hold {size} finite values")

    def _task(
        self,
        situation: Situation,
        band_c: tuple[Floats, Floats],
        caps_dba: Floats,
        override: Override | None,
    ) -> Task:
        site, system, forecast, (min_c, max_c) = self.site, self._tracker.system, situation.forecast, band_c
        units = tuple(unit.curves(forecast.outdoor_temp_c) for unit in self._units)
        commitment = compressor.commit(situation.compressors, units, override, site.control.steps)
        response = Response.of(system, site.control.steps)
        free = free_states(
            system, np.array(situation.tracked.belief.mean), forecast.outdoor_temp_c, forecast.solar_w_m2
        )
        margins_k, end = np.zeros_like(min_c), None
        if not site.control.exact:
            margins_k = margin_k(situation.probe, situation.tracked, min_c, max_c)
            full_drive = np.array([unit.knot_drive[:, -1].mean() for unit in units])
            end = end_condition(system, response, free[-1], forecast, min_c + margins_k, full_drive)
        earlier = situation.earlier
        budget_share = None if site.noise.budget_percent is None else site.noise.budget_percent / 100
        return Task(
            units,
            response,
            free @ system.c.T,
            min_c,
            max_c,
            np.minimum(site.comfort.floor_c, min_c),
            margins_k,
            forecast.price_per_kwh,
            forecast.ambient_noise_dba,
            compressor.caps_allowing(commitment, units, caps_dba),
            commitment,
            site.noise.cost,
            self._weight(forecast),
            site.control,
            budget_share,
            end,
            ledger.twin_of(situation.ledger, budget_share),
            np.array(earlier.modulation_plan)[situation.elapsed_steps :] if earlier else None,
            None if site.control.exact else situation.drive,
            warm_start=earlier.warm_start if earlier else None,
            elapsed_steps=situation.elapsed_steps,
        )

    def _weight(self, forecast: Forecast) -> float:
        noise = self.site.noise
        if noise.weight is not None:
            return noise.weight
        full_power_kw = float(np.mean([unit.knot_power_kw.max() for unit in self._curves]))
        level: Level = "quietest" if noise.budget_percent is not None else noise.level or DEFAULT_LEVEL
        return level_weight(level, noise.cost, forecast.price_per_kwh, full_power_kw)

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


def _costs(task: Task, outcome: Outcome, plan: Plan, step_quiet_cost: float | None) -> Costs:
    bill = float(task.step_bills(plan.modulation).sum())
    quiet_cost = 0.0 if task.weight == 0 else outcome.comparison.quiet_cost if outcome.comparison else None
    return Costs(
        bill,
        task.noise_cost(plan.modulation),
        outcome.weight,
        int(task.starts(plan.modulation).sum()),
        task.discomfort_kh(plan.indoor_temp_c),
        float(task.margin_k.max()),
        quiet_cost,
        None if quiet_cost is None else 100 * quiet_cost / max(abs(bill - quiet_cost), quiet_cost / 10, 1e-9),
        step_quiet_cost,
    )
