"""The closed loops of docs/results.md, as Markdown tables.

python benchmarks/closed_loop.py [GROUP ...] [--jobs 2]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import study
from machine import describe

from quietheat.sources.tables import ReadOptions, read_table
from quietheat.testbed.scenario import Scenario
from quietheat.testbed.scores import score
from quietheat.testbed.simulation import simulate
from quietheat.testbed.strategy import Strategy
from quietheat.testbed.street import recorded_street

COLUMNS = {
    "Bill €": ("bill", 1),
    "Proxy €": ("proxy_cost", 1),
    "COP": ("seasonal_cop", 2),
    "K·h": ("discomfort_kh", 2),
    "Excess": ("noise_cost_excess", 0),
    "Real noise cost": ("real_noise_cost", 0),
    "L_den": ("l_den_dba", 1),
    "L_quiet": ("l_quiet_dba", 1),
    "Domination h": ("domination_h_per_day", 1),
    "Starts a day": ("starts_per_day", 1),
    "Solve ms": ("solve_mean_ms", 0),
    "Worst ms": ("solve_worst_ms", 0),
}


@dataclass(frozen=True)
class Row:
    strategy: Strategy
    scenario: Scenario = field(default_factory=Scenario)
    street: str | None = None


def on_papers_unit(cost="excess", weight=0.0, **more):
    return Strategy(unit="paper", cost=cost, weight=weight, **more)


def realistic(street, *more):
    strategies = (Strategy("thermostat"), Strategy(weight=0), Strategy("night-cap"), Strategy(), *more)
    return [Row(strategy, street=street) for strategy in strategies]


PEAK, TYPICAL = Scenario.named("peak_heat_day"), Scenario.named("typical_heat_day")
THERMOSTAT = Strategy("thermostat", unit="paper")
GROUPS = {
    "paper": [
        Row(each)
        for each in (THERMOSTAT, Strategy("baseline"), Strategy("paper", weight=0), Strategy("paper"))
    ],
    "default": [
        Row(on_papers_unit(cost, weight))
        for cost, weight in (("excess", 0.0), ("excess", 0.2), ("emergence", 0.2), ("emergence", 0.13))
    ],
    "peak": [Row(each, PEAK) for each in (THERMOSTAT, on_papers_unit(), on_papers_unit(weight=0.2))],
    "typical": [Row(each, TYPICAL) for each in (THERMOSTAT, on_papers_unit())],
    "uncertain": [
        Row(Strategy(weight=0), Scenario.named("peak_heat_day", days=7, uncertainty=level))
        for level in (None, "medium", "high")
    ],
    "realistic": realistic(
        None, Strategy(level="thrifty"), Strategy(level="quietest"), Strategy(budget_percent=10)
    ),
    **{street: realistic(street) for street in study.STREETS},
}


def street_for(key, scenario):
    name, zone = study.STREETS[key]
    table = read_table([study.reference_data() / "data" / "noise" / name], ReadOptions(timezone=zone))
    return recorded_street(table, name, scenario)


def run(row):
    street = row.street and street_for(row.street, row.scenario)
    model, booked = study.model_for(row.strategy, row.scenario), []

    def book(state, observation, forecast, decision):
        booked.append(decision.costs.step_quiet_cost or 0)

    scores = score(simulate(study.plant(), row.scenario, row.strategy, model, street, hook=book))
    cells = [
        "" if (value := getattr(scores, name)) is None else f"{value:.{digits}f}"
        for name, digits in COLUMNS.values()
    ]
    kpis = [
        f"{scores.kpis[name]:.3f}" if row.scenario.band_c is None else "" for name in ("cost_tot", "tdis_tot")
    ]
    notes = [row.scenario.uncertainty, street and street.name, dict(scores.statuses), dict(scores.warnings)]
    return [
        row.strategy.describe(),
        *cells,
        *kpis,
        f"{sum(booked):.1f}",
        "; ".join(str(note) for note in notes if note),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(GROUPS)}; default all")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - GROUPS.keys():
        parser.error(f"no such group: {', '.join(unknown)}")
    print(describe())
    head = ["Run", *COLUMNS, "cost_tot", "tdis_tot", "Quiet, as booked €", "Notes"]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        pending = {
            group: [pool.submit(run, row) for row in GROUPS[group]] for group in arguments.groups or GROUPS
        }
        for group, rows in pending.items():
            print(f"\n{group}\n\n| {' | '.join(head)} |\n|{'---|' * len(head)}")
            for row in rows:
                print(f"| {' | '.join(row.result())} |", flush=True)


if __name__ == "__main__":
    main()
