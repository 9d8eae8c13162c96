"""``quietheat simulate``: one closed loop, in this process or against any BOPTEST and any running service."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from quietheat.cli import _inverter as inverter
from quietheat.cli import _loop as shared
from quietheat.cli import _outputs as outputs
from quietheat.cli._loop import CONTROL, OUTPUT, PLANT, flag
from quietheat.cli._simulate_job import Job, Results, Service, run_job, save_table
from quietheat.cli._tables import with_read_options
from quietheat.control.site import Level, NoiseCost
from quietheat.errors import InputError, QuietheatError
from quietheat.files import check_outputs
from quietheat.service.settings import ServiceSettings
from quietheat.sources.tables import ReadOptions
from quietheat.testbed.experiment import experiment_days, given_site_and_model
from quietheat.testbed.house import PlantSource
from quietheat.testbed.inverter.trial import Trial
from quietheat.testbed.strategy import ControllerName, Strategy

SERVICE = "A running service"


@with_read_options
def command(
    read_options: ReadOptions,
    scenario: shared.ScenarioFlag = "winter_week",
    start_day: shared.StartDayFlag = None,
    start_hour: shared.StartHourFlag = None,
    days: shared.DaysFlag = None,
    tariff: shared.TariffFlag = None,
    band: shared.BandFlag = None,
    uncertainty: shared.UncertaintyFlag = None,
    seed: shared.SeedFlag = None,
    controller: Annotated[ControllerName, flag(CONTROL, "Who runs the heat pump.")] = "default",
    config: shared.ConfigFlag = None,
    unit: shared.UnitFlag = None,
    cost: Annotated[
        NoiseCost | None,
        flag(CONTROL, "Default: intrusion; emergence with --weight; excess for the paper's."),
    ] = None,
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
    plant: Annotated[
        inverter.PlantName,
        flag(PLANT, "BOPTEST's house, or one with an inverter unit, which --config sizes to the site."),
    ] = "boptest",
    home: inverter.HomeFlag = None,
    week: inverter.WeekFlag = None,
    lever: inverter.LeverFlag = None,
    panels_kw: inverter.PanelsFlag = None,
    learning_days: inverter.LearningDaysFlag = None,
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
    compare: Annotated[
        bool | None,
        flag(OUTPUT, "Run the plant's own control too. Default: with --out, or --plant inverter."),
    ] = None,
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
    """Run one closed loop on a simulated house or on BOPTEST, and score it."""
    base, given_model = given_site_and_model(config, model)
    strategy = Strategy(
        controller, unit, cost=cost, weight=weight, level=level, budget_percent=budget, night_cap_dba=night_cap,
        min_modulation=min_modulation, protection=protection, horizon_hours=horizon, solver=solver,
        deadline_seconds=deadline, base=base,
    )  # fmt: skip
    days_flags = {
        "start_day": start_day, "start_hour": start_hour, "days": days, "tariff": tariff,
        "uncertainty": uncertainty, "seed": seed,
    }  # fmt: skip
    choice = inverter.Choice(home, week, lever, panels_kw, learning_days)
    source: PlantSource | Trial
    if plant == "inverter":
        inverter.refuse(
            "is for BOPTEST's house, not for --plant inverter",
            boptest=boptest, unit=unit, identify_day=identify_day, save_log=save_log, save_model=save_model,
            scenario=None if scenario == "winter_week" else scenario,
            controller=None if controller in ("default", "night-cap") else controller,
        )  # fmt: skip
        source, strategy, given_model = inverter.chosen_trial(
            choice, strategy, given_model, (weather, prices), band, **days_flags
        )
        scored = source.scenario
    else:
        choice.refuse_on_boptest()
        strategy.site()
        source = PlantSource(boptest, weather, prices)
        scored = shared.chosen_scenario(scenario, base, band, **days_flags)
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
    heard = shared.chosen_street(street, street_start, perfect_street, scored.with_learning, read_options)
    if isinstance(source, Trial):
        source = replace(source, street=heard) if street else source
        heard = source.street
    job = Job(
        plant=source,
        scenario=scored,
        strategy=strategy,
        street=heard,
        model=given_model,
        experiment=experiment_days(scored, identify_day) if identifies else None,
        service=Service(service, site, key, keep_model, own_street) if service else None,
        compare=controller != "thermostat"
        and (out is not None or plant == "inverter" if compare is None else compare),
        log_steps=log_steps,
        save_log=save_log,
        save_model=save_model,
    )
    _check_outputs(job, out, save_run, [config, model, street, weather, prices, api_key_file])
    _run_and_publish(job, out=out, as_json=as_json, save_run=save_run)


def _run_and_publish(job: Job, *, out: Path | None, as_json: bool, save_run: Path | None) -> None:
    results = Results()
    try:
        run_job(job, results)
    except QuietheatError:
        if results.runs:
            typer.echo("The simulation failed. What it had finished follows.", err=True)
            _publish(results, out=out, as_json=as_json, save_run=save_run)
        raise
    _publish(results, out=out, as_json=as_json, save_run=save_run)


def _check_outputs(job: Job, out: Path | None, save_run: Path | None, inputs: list[Path | None]) -> None:
    written = [
        *outputs.report_files(out),
        *outputs.model_files("--save-model", job.save_model),
        ("--save-run", save_run, outputs.RUN),
        ("--save-log", job.save_log, outputs.EXPERIMENT),
    ]
    check_outputs(written, inputs)
    for _, path, _ in written:
        if path and (not path.exists() or path.is_file()):
            shared.require_writable(path.parent)


def _publish(results: Results, *, out: Path | None, as_json: bool, save_run: Path | None) -> None:
    runs, model = results.runs, results.model
    if as_json:
        typer.echo(shared.summary_json(runs, model), nl=False)
    else:
        shared.print_scores(runs, short=False)
    if runs[-1].warnings:
        counts = ", ".join(f"{code} ({count})" for code, count in runs[-1].warnings.items())
        typer.echo(f"Steps with warnings: {counts}", err=True)
    if save_run:
        save_table(save_run, runs[-1].table)
    if out:
        title = inverter.TITLE if runs[-1].whole_unit else runs[-1].name
        typer.echo(f"Report: {shared.write_report(out, runs, model, title)}", err=True)
