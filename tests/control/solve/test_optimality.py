"""Plans against brute force on short horizons, and against the textbook formulation on long ones."""

import itertools

import numpy as np
import pytest

from benchmarks import textbook
from quietheat.control.pose.costs import NOISE_COSTS
from tests.control import houses
from tests.control.houses import PAPER_POWER, PAPER_SOUND, QUICK, SLOW, TWO_ZONES

pytestmark = pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning:cvxpy")

SOLVERS = ["auto", "scip", "highs"]
BUMPY_SOUND = [[0.2, 38], [0.4, 52], [0.6, 47], [1, 58]]
BUMPY_POWER = [[0.2, 1.7], [0.5, 1.9], [0.8, 3.3], [1, 3.5]]
UNITS = {"paper": (PAPER_SOUND, PAPER_POWER, 0.0), "bumpy": (BUMPY_SOUND, BUMPY_POWER, 0.2)}


def make_case(model, indoor, series, unit, cost, applied=0.0):
    sound, power, lowest = UNITS[unit]
    return textbook.Case(
        model,
        np.tile(indoor, (4, 1)),
        np.full((1, len(indoor)), applied),
        np.full(2, series.outdoor_temp_c[0]),
        np.full(2, series.solar_w_m2[0]),
        series.outdoor_temp_c,
        series.solar_w_m2,
        series.price_per_kwh,
        series.ambient_noise_dba,
        sound,
        power,
        cost,
        0.2,
        min_modulation=lowest,
    )


def decide(case, series, solver, limit=None, **protection):
    control = houses.controller(
        case.model,
        heat_pump={"sound_dba": case.sound_dba, "power_kw": case.power_kw} | protection,
        noise={"cost": case.cost, "weight": case.weight, "limit": limit or {}},
        horizon_hours=len(case.price_per_kwh) / 4,
        solver=solver,
        gap=1e-4,
        deadline_seconds=600,
    )
    return houses.plan_once(control, case.past_temp_c[0], series, applied=case.past_modulation[0])


def every_plan(levels, steps, units=1):
    return np.array(list(itertools.product(levels, repeat=steps * units))).reshape(-1, steps, units)


def comfortable(case, plans):
    """The model has one lag, so its recursion is written out here for all plans at once."""
    zones = case.past_temp_c.shape[1]
    a, b = (np.reshape(case.model[name], (zones, -1)) for name in "ab")
    indoor, inside = case.past_temp_c[0], np.ones(len(plans), dtype=bool)
    for step, outdoor in enumerate(case.outdoor_temp_c):
        indoor = indoor @ a.T + plans[:, step] @ b.T + np.ravel(case.model["c"]) * outdoor
        inside &= ((indoor >= case.min_c - 1e-5) & (indoor <= case.max_c + 1e-5)).all(axis=1)
    return inside


def random_series(seed, steps):
    random = np.random.default_rng(seed)
    return houses.forecast(
        steps,
        outdoor=random.uniform(-6, 4),
        price=random.uniform(-0.05, 0.4, steps),
        ambient=random.uniform(36, 58, steps),
    )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("cost", ["ratio", "excess", "emergence"])
