"""``quietheat sweep``: one closed loop for each noise weight."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from quietheat.cli import _loop as shared
from quietheat.cli._loop import CONTROL, OUTPUT, flag
from quietheat.cli._outputs import REPORT, SWEEP
from quietheat.cli._tables import with_read_options
from quietheat.control.site import NoiseCost
from quietheat.errors import InputError
from quietheat.files import check_outputs, write_text
from quietheat.sources.tables import ReadOptions
from quietheat.testbed.experiment import (
    OPEN_LOOP_DAYS,
    Fitted,
    OpenLoop,
    excite,
    experiment_days,
    fit_model,
    given_site_and_model,
    open_loop,
)
from quietheat.testbed.farewell import exit_on_signals
from quietheat.testbed.house import PlantSource
from quietheat.testbed.loop import lowest_modulation
from quietheat.testbed.report import study
from quietheat.testbed.scenario import YEAR_DAYS, Scenario
from quietheat.testbed.strategy import Strategy
from quietheat.testbed.sweep import DEFAULT_WEIGHTS, Sweep, run_sweep, sweep_strategies

MAX_WEIGHTS = 50
_PRINTED = ("proxy_cost", "bill", "seasonal_cop", "real_noise_cost", "l_quiet_dba", "discomfort_kh")


@with_read_options
def command(
    read_options: ReadOptions,
    controller: Annotated[Literal["paper", "default"], flag(CONTROL, "Whose weights to sweep.")] = "paper",
    cost: Annotated[
        list[str] | None,
        flag(
            CONTROL,
            "ratio, excess, emergence or intrusion. Repeatable. Default: the paper's two; else the middle two.",
            metavar="NAME",
        ),
    ] = None,
    weights: Annotated[
        str | None,
        flag(CONTROL, "As in 0.01,0.05,0.2. Weight 0 is always run. Default: five a cost.", metavar="LIST"),
    ] = None,
    config: shared.ConfigFlag = None,
    unit: shared.UnitFlag = None,
    min_modulation: shared.MinModulationFlag = None,
    protection: shared.ProtectionFlag = None,
    horizon: shared.HorizonFlag = None,
    solver: shared.SolverFlag = None,
    deadline: Annotated[
        float | None,
        flag(CONTROL, "Time allowed for each step. Default: 1 for ratio, else 10.", metavar="SECONDS"),
    ] = None,
    scenario: shared.ScenarioFlag = "winter_week",
    start_day: shared.StartDayFlag = None,
    start_hour: shared.StartHourFlag = None,
    days: shared.DaysFlag = None,
    tariff: shared.TariffFlag = None,
    band: shared.BandFlag = None,
    uncertainty: shared.UncertaintyFlag = None,
    seed: shared.SeedFlag = None,
    weather: shared.WeatherFlag = None,
    prices: shared.PricesFlag = None,
    model: shared.ModelFlag = None,
    identify_day: shared.IdentifyDayFlag = None,
    street: shared.StreetFlag = None,
    street_start: shared.StreetStartFlag = None,
    perfect_street: shared.PerfectStreetFlag = False,
    out: Annotated[Path, flag(OUTPUT, "Where report.html and sweep.csv go.", metavar="DIR")] = Path(
        "quietheat-sweep"
    ),
    jobs: Annotated[
        int | None, flag(OUTPUT, "Loops at once. Default: one a core.", min=1, metavar="N")
    ] = None,
) -> None:
    """Run one closed loop on the emulator for each noise weight, and plot what quiet costs."""
    if model and identify_day is not None:
        raise InputError("--model needs no experiment: leave out --identify-day")
    base, given = given_site_and_model(config, model)
    strategy = Strategy(
        controller, unit, min_modulation=min_modulation, protection=protection, horizon_hours=horizon,
        solver=solver, deadline_seconds=deadline, base=base,
    )  # fmt: skip
    strategies = sweep_strategies(strategy, _weights_by_cost(controller, cost, weights))
    for each in strategies:
        each.site()
    scored = shared.chosen_scenario(
        scenario,
        base,
        band,
        start_day=start_day,
        start_hour=start_hour,
        days=days,
        tariff=tariff,
        uncertainty=uncertainty,
        seed=seed,
    )
    heard = shared.chosen_street(street, street_start, perfect_street, scored, read_options)
    plant, experiment = PlantSource(weather=weather, prices=prices), experiment_days(scored, identify_day)
    written = [("--out", out / "report.html", REPORT), ("--out", out / "sweep.csv", SWEEP)]
    check_outputs(written, [config, model, street, weather, prices])
    shared.require_writable(out)
    with exit_on_signals(), shared.Bars() as bars:
        given = given if identify_day is None else None
        fitted, arx, predictions = _identify(plant, scored, experiment, strategy, given, bars)
        models = [(each, (arx if each.controller == "baseline" else fitted).model) for each in strategies]
        tick = bars.stage(f"Running {len(models)} closed loops", len(models) * scored.steps)
        sweep = run_sweep(plant, scored, models, heard, processes=jobs or _cores(), tick=tick)
    _publish(sweep, fitted, predictions, out)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _weights_by_cost(
    controller: str, costs: list[str] | None, text: str | None
) -> dict[NoiseCost, tuple[float, ...]]:
    costs = costs or (["ratio", "excess"] if controller == "paper" else ["excess", "emergence"])
    if unknown := set(costs) - set(DEFAULT_WEIGHTS):
        raise InputError(f"--cost {min(unknown)}: choose from {', '.join(DEFAULT_WEIGHTS)}")
    try:
        weights = () if text is None else tuple(float(part) for part in text.replace(",", " ").split())
    except ValueError as error:
        raise InputError(
            f"--weights {text}: expected numbers with commas between, as in 0.01,0.05,0.2"
        ) from error
    if text is not None and not (any(weights) and len(weights) <= MAX_WEIGHTS):
        raise InputError(f"--weights: give 1 to {MAX_WEIGHTS} weights above 0")
    return {name: weights or usual for name, usual in DEFAULT_WEIGHTS.items() if name in costs}


def _identify(
    plant: PlantSource,
    scored: Scenario,
    days: Scenario,
    strategy: Strategy,
    given: Fitted | None,
    bars: shared.Bars,
) -> tuple[Fitted, Fitted, dict[str, OpenLoop]]:
    """The swept controller's model, the baseline's, and how well the first predicts."""
    site = strategy.site()
    lowest = lowest_modulation(site.heat_pump[0])
    unseen_days = Scenario(min(scored.start_day, YEAR_DAYS - OPEN_LOOP_DAYS), OPEN_LOOP_DAYS)
    with plant.open() as house:
        tick = bars.stage("Exciting the house", days.steps + unseen_days.steps)
        log = excite(house, days, lowest, tick=tick)
        unseen = excite(house, unseen_days, lowest, seed=1, tick=tick)
    identified = bars.stage("Identifying it", 1)
    fitted = given or fit_model(log, days, site)
    arx = (
        fitted
        if strategy.follows_paper
        else fit_model(log, days, replace(strategy, controller="baseline").site())
    )
    identified()
    for warning in fitted.warnings:
        bars.say(f"Warning: {warning}")
    predictions = {} if given else {f"Training, from day {days.start_day}": open_loop(fitted.model, log)}
    predictions[f"Test, a new experiment from day {unseen_days.start_day}"] = open_loop(fitted.model, unseen)
    return fitted, arx, predictions


def _publish(sweep: Sweep, fitted: Fitted, predictions: dict[str, OpenLoop], out: Path) -> None:
    write_text(out / "sweep.csv", study.sweep_csv(sweep))
    write_text(out / "report.html", study.sweep_page(sweep, predictions, fitted.origin))
    shared.print_setting(sweep.cheapest)
    shared.print_table(*study.runs_table(sweep, _PRINTED))
    typer.echo("\nAt the weight with the lowest noise cost, against weight 0:\n")
    shared.print_table(*study.best_table(sweep))
    typer.echo(f"\nModel: {fitted.origin}")
    for title, prediction in predictions.items():
        typer.echo(f"{title}: {prediction.mae_k:.2f} K of open-loop error over {OPEN_LOOP_DAYS} days")
    typer.echo(f"\nOpen {out / 'report.html'} to see it. The figures are in {out / 'sweep.csv'}.")
