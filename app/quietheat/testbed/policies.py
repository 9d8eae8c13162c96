"""Whoever gives the command each step: the plant's thermostat, or a controller in this process."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from quietheat.control.controller import Controller
from quietheat.control.site import Site
from quietheat.control.state import State
from quietheat.control.values import Decision, Forecast, Levers, Observation, Remark

Hook = Callable[[State | None, Observation, Forecast, Decision], None]
"""Sees each step: the state that it started from, what the controller was told, and what it decided."""


@dataclass(frozen=True)
class Command:
    modulation: float | None
    """None leaves the step to the plant's thermostat."""
    status: str | None = None
    solve_ms: float | None = None
    ambient_noise_dba: float | None = None
    """The street's level that the step was planned for."""
    reason: str = ""
    warnings: tuple[Remark, ...] = ()
    levers: Levers | None = None
    """The same command, for a unit that takes no modulation."""


class Policy(Protocol):
    @property
    def site(self) -> Site:
        """The settings that it runs by. Scores take the sound curve from here."""

    @property
    def horizon_steps(self) -> int: ...

    def decide(self, observation: Observation, forecast: Forecast) -> Command: ...


@dataclass(frozen=True)
class Thermostat:
    site: Site
    horizon_steps: int = 1

    def decide(self, observation: Observation, forecast: Forecast) -> Command:
        return Command(modulation=None)


class LocalController:
    """Carries the controller's state from step to step, as the service's store does."""

    def __init__(self, controller: Controller, hook: Hook | None = None) -> None:
        self.site = controller.site
        self.horizon_steps = controller.site.control.steps
        self.controller = controller
        self._hook = hook
        self._state: State | None = None

    def step(self, observation: Observation, forecast: Forecast) -> Decision:
        decision, state = self.controller.step(self._state, observation, forecast)
        if self._hook:
            self._hook(self._state, observation, forecast, decision)
        self._state = state
        return decision

    def decide(self, observation: Observation, forecast: Forecast) -> Command:
        decision = self.step(observation, forecast)
        return Command(
            modulation=None if decision.release else decision.modulation[0],
            status=decision.status.value,
            solve_ms=decision.solve_ms,
            ambient_noise_dba=float(forecast.ambient_noise_dba[0]),
            reason=decision.reason.message,
            warnings=decision.warnings,
            levers=None if decision.release else decision.levers,
        )
