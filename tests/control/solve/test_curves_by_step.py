"""What a real unit adds to a step's curves: limits on speed, solar power, sound energy, and a backup heater."""

from dataclasses import replace

import numpy as np
import pytest

from quietheat.control.solve.check import broken_limit
from quietheat.control.solve.fallback import fall_back
from quietheat.control.solve.planner import solve_here
from quietheat.control.solve.prepared import Problem
from tests.control.solve.tasks import ROUTES, every_route, house_only, planned, unit, with_tank


@every_route
@pytest.mark.parametrize("knots", [(0.3, 1), (0, 1)])
@pytest.mark.parametrize("room_c", [17.0, 19.4])
def test_a_unit_runs_only_as_its_lever_can_make_it(route, knots, room_c):
    least, most = np.tile([0.4, 0.55555555555, 0.3], 4), np.tile([0.7, 0.55555555555, 0.5], 4)
    curves = unit(
        12, knots, power_kw=3 * np.array(knots), sound_dba=54 * np.array(knots), least=least, most=most
    )
    task = house_only(with_tank(1, 12, room_c=room_c), curves)

    modulation = planned(replace(task, last_plan=np.ones((11, 1))), route)[:, 0]

    assert ((modulation == 0) | ((modulation >= least) & (modulation <= most))).all()
    if room_c < 19:
        np.testing.assert_allclose(modulation, most)
    else:
        assert 0 < np.count_nonzero(modulation) < 12
    assert "running range" in broken_limit(task, np.full((12, 1), 0.6), task.cap_dba)


@every_route
def test_the_floor_raises_a_cap_no_further_than_the_lever_reaches(route):
    task = house_only(with_tank(1, room_c=9.0), unit(6, least=np.full(6, 0.3), most=np.full(6, 0.65)))
    outcome = ROUTES[route](replace(task, cap_dba=np.full(6, 40.0)))
    np.testing.assert_allclose(outcome.modulation, 0.65)
    np.testing.assert_allclose(outcome.cap_dba, 48)  # halfway from 42 to 54


@every_route
def test_a_unit_takes_the_solar_surplus_and_no_more(route):
    # 1.9 kW is modulation 0.65. The last step does the rest, and the fallback, which has no polish, a little more.
    task = house_only(with_tank(1, 4), unit(4))
    task = replace(
        task,
        free_temp_c=np.array([[20.0], [20.0], [20.0], [18.3]]),
        weight=0.0,
        price_per_kwh=np.array([0.5, 0.4, 0.4, 0.3]),
        surplus_kw=np.array([0.0, 1.9, 1.9, 0.0]),
        export_price_per_kwh=np.full(4, 0.05),
    )
    modulation = planned(task, route)[:, 0]
    np.testing.assert_allclose(modulation[:3], [0, 0.65, 0.65], atol=1e-6)
    assert route == "fallback" or modulation[3] == pytest.approx(
        (0.7 - 0.26 * (0.99 + 0.99**2)) / 0.4, abs=1e-4
    )


def test_sound_energy_is_shared_out_as_on_a_fine_grid():
    """Two steps have to give 0.52 K between them, over streets of 30 and 34 dB; frost adds 2 dB to the second."""
    annoyance_db = np.array([[0.0, 0.0], [2.0, 2.0]])
    task = replace(
        house_only(with_tank(1, 2), unit(2, knot_annoyance_db=annoyance_db)),
        free_temp_c=np.array([[20.0], [18.48]]),
        price_per_kwh=np.zeros(2),
        ambient_dba=np.array([30.0, 34.0]),
        energy_share=np.ones(2),
        cost="emergence",
    )
    first = np.linspace(0.31, 1, 500)
    plans = np.column_stack([first, 1.3 - 0.99 * first])
    over = 10 ** ((42 + 12 * (plans - 0.3) / 0.7 + [0 - 30, 2 - 34]) / 10)
    best = (10 * np.log10(1 + over) + over).sum(axis=1).min() / 4

    assert task.noise_cost(solve_here(task, 60).modulation) == pytest.approx(best, rel=0.02)


@every_route
@pytest.mark.parametrize(("loss_k", "heater_share"), [(0.2, 0.0), (0.3, 0.25)])
def test_a_silent_heater_makes_up_only_what_a_cap_holds_back(route, loss_k, heater_share):
    # The cap of 48 dB allows modulation 0.65, or 0.26 K a step. The heater gives 0.16 K at full power.
    heater = replace(unit(8, (0, 1), (0, 0), (0, 9)), knot_drive=np.tile([0, 0.4], (8, 1)))
    task = house_only(with_tank(1, 8), unit(8), heater)
    lost_k = loss_k * np.cumsum(0.99 ** np.arange(8))
    task = replace(
        task, free_temp_c=19 - lost_k[:, None], cap_dba=np.full(8, 48.0), price_per_kwh=np.full(8, 0.3)
    )

    modulation = planned(task, route)

    assert not Problem(task).shared_cap.any()
    assert task.indoor_temp_c(modulation).min() > 19 - 1e-3
    assert route == "fallback" or modulation[:, 1].mean() == pytest.approx(heater_share, abs=0.02)
    assert route != "fallback" or modulation[:, 1].mean() <= heater_share + 0.15


def test_the_fallback_answers_when_commitments_contradict_each_other():
    task = house_only(with_tank(1, room_c=22), unit(6, dwell=(3, 3)))
    must_run, must_rest = np.zeros((2, 6, 1), dtype=bool)
    must_run[2], must_rest[[1, 3]] = True, True
    task = replace(task, commitment=replace(task.commitment, must_run=must_run, must_rest=must_rest))
    assert fall_back(task, 0.0).modulation[:, 0].tolist() == [0, 0, 0.3, 0, 0, 0]
