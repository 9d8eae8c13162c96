"""``quietheat simulate``: one closed loop, in this process or against any BOPTEST and any running service."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from quietheat.building.model_file import save_model
from quietheat.cli import _loop as shared
from quietheat.cli._loop import CONTROL, OUTPUT, PLANT, flag
from quietheat.cli._tables import with_read_options
from quietheat.control.site import Level, NoiseCost, Site
from quietheat.errors import InputError
from quietheat.files import write_text
from quietheat.service.settings import ServiceSettings
from quietheat.sources.tables import ReadOptions, tidy_csv
from quietheat.testbed.experiment import Fitted, excite, experiment_days, fit_model, given_site_and_model
from quietheat.testbed.house import House, PlantSource
from quietheat.testbed.loop import Run, Step, lowest_modulation, run_loop
from quietheat.testbed.policies import Policy, Thermostat
from quietheat.testbed.remote import RemoteController, ServiceClient
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.simulation import local_policy
from quietheat.testbed.strategy import ControllerName, Strategy, describe_noise
from quietheat.testbed.street import Street

SERVICE = "A running service"
_SAME_STREET_DB = 1.0


@dataclass(frozen=True)
class _Service:
    url: str
    site: str | None
    key: str | None
    keep_model: bool
    own_street: bool


@dataclass(frozen=True)
class _Job:
    plant: PlantSource
    scenario: Scenario
    strategy: Strategy
    street: Street
    model: Fitted | None
    experiment: Scenario | None
    """The days to identify the house on, if it is to be."""
    service: _Service | None
    compare: bool
    log_steps: bool | None
    save_log: Path | None
    save_model: Path | None


@with_read_options
def command(
    read_options: ReadOptions,
    scenario: shared.ScenarioFlag = "winter_week",
    start_day: shared.StartDayFlag = None,
    days: shared.DaysFlag = None,
    tariff: shared.TariffFlag = None,
    band: shared.BandFlag = None,
    uncertainty: shared.UncertaintyFlag = None,
    seed: shared.SeedFlag = None,
    controller: Annotated[ControllerName, flag(CONTROL, "Who runs the heat pump.")] = "default",
    config: shared.ConfigFlag = None,
    unit: shared.UnitFlag = None,
    cost: Annotated[NoiseCost | None, flag(CONTROL, "Default: emergence; excess for the paper's.")] = None,
    weight: Annotated[
        float | None, flag(CONTROL, "Money per hour for each unit of that cost.", metavar="η")
    ] = None,
    level: Annotated[Level | None, flag(CONTROL, "A named weight.")] = None,
    budget: Annotated[
        float | None, flag(CONTROL, "As quiet as this much more on the bill allows.", metavar="PERCENT")
    ] = None,
    night_cap: Annotated[
        float | None, flag(CONTROL, "A cap from 22:00 to 07:00; night-cap has 45.", metavar="DB")
    ] = None,
    min_modulation: shared.MinModulationFlag = None,
    protection: shared.ProtectionFlag = None,
    horizon: shared.HorizonFlag = None,
    solver: shared.SolverFlag = None,
    deadline: shared.DeadlineFlag = None,
    boptest: Annotated[
        str | None,
        flag(
            PLANT,
            "A BOPTEST or emulator. Default: the emulator, in this process.",
            metavar="URL",
            envvar="QUIETHEAT_BOPTEST_URL",
        ),
    ] = None,
    weather: shared.WeatherFlag = None,
    prices: shared.PricesFlag = None,
    model: shared.ModelFlag = None,
    identify_day: shared.IdentifyDayFlag = None,
    street: shared.StreetFlag = None,
    street_start: shared.StreetStartFlag = None,
    perfect_street: shared.PerfectStreetFlag = False,
    service: Annotated[
        str | None,
        flag(
            SERVICE,
            "Let this quietheat decide. Its model and state are replaced.",
            metavar="URL",
            envvar="QUIETHEAT_SERVICE_URL",
        ),
    ] = None,
    site: Annotated[
        str | None,
        flag(
            SERVICE,
            "A site of its fleet; a new one is made from the flags.",
            metavar="NAME",
            envvar="QUIETHEAT_SITE",
        ),
    ] = None,
    api_key_file: Annotated[
        Path | None,
        flag(
            SERVICE,
            "Holds its key. Or set QUIETHEAT_API_KEY.",
            metavar="FILE",
            envvar="QUIETHEAT_API_KEY_FILE",
        ),
    ] = None,
    keep_model: Annotated[
        bool, flag(SERVICE, "Leave its model as it is.", "--keep-model", envvar="QUIETHEAT_KEEP_MODEL")
    ] = False,
    own_street: Annotated[
        bool,
        flag(
            SERVICE,
            "Send no street forecast: it has a source.",
            "--own-street",
            envvar="QUIETHEAT_OWN_STREET",
        ),
    ] = False,
    out: Annotated[
        Path | None,
        flag(OUTPUT, "Write report.html and summary.json here.", metavar="DIR", envvar="QUIETHEAT_OUT"),
    ] = None,
    as_json: Annotated[bool, flag(OUTPUT, "Print the summary as JSON.", "--json")] = False,
    compare: Annotated[bool | None, flag(OUTPUT, "Run the thermostat too. Default: with --out.")] = None,
    log_steps: Annotated[
        bool | None,
        flag(OUTPUT, "A line a step. Default: when not on a terminal.", envvar="QUIETHEAT_LOG_STEPS"),
    ] = None,
    save_run: Annotated[Path | None, flag(OUTPUT, "Write the run as a tidy table.", metavar="FILE")] = None,
    save_log: Annotated[
        Path | None, flag(OUTPUT, "Write the experiment as a tidy table.", metavar="FILE")
    ] = None,
    save_model: Annotated[Path | None, flag(OUTPUT, "Write the identified model.", metavar="FILE")] = None,
) -> None:
    """Run one closed loop on the emulator or on BOPTEST, and score it."""
    base, given_model = given_site_and_model(config, model)
    strategy = Strategy(
        controller, unit, cost=cost, weight=weight, level=level, budget_percent=budget, night_cap_dba=night_cap,
        min_modulation=min_modulation, protection=protection, horizon_hours=horizon, solver=solver,
        deadline_seconds=deadline, base=base,
    )  # fmt: skip
    strategy.site()
    scored = shared.chosen_scenario(
        scenario,
        base,
        band,
        start_day=start_day,
        days=days,
        tariff=tariff,
        uncertainty=uncertainty,
        seed=seed,
    )
    if not service and (site or keep_model or own_street):
        raise InputError("--site, --keep-model and --own-street need --service")
    if service and controller == "thermostat":
        raise InputError("the thermostat is the plant's own: leave out --service")
    if keep_model and (model or identify_day is not None):
        raise InputError("--keep-model needs no other model: leave out --model and --identify-day")
    if model and identify_day is not None:
        raise InputError("--model needs no experiment: leave out --identify-day")
    if keep_model or identify_day is not None:
        given_model = None
    identifies = bool(save_log or save_model) or not (given_model or keep_model or controller == "thermostat")
    if (save_log or save_model) and (given_model or keep_model):
        raise InputError("--save-log and --save-model need an experiment, and none is run for a given model")
    key = ServiceSettings.from_flags(api_key_file=api_key_file).read_key() if service else None
    job = _Job(
        plant=PlantSource(boptest, weather, prices),
        scenario=scored,
        strategy=strategy,
        street=shared.chosen_street(street, street_start, perfect_street, scored, read_options),
        model=given_model,
        experiment=experiment_days(scored, identify_day) if identifies else None,
        service=_Service(service, site, key, keep_model, own_street) if service else None,
        compare=controller != "thermostat" and (out is not None if compare is None else compare),
        log_steps=log_steps,
        save_log=save_log,
        save_model=save_model,
    )
    _check_outputs(
        out, [save_run, save_log, save_model], [config, model, street, weather, prices, api_key_file]
    )
    _publish(*_run(job), out=out, as_json=as_json, save_run=save_run)


def _check_outputs(out: Path | None, files: list[Path | None], inputs: list[Path | None]) -> None:
    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, files):
        if path.is_dir() or path.resolve() in taken:
            raise InputError(
                f"{path}: is a folder, or a file that this run already uses; save under another name"
            )
        taken.add(path.resolve())
        if not path.exists():
            shared.require_writable(path.parent)
    if out:
        shared.require_writable(out)


def _run(job: _Job) -> tuple[list[Run], str]:
    """The runs, the thermostat's first if it was asked for, and where the model came from."""
    with ExitStack() as stack:
        bars = stack.enter_context(shared.Bars())
        site, client, existing = job.strategy.site(), None, None
        if job.service:
            client = stack.enter_context(ServiceClient(job.service.url, job.service.key, job.service.site))
            existing = _settings_in_force(client, job, bars)
            site = existing or site
        house = stack.enter_context(job.plant.open())
        bars.say(f"Plant: {house.name}")
        fitted = _identify(house, job, job.experiment, site, bars) if job.experiment else job.model
        name = job.strategy.describe()
        policy: Policy
        if client and job.service:
            if fitted and existing:
                client.put_model(fitted.model)
            elif fitted:
                client.create_site(site, fitted.model)
            policy = RemoteController(client, site, own_street=job.service.own_street)
            name = f"Service, {describe_noise(site)}"
        else:
            policy = local_policy(job.strategy, fitted.model if fitted else None)
        logs = not bars.on_terminal if job.log_steps is None else job.log_steps
        watch = _step_logger(bars) if logs else _ticker(bars, name, job.scenario)
        runs = [run_loop(house, job.scenario, policy, job.street, name, watch)]
        if job.compare:
            watch = _ticker(bars, "Thermostat", job.scenario)
            runs.insert(0, run_loop(house, job.scenario, Thermostat(site), job.street, "Thermostat", watch))
    if job.service and job.service.own_street:
        runs = _scored_against_own_street(runs)
    return runs, fitted.origin if fitted else "the service's own" if job.service else "none"


