"""The work of ``quietheat simulate``, once its flags have been checked."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import typer

from quietheat.cli import _loop as shared
from quietheat.cli._outputs import save_keeping_earlier
from quietheat.control.controller import Controller
from quietheat.control.site import Site
from quietheat.errors import InputError
from quietheat.files import write_text
from quietheat.sources.tables import tidy_csv
from quietheat.testbed.experiment import Fitted, excite, fit_model
from quietheat.testbed.house import AnyHouse, House, PlantSource
from quietheat.testbed.inverter.trial import QUIETHEAT, Trial
from quietheat.testbed.learning import LearningController
from quietheat.testbed.loop import Run, Step, lowest_modulation, run_loop
from quietheat.testbed.policies import Policy, Thermostat
from quietheat.testbed.remote import RemoteController, ServiceClient
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.simulation import local_policy
from quietheat.testbed.strategy import Strategy, describe_noise
from quietheat.testbed.street import Street

_SAME_STREET_DB = 1.0


@dataclass(frozen=True)
class Service:
    url: str
    site: str | None
    key: str | None
    keep_model: bool
    own_street: bool


@dataclass(frozen=True)
class Job:
    plant: PlantSource | Trial
    scenario: Scenario
    strategy: Strategy
    street: Street
    model: Fitted | None
    experiment: Scenario | None
    """The days to identify the house on, if it is to be."""
    service: Service | None
    compare: bool
    log_steps: bool | None
    save_log: Path | None
    save_model: Path | None


@dataclass
class Results:
    """Filled as the work goes, so that what was finished outlives a failure."""

    runs: list[Run] = field(default_factory=list)
    """What the subject is held against comes first, and the subject last."""
    model: str = "none"
    """Where it came from."""


def run_job(job: Job, results: Results) -> None:
    with ExitStack() as stack:
        bars = stack.enter_context(shared.Bars())
        site, client, existing = job.strategy.site(), None, None
        if job.service:
            client = stack.enter_context(ServiceClient(job.service.url, job.service.key, job.service.site))
            existing = _settings_in_force(client, job, bars)
            site = existing or site
        house: AnyHouse = (
            job.plant.house() if isinstance(job.plant, Trial) else stack.enter_context(job.plant.open())
        )
        bars.say(f"Plant: {house.name}")
        fitted = job.model
        if job.experiment and isinstance(house, House):
            fitted = _identify(house, job, job.experiment, site, bars)
        results.model = fitted.origin if fitted else "the service's own" if job.service else "none"
        name, policy = _policy(job, site, fitted, client, exists=existing is not None)
        logs = not bars.on_terminal if job.log_steps is None else job.log_steps
        watch = _step_logger(bars) if logs else _ticker(bars, name, job.scenario)
        results.runs.append(
            run_loop(house, job.scenario, policy, job.street, name, watch, results.runs.append)
        )
        if isinstance(policy, LearningController) and policy.refits:
            results.model += f"; refitted daily, and {policy.adopted} of {len(policy.refits)} refits adopted"
        if job.compare and isinstance(job.plant, Trial):
            results.runs[:0] = job.plant.baselines(bars.stage("The unit by itself", 2))
        elif job.compare:
            watch = _ticker(bars, "Thermostat", job.scenario)
            results.runs[:0] = [
                run_loop(house, job.scenario, Thermostat(site), job.street, "Thermostat", watch)
            ]
    if job.service and job.service.own_street:
        results.runs = _scored_against_own_street(results.runs)


def _policy(
    job: Job, site: Site, fitted: Fitted | None, client: ServiceClient | None, *, exists: bool
) -> tuple[str, Policy]:
    """Who decides, with a name for the run. A service is given the model first."""
    inverter = isinstance(job.plant, Trial)
    if client and job.service:
        if fitted and exists:
            client.put_model(fitted.model)
        elif fitted:
            client.create_site(site, fitted.model)
        name = QUIETHEAT if inverter else f"Service, {describe_noise(site)}"
        return name, RemoteController(client, site, own_street=job.service.own_street)
    if inverter and fitted:
        return QUIETHEAT, LearningController(Controller(site, fitted.model))
    return job.strategy.describe(), local_policy(job.strategy, fitted.model if fitted else None)


def _settings_in_force(client: ServiceClient, job: Job, bars: shared.Bars) -> Site | None:
    """The settings of a site that exists. They are its owner's, so flags never change them."""
    site = client.settings()
    if site is None:
        if not job.model and not job.experiment:
            raise InputError("--keep-model: the service has no such site, and so no model for it")
        return None
    if job.strategy != Strategy() and site.model_dump() != job.strategy.site().model_dump():
        way = (
            "give them with --config" if isinstance(job.plant, Trial) else "leave out the controller's flags"
        )
        raise InputError(f"the service's site has settings of its own: {way}, or name a new site with --site")
    if len(site.heat_pump) > 1:
        raise InputError(f"the site has {len(site.heat_pump)} heat pumps; the simulated house has one")
    start = job.scenario.start
    if start.astimezone(site.zone).utcoffset() != start.utcoffset():
        bars.say(
            f"Warning: the site keeps {site.timezone} time and the plant UTC+1, so its nights are not the "
            'scored ones; set timezone = "Etc/GMT-1"'
        )
    return site