@pytest.mark.parametrize(("unit", "seed"), [("paper", 1), ("bumpy", 2), ("bumpy", 3)])
def test_no_plan_on_a_fine_grid_is_better(solver, cost, unit, seed):
    series = random_series(seed, 3)
    case = make_case(QUICK, [19.05], series, unit, cost)
    plans = every_plan([0, *np.linspace(case.min_modulation, 1, 41)], 3)
    best = case.objective(plans[comfortable(case, plans)]).min()

    decision = decide(case, series, solver)

    assert decision.status == "optimal"
    assert comfortable(case, decision.plan.modulation[None])[0]
    # Emergence is followed by chords within 0.008 dB: over 0.75 h at weight 0.2, that is 0.0012.
    assert case.objective(decision.plan.modulation) <= best + (1.2e-3 if cost == "emergence" else 1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", [4, 5])
def test_run_and_rest_times_and_start_costs_against_brute_force(solver, seed):
    series = random_series(seed, 7)
    case = make_case(QUICK, [19.5], series, "bumpy", "excess")
    plans = every_plan([0, 0.2, 0.5, 0.6, 1], 7)
    plans = plans[comfortable(case, plans)]
    plans = plans[np.argsort(case.objective(plans))]

    def allowed(plan):
        return all(length >= (3 if run else 2) for run, length in houses.spells(np.append(False, plan > 0)))

    def total(plan):
        return case.objective(plan) + 0.1 * (np.diff(np.append(0, plan > 0).astype(int)) > 0).sum()

    _, cheapest_of_each_pattern = np.unique(plans > 0, axis=0, return_index=True)
    best = min(total(plan) for plan in plans[cheapest_of_each_pattern] if allowed(plan))

    decision = decide(case, series, solver, min_run_minutes=45, min_off_minutes=30, start_cost=0.1)

    assert allowed(decision.plan.modulation)
    assert comfortable(case, decision.plan.modulation[None])[0]
    assert total(decision.plan.modulation) <= best + 1e-4


@pytest.mark.parametrize("solver", SOLVERS)
def test_two_units_share_a_cap_by_energy(solver):
    series = houses.forecast(2, outdoor=2.0, price=[0.1, 0.3], ambient=45.0)
    case = make_case(TWO_ZONES, [19.05, 19.1], series, "paper", "excess")
    plans = every_plan(np.linspace(0, 0.5, 26), 2, units=2)

    def level_dba(plans):
        return 10 * np.log10((10 ** (np.interp(plans, *np.transpose(PAPER_SOUND)) / 10)).sum(axis=-1))

    best = case.objective(plans[comfortable(case, plans) & (level_dba(plans) <= 49).all(axis=1)]).min()

    decision = decide(case, series, solver, limit={"night_dba": 49})

    assert comfortable(case, decision.plan.modulation[None])[0]
    assert level_dba(decision.plan.modulation).max() <= 49.001
    np.testing.assert_allclose(decision.plan.noise_dba, level_dba(decision.plan.modulation), atol=1e-6)
    assert case.objective(decision.plan.modulation) <= best + 1e-3


@pytest.mark.parametrize(
    ("model", "indoor", "unit", "cost", "steps"),
    [
        (SLOW, [19.6], "paper", "excess", 32),
        (SLOW, [19.4], "bumpy", "excess", 16),
        (SLOW, [19.3], "paper", "ratio", 12),
        (TWO_ZONES, [19.8, 19.3], "paper", "excess", 16),
        (TWO_ZONES, [19.4, 19.2], "bumpy", "ratio", 6),
    ],
)
def test_same_objective_as_the_textbook(model, indoor, unit, cost, steps):
    prices = np.repeat(np.random.default_rng(6).uniform(0.15, 0.35, 8), 4)[:steps]
    series = houses.forecast(
        steps, outdoor=4.0, solar=10.0, price=prices, ambient=houses.street_dba(steps, 20)
    )
    case = make_case(model, indoor, series, unit, cost, applied=0.4)
    reference, proven = textbook.solve(case, "HIGHS", gap=1e-4, seconds=600)

    assert proven
    for solver in SOLVERS:
        decision = decide(case, series, solver)
        modulation, indoor_c = decision.plan.modulation, decision.plan.indoor_temp_c
        assert decision.status == "optimal", solver
        assert case.objective(modulation) == pytest.approx(case.objective(reference), rel=5e-4), solver
        np.testing.assert_allclose(indoor_c, case.temperatures(modulation), atol=1e-9)
        assert indoor_c.min() >= 19 - 1e-3, solver


def test_the_papers_curve_is_followed_between_its_points():
    """The piece constraint as the paper prints it would give 60 · u."""
    levels_dba = houses.controller().sound_dba(np.array([[0, 0.1, 0.2, 0.45, 0.7, 0.85, 1]]).T)
    np.testing.assert_allclose(levels_dba, [-np.inf, 20, 40, 50, 60, 60, 60])


@pytest.mark.parametrize(("cost", "expected"), [("ratio", 2.773), ("excess", 10.0), ("emergence", 12.522)])
def test_noise_costs_by_hand(cost, expected):
    unit_dba, ambient_dba = np.array([-np.inf, 20, 50, 60]), np.array([35.0, 35, 45, 55])
    assert NOISE_COSTS[cost].of(unit_dba, ambient_dba).sum() == pytest.approx(expected, abs=5e-4)