def _settings_in_force(client: ServiceClient, job: _Job, bars: shared.Bars) -> Site | None:
    """The settings of a site that exists. They are its owner's, so flags never change them."""
    site = client.settings()
    if site is None:
        if not job.model and not job.experiment:
            raise InputError("--keep-model: the service has no such site, and so no model for it")
        return None
    if job.strategy != Strategy() and site != job.strategy.site():
        raise InputError(
            "the service's site has settings of its own: leave out the controller's flags, "
            "or name a new site with --site"
        )
    if len(site.heat_pump) > 1:
        raise InputError(f"the site has {len(site.heat_pump)} heat pumps; the simulated house has one")
    start = job.scenario.start
    if start.astimezone(site.zone).utcoffset() != start.utcoffset():
        bars.say(
            f"Warning: the site keeps {site.timezone} time and the plant UTC+1, so its nights are not the "
            'scored ones; set timezone = "Etc/GMT-1"'
        )
    return site


def _identify(house: House, job: _Job, days: Scenario, site: Site, bars: shared.Bars) -> Fitted:
    tick = bars.stage(f"Exciting the house, days {days.start_day} to {days.end_day}", days.steps)
    log = excite(house, days, lowest_modulation(site.heat_pump[0]), tick=tick)
    if job.save_log:
        _save_table(job.save_log, log)
    identified = bars.stage("Identifying it", 1)
    fitted = fit_model(log, days, site)
    identified()
    bars.say(f"Model: {fitted.origin}")
    for warning in fitted.warnings:
        bars.say(f"Warning: {warning}")
    if job.save_model:
        save_model(fitted.model, job.save_model)
    return fitted


def _ticker(bars: shared.Bars, title: str, scenario: Scenario) -> Callable[[Step], None]:
    tick = bars.stage(title, scenario.steps)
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


def _save_table(path: Path, table: pd.DataFrame) -> None:
    write_text(path, tidy_csv(table.replace(-np.inf, np.nan).round(6)))


def _publish(runs: list[Run], model: str, *, out: Path | None, as_json: bool, save_run: Path | None) -> None:
    if as_json:
        typer.echo(shared.summary_json(runs, model), nl=False)
    else:
        shared.print_scores(runs, short=False)
    if runs[-1].warnings:
        counts = ", ".join(f"{code} ({count})" for code, count in runs[-1].warnings.items())
        typer.echo(f"Steps with warnings: {counts}", err=True)
    if save_run:
        _save_table(save_run, runs[-1].table)
    if out:
        typer.echo(f"Report: {shared.write_report(out, runs, model, runs[-1].name)}", err=True)