def _identify(house: House, job: Job, days: Scenario, site: Site, bars: shared.Bars) -> Fitted:
    tick = bars.stage(f"Exciting the house, days {days.start_day} to {days.end_day}", days.steps)

    def save(table: pd.DataFrame) -> None:
        if job.save_log:
            save_table(job.save_log, table)

    log = excite(house, days, lowest_modulation(site.heat_pump[0]), tick=tick, salvage=save)
    save(log)
    identified = bars.stage("Identifying it", 1)
    fitted = fit_model(log, days, site)
    identified()
    bars.say(f"Model: {fitted.origin}")
    for warning in fitted.warnings:
        bars.say(f"Warning: {warning}")
    if job.save_model:
        save_keeping_earlier(fitted.model, job.save_model)
    return fitted


def _ticker(bars: shared.Bars, title: str, scenario: Scenario) -> Callable[[Step], None]:
    tick = bars.stage(title, scenario.with_learning.steps)
    return lambda step: tick()


def _step_logger(bars: shared.Bars) -> Callable[[Step], None]:
    """A warning is spelled out the first time only."""
    warned: set[str] = set()

    def log(step: Step) -> None:
        row, command = step.row, step.command
        level = f"{row['noise_dba']:2.0f} dB" if row["modulation"] else "  off"
        solved = f"  {command.status} in {command.solve_ms:.0f} ms" if command.status else ""
        bars.say(
            f"{step.time:%a %d %b %H:%M}  in {row['indoor_temp_c']:.1f} °C  out {row['outdoor_temp_c']:4.1f} °C  "
            f"{row['price_per_kwh']:.3f} €/kWh  modulation {row['modulation']:.2f}  "
            f"heat pump {level}  street {row['ambient_noise_dba']:.0f} dB{solved}"
        )
        for warning in command.warnings:
            if warning.code not in warned:
                warned.add(warning.code)
                bars.say(f"Warning: {warning.message} ({warning.code})")

    return log


def _scored_against_own_street(runs: list[Run]) -> list[Run]:
    """Say so if the service's source describes another street than the scores do."""
    apart_db = float(
        np.mean(np.abs(runs[-1].column("street_forecast_dba") - runs[-1].column("ambient_noise_dba")))
    )
    if apart_db <= _SAME_STREET_DB:
        return runs
    note = f"the service planned for its own source, {apart_db:.1f} dB away on average"
    typer.echo(f"Warning: scores use {runs[-1].street}; {note}", err=True)
    return [replace(run, street=f"{run.street}; {note}") for run in runs]


def save_table(path: Path, table: pd.DataFrame) -> None:
    write_text(path, tidy_csv(table.replace(-np.inf, np.nan).round(6)))
