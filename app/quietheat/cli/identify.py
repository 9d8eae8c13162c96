"""``quietheat identify``: fit a model of the house and its heat pump to a log."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from quietheat import files
from quietheat.building.fit_arx import Orders, check_orders
from quietheat.building.identify import Identification, identify
from quietheat.cli._outputs import FIT_PAGE, model_files, save_keeping_earlier
from quietheat.cli._tables import load_table, with_read_options
from quietheat.errors import InputError
from quietheat.sources.logs import log_from_table
from quietheat.sources.tables import ReadOptions


@with_read_options
def command(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="The log; several files are joined.")],
    out: Annotated[Path, typer.Option(help="Where to write the model. An earlier one is kept as *.bak.")],
    read_options: ReadOptions,
    kind: Annotated[
        Literal["auto", "arx", "greybox"],
        typer.Option(help="auto takes whichever predicts unseen days better."),
    ] = "auto",
    orders: Annotated[
        str, typer.Option(help="ARX lags of indoor temperature, heating, outdoor temperature and sun.")
    ] = "4,1,2,2",
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page that charts the fit.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Fit a model of the house and its heat pump to a log of three days or more."""
    lags = _parse_orders(orders)
    files.check_outputs([*model_files("--out", out), ("--plot", plot, FIT_PAGE)], logs)
    table = load_table(logs, read_options)
    log = log_from_table(table)
    typer.echo(f"Fitting {len(log):,} rows at {log.step_minutes:g}-minute steps...", err=True)
    found = identify(log, kind, lags)
    for warning in found.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    save_keeping_earlier(found.model, out)
    if plot is not None:
        from quietheat.cli._fit_page import fit_page  # Plotly takes a while to import

        files.write_text(plot, fit_page(found, table, _facts(found)))
    if as_json:
        typer.echo(json.dumps(_summary(found), indent=2))
    else:
        facts = _facts(found) | {"Saved": str(out)} | ({} if plot is None else {"Plot": str(plot)})
        verdict = found.verdict
        rows = [("Verdict", verdict.grade), *(("", f"- {each}") for each in verdict.reasons), *facts.items()]
        typer.echo("\n".join(f"{name:<18}{text}" for name, text in rows))


def _parse_orders(text: str) -> Orders:
    try:
        na, nb, nc, nd = (int(part) for part in text.strip("()[] ").replace(",", " ").split())
    except ValueError:
        raise InputError(f"--orders {text}: expected four whole numbers, as in 4,1,2,2") from None
    check_orders((na, nb, nc, nd))
    return na, nb, nc, nd


def _summary(found: Identification) -> dict[str, Any]:
    return {
        "verdict": found.verdict.grade,
        "reasons": found.verdict.reasons,
        "kind": found.kind,
        "driven_by": found.model.driven_by,
        "days": found.days,
        "train_mae_k": found.train_mae_k,
        "test_mae_k": found.test_mae_k,
        "no_change_mae_k": found.no_change_mae_k,
        "test_mae_by_kind_k": found.test_mae_by_kind_k,
        "heat_loss_w_per_k": found.heat_loss_w_per_k,
        "heat_basis": found.heat_basis,
        "time_constants_hours": found.time_constants_hours,
        "has_power_map": found.model.has_power_map,
        "cop": found.cop,
        "hot_water_runs": found.hot_water_runs,
        "hot_water_hours": found.hot_water_hours,
        "waters": [asdict(water) for water in found.model.waters],
        "warnings": found.warnings,
    }


def _facts(found: Identification) -> dict[str, str]:
    model = found.model
    facts = {
        "Model": f"{model.kind}, driven by {model.driven_by}, from {found.days:.1f} days",
        "Day-ahead error": f"{found.test_mae_k:.2f} K on the unseen last third ({found.train_mae_k:.2f} K on "
        f"the rest); 'no change' scores {found.no_change_mae_k:.2f} K",
    }
    if len(found.test_mae_by_kind_k) > 1:
        facts["Compared"] = ", ".join(f"{kind} {k:.2f} K" for kind, k in found.test_mae_by_kind_k.items())
    if found.heat_loss_w_per_k is not None:
        facts["Heat loss"] = f"{found.heat_loss_w_per_k:.0f} W/K ({found.heat_basis})"
    facts["Time constants"] = (
        ", ".join(f"{hours:.3g} h" for hours in found.time_constants_hours[:6]) or "none"
    )
    if model.power_maps:
        facts["Power at 7 °C"] = "; ".join(
            f"{each.kw[0]:.2f} kW for running at all, {each.kw[-1]:.2f} kW at full speed"
            + (f" and {each.flow_c:g} °C flow, {each.per_flow_k:+.1%} a kelvin" if each.per_flow_k else "")
            for each in model.power_maps
        )
    if found.cop is not None:
        facts["Metered COP"] = f"{found.cop:.1f}" + (
            " for heating"
            if found.log.tank_power_kw is not None
            else " with hot water" * (found.log.tank_heat_kw is not None)
        )
    if model.waters:
        facts["Flow temperature"] = "; ".join(
            f"{each.offset_k:.1f} K above the room, and {each.steady_k_per_kw:.1f} K more for each kW"
            for each in model.waters
        )
    if found.hot_water_runs:
        facts["Hot water"] = (
            f"{found.hot_water_runs} runs, {found.hot_water_hours:.1f} hours in all, kept out of the house's heat"
        )
    needs = ([] if model.power_maps else ["power_kw"]) + (["heat_kw"] if model.driven_by == "heat_kw" else [])
    if needs:
        facts["To serve it"] = f"give {' and '.join(needs)} under [heat_pump] in the site file"
    return facts
